"""Generation limits: what a unit may give as it starts and stops, and what its output and its reserve may come to."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eeld.model.breach import Breach
from eeld.model.fleet import Flags, Floats, Ints
from eeld.model.limits.base import Block, JointLimit, Place
from eeld.model.limits.rows import POWER, Entries, Rows, entries, joined, labels_by_unit


class _Ceiling(NamedTuple):
    """A limit on `sign` times the output, plus the reserve if that `counts_reserve`. Arrays are by period and unit."""

    sign: int
    counts_reserve: bool
    running: Floats
    at_start: Floats
    at_stop: Floats


class GenerationLimits(JointLimit):
    """A start or a stop lowers a unit's ceiling, or raises its floor. The labels are the period, the unit and a family.

    A unit whose reserve keeps to its ramps has a variable for that reserve. It is declared here, and enters the rows
    of the ramps and of the reserve too.
    """

    kind = "generation limit"
    title = "the limits on starts and stops"
    is_local = True

    def breaches(self, schedule: Floats, widening: float = 0.0) -> list[Breach]:
        fleet, commitment = self.system.fleet, self.system.fleet.commitment
        if commitment is None:
            return []
        on, output, breaches = self.system.statuses(schedule), schedule[:, : self.units], []
        starts, stops_next, stops_at_once = commitment.starts(on), commitment.stops_next(on), commitment.stops(on[:1])
        for kind, applies, excess in (
            ("above its start_ramp", starts, output - commitment.start_high),
            ("below its start_min", starts, commitment.start_low - output),
            ("above its stop_ramp", stops_next, output - commitment.stop_high),
            ("below its stop_min", stops_next, commitment.stop_low - output),
            ("stopped from a p_prev above its stop_ramp", stops_at_once, fleet.p_prev[None] - commitment.stop_high),
            ("stopped from a p_prev below its stop_min", stops_at_once, commitment.stop_low - fleet.p_prev[None]),
        ):
            places = np.argwhere(applies & (excess > self.tolerance)).tolist()
            breaches += [Breach(kind, float(excess[period, unit]), unit, period) for period, unit in places]
        return breaches

    def rounding_reach(self, schedule: Floats, margin: Floats) -> Iterator[tuple[Place, float]]:
        return iter(())  # each breach is of one output, and can be as large as that output's margin

    def blocks(self) -> list[Block]:
        most = self.system.fleet.most_reserve(self.periods) * self.windows.may_run
        return [Block(self.variables.reserves, 0.0, most[:, self.system.fleet.ramped_reserve])]

    def rows(self) -> list[Rows]:
        fleet, windows, commitment = self.system.fleet, self.windows, self.system.fleet.commitment
        has_reserve = np.isin(np.arange(self.units), fleet.ramped_reserve)
        top = fleet.reserve_ceilings(self.periods)
        found = [self._while_always_on(top, has_reserve & ~fleet.can_switch)]
        if commitment is None:
            return found
        with_reserve = _Ceiling(1, True, top, commitment.start_high, commitment.stop_high_with_reserve)
        upper = _Ceiling(1, False, windows.high, commitment.start_high, commitment.stop_high)
        lower = _Ceiling(-1, False, -windows.low, -commitment.start_low, -commitment.stop_low)
        is_implied = has_reserve & (commitment.stop_high == commitment.stop_high_with_reserve)
        for family, (ceiling, is_wanted) in enumerate(
            [(with_reserve, has_reserve), (upper, ~is_implied), (lower, True)]
        ):
            found += self._switched(ceiling, is_wanted & fleet.can_switch & windows.may_run, 1 + 2 * family)
        return found

    def _while_always_on(self, top: Floats, is_wanted: Flags) -> Rows:
        period, unit = np.tile(is_wanted, (self.periods, 1)).nonzero()
        terms = {POWER: self._amounts(period, unit, 1, counts_reserve=True)}
        return Rows(self.kind, terms, top[period, unit], labels_by_unit(period, unit), self.tolerance)

    def _switched(self, ceiling: _Ceiling, is_wanted: Flags, family: int) -> list[Rows]:
        """amount ≤ ceiling × status − what a start takes off × start − what a stop takes off × next stop

        A unit that may start and then stop at once has two rows, in each of which one cut counts only beyond the other.
        """
        assert self.system.fleet.commitment is not None
        start_cut = np.maximum(ceiling.running - ceiling.at_start, 0.0)
        stop_cut = np.maximum(ceiling.running - ceiling.at_stop, 0.0)
        stop_cut[-1] = 0.0
        overlap = np.minimum(start_cut, stop_cut) * (self.system.fleet.commitment.up == 1)
        is_cut = (start_cut > 0) | (stop_cut > 0) | ceiling.counts_reserve
        return [
            self._cut_rows(ceiling, is_wanted & is_cut, start_cut, stop_cut - overlap, family),
            self._cut_rows(ceiling, is_wanted & (overlap > 0), start_cut - overlap, stop_cut, family + 1),
        ]

    def _cut_rows(self, ceiling: _Ceiling, is_needed: Flags, start_cut: Floats, stop_cut: Floats, family: int) -> Rows:
        variables, (period, unit) = self.variables, is_needed.nonzero()
        row = np.arange(len(unit))
        parts = [
            self._amounts(period, unit, ceiling.sign, ceiling.counts_reserve),
            entries(row, variables.statuses[period, unit], -ceiling.running[period, unit]),
            entries(row, variables.starts[period, unit], start_cut[period, unit]),
            entries(row, np.roll(variables.stops, -1, axis=0)[period, unit], stop_cut[period, unit]),
        ]
        climbs = self._climbs(ceiling, period, unit) if ceiling.sign > 0 else []
        steps = 1 + sum((np.bincount(climb.row, minlength=len(row)) for climb in climbs), np.zeros(len(row)))
        labels = labels_by_unit(period, unit, family)
        return Rows(
            self.kind, {POWER: joined(*parts, *climbs)}, np.zeros(len(row)), labels, np.multiply(steps, self.tolerance)
        )

    def _climbs(self, ceiling: _Ceiling, period: Ints, unit: Ints) -> list[Entries]:
        """What an earlier start still takes off the ceiling, while the unit ramps up and cannot yet stop."""
        fleet, row, climbs = self.system.fleet, np.arange(len(unit)), []
        assert fleet.commitment is not None
        for lag in range(1, self.periods):
            cut = ceiling.running[period, unit] - ceiling.at_start[unit] - lag * fleet.ramp_up[unit]
            own = row[(cut > 0) & (lag <= period) & (lag <= fleet.commitment.up[unit] - 2)]
            if not own.size:
                break
            climbs.append(entries(own, self.variables.starts[period[own] - lag, unit[own]], cut[own]))
        return climbs

    def _amounts(self, period: Ints, unit: Ints, sign: int, counts_reserve: bool) -> Entries:
        row = np.arange(len(unit))
        outputs = entries(row, self.variables.outputs[period, unit], sign)
        return joined(outputs, self.reserve_entries(row, period, unit)) if counts_reserve else outputs
