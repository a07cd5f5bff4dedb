"""What planning a sweep has to tell its user."""

from dataclasses import dataclass, field

from eeld.errors import refuse

_MOST_FAULTS = 20


@dataclass
class Remarks:
    """The notes and the faults of a sweep's input. Each is kept once, in the order in which it came up."""

    notes: dict[str, None] = field(default_factory=dict)
    faults: dict[str, None] = field(default_factory=dict)

    def note(self, text: str) -> None:
        self.notes[text] = None

    def warn(self, text: str) -> None:
        self.note(f"Warning: {text}")

    def fault(self, text: str) -> None:
        self.faults[text] = None

    @property
    def has_enough_faults(self) -> bool:
        return len(self.faults) >= _MOST_FAULTS

    def check(self) -> None:
        """Raise one error that lists the faults, if there are any."""
        refuse(list(self.faults)[:_MOST_FAULTS])
