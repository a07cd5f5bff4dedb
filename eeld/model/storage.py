"""A store of energy, as data, and the energy that a schedule leaves in it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eeld.model.fleet import Floats
from eeld.model.sequences import freeze
from eeld.options import is_number

_ROUNDING = 1e-9  # of a store's size: an `initial` that is past empty or full by no more is taken as that


@dataclass(frozen=True)
class Storage:
    """It charges or discharges at up to `power`, or charges at up to `charge_power` if that is given.

    `standing_loss` is the share that it loses each hour of what it carries from one period to the next, and
    `cost_lin` is paid on what it discharges. It starts with the energy `initial`; without that it ends as it began.
    """

    power: float
    energy: float
    name: str = ""
    bus: str = ""
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    standing_loss: float = 0.0
    cost_lin: float = 0.0
    initial: float | None = None
    charge_power: float | None = None

    def __post_init__(self) -> None:
        freeze(self)
        if is_number(self.initial) and is_number(self.energy):
            held = min(max(self.initial, 0.0), self.energy)
            if abs(held - self.initial) <= _ROUNDING * self.energy:
                object.__setattr__(self, "initial", held)

    @property
    def most_charge(self) -> float:
        return self.power if self.charge_power is None else self.charge_power

    def faults(self) -> Iterator[tuple[str, str]]:
        """Each fault in the store's data, as the field at fault and a sentence."""
        numbers = {key: value for key, value in vars(self).items() if key not in ("name", "bus")}
        given = {key: value for key, value in numbers.items() if not (value is None and key in _OPTIONAL)}
        for key, value in given.items():
            if not is_number(value):
                yield key, f"{key} is {value!r}: give a finite number."
            elif key.endswith("efficiency") and not 0 < value <= 1:
                yield key, f"{key} is {value:g}: give a share above 0 and at most 1, such as 0.95."
            elif key == "standing_loss" and not 0 <= value < 1:
                yield key, f"standing_loss is {value:g}: give the share that is lost each hour, such as 0.002."
            elif key != "cost_lin" and value < 0:
                yield key, f"{key} is negative: give its size."
            elif key == "initial" and is_number(self.energy) and value > self.energy:
                yield key, f"initial is {value:g}, but the store holds {self.energy:g}: give an energy up to that."

    def retention(self, hours: float) -> float:
        """The share of its energy that is left after a period."""
        return (1 - self.standing_loss) ** hours

    def levels(self, discharge: Floats, hours: float) -> Floats:
        """The energy at the start, and at the end of each period, under this net discharge.

        A store without `initial` starts with the energy that lets it end as it began, as nearly as its size allows.
        """
        drawn = hours * np.where(
            discharge > 0, discharge / self.discharge_efficiency, discharge * self.charge_efficiency
        )
        retention = self.retention(hours)
        gained = [0.0]
        for amount in drawn.tolist():
            gained.append(retention * gained[-1] - amount)
        periods = np.arange(len(gained))
        if self.initial is not None:
            return gained + self.initial * retention ** np.maximum(periods - 1, 0)
        remaining = np.maximum(retention**periods, 1e-200)  # of the energy at the start
        return gained + self._best_start(np.array(gained), remaining) * remaining

    def _best_start(self, gained: Floats, remaining: Floats) -> float:
        felt = remaining > 1e-3  # later periods hardly depend on the start, and their rounding must not move it
        least = float((-gained / remaining)[felt].max())
        most = float(((self.energy - gained) / remaining)[felt].min())
        if least > most:
            return (least + most) / 2
        closing = gained[-1] / (1 - remaining[-1]) if remaining[-1] < 1 else least
        return min(max(float(closing), least), most)


_OPTIONAL = ("initial", "charge_power")
