"""A broken constraint."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Breach:
    """`unit` and `period` count from 0, and are None where the constraint has none.

    `subject` names the line, link, island, store, gas or user's constraint, if it is on one. `quantity` says what the
    `amount` measures: "power", "emission", "hours", or the total of a user's "constraint".
    """

    constraint: str
    amount: float
    unit: int | None
    period: int | None
    subject: str = ""
    quantity: str = field(default="power", compare=False, repr=False)
