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
    `inflow` is power that reaches its energy directly, as a river does a reservoir, and may be spilled.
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
    inflow: float | tuple[float, ...] = 0.0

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
        numbers = {key: value for key, value in vars(self).items() if key not in ("name", "bus", "inflow")}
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
        inflows = self.inflow if isinstance(self.inflow, tuple) else (self.inflow,)
        if not (inflows and all(is_number(inflow) and inflow >= 0 for inflow in inflows)):
            yield "inflow", "inflow must be a finite number of at least 0, or a list of one for each period."

    def retention(self, hours: float) -> float:
        """The share of its energy that is left after a period."""
        return (1 - self.standing_loss) ** hours

    def levels(self, discharge: Floats, hours: float) -> Floats:
        """The energy at the start, and at the end of each period, under this net discharge.

        A store without `initial` starts with the energy that lets it end as it began, as nearly as its size allows.
        """
        drawn = self._drawn(discharge, hours)
        if self.inflow:
            drawn += hours * (self.spill(discharge, hours) - self._inflows(len(discharge)))
        retention = self.retention(hours)
        gained = [0.0]
        for amount in drawn.tolist():
            gained.append(retention * gained[-1] - amount)
        periods = np.arange(len(gained))
        if self.initial is not None:
            return gained + self.initial * retention ** np.maximum(periods - 1, 0)
        remaining = np.maximum(retention**periods, 1e-200)  # of the energy at the start
        return gained + self._best_start(np.array(gained), remaining) * remaining

    def _drawn(self, discharge: Floats, hours: float) -> Floats:
        """The energy that a net discharge takes out of the store."""
        return hours * np.where(
            discharge > 0, discharge / self.discharge_efficiency, discharge * self.charge_efficiency
        )

    def _inflows(self, periods: int) -> Floats:
        return (
            np.array(self.inflow[:periods], float) if isinstance(self.inflow, tuple) else np.full(periods, self.inflow)
        )

    def spill(self, discharge: Floats, hours: float) -> Floats:
        """The power that is spilled in each period, as little and as late as this net discharge allows.

        That keeps the store as full as it can be, so if any spill makes the discharge feasible, this one does.
        """
        drawn, inflows = self._drawn(discharge, hours).tolist(), (hours * self._inflows(len(discharge))).tolist()
        retention = max(self.retention(hours), 1e-200)
        level = self._fullest_start(drawn, inflows, retention) if self.initial is None else self.initial / retention
        ceilings = self._ceilings(drawn, retention, level if self.initial is None else self.energy)
        spills = []
        for taken, inflow, ceiling in zip(drawn, inflows, ceilings[1:], strict=True):
            level = retention * level + inflow - taken
            spills.append(min(max(level - ceiling, 0.0), inflow))
            level -= spills[-1]
        return np.array(spills) / hours

    def _ceilings(self, drawn: list[float], retention: float, last: float) -> list[float]:
        """At the start and after each period, the most energy that leaves room for the charging that is to come."""
        ceilings = [last]
        for taken in reversed(drawn):
            ceilings.append(min(max(ceilings[-1] + taken, 0.0) / retention, self.energy))
        return ceilings[::-1]

    def _fullest_start(self, drawn: list[float], inflows: list[float], retention: float) -> float:
        """The most energy with which a store can both start and end."""
        from_full, gained = self.energy, 0.0
        for taken, inflow in zip(drawn, inflows, strict=True):
            from_full = min(retention * from_full + inflow - taken, self.energy)
            gained = retention * gained + inflow - taken
        lost_share = 1 - retention ** len(drawn)
        sustained = gained / lost_share if lost_share else self.energy
        return max(min(from_full, sustained, self._ceilings(drawn, retention, self.energy)[0]), 0.0)

    def _best_start(self, gained: Floats, remaining: Floats) -> float:
        felt = remaining > 1e-3  # later periods hardly depend on the start, and their rounding must not move it
        least = float((-gained / remaining)[felt].max())
        most = float(((self.energy - gained) / remaining)[felt].min())
        if least > most:
            return (least + most) / 2
        closing = gained[-1] / (1 - remaining[-1]) if remaining[-1] < 1 else least
        return min(max(float(closing), least), most)


_OPTIONAL = ("initial", "charge_power")
