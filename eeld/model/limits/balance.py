"""The power balance: in each period, what is delivered after losses equals the demand."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from eeld.model.breach import Breach
from eeld.model.fleet import Flags, Floats, Ints
from eeld.model.limits.base import JointLimit
from eeld.model.limits.capacity import capacity_rows
from eeld.model.limits.rows import POWER, SQUARE, Priced, Rows, entries
from eeld.model.prices import Prices
from eeld.model.switching import forced_minimums, switching_advice
from eeld.model.system import System
from eeld.model.windows import TOLERANCE, Windows, allowed_ends

SURELY = 1.01
"""Tolerances: a miss that no rounding brings within one."""


def imbalances(surplus: Floats, tolerance: float, subjects: Sequence[str] = ("",)) -> list[Breach]:
    """The breaches in a surplus of power, which is by period and island."""
    breaches = []
    for period, island in np.argwhere(~(np.abs(surplus) <= tolerance)).tolist():
        kind = "over the demand" if surplus[period, island] > 0 else "short of the demand"
        breaches.append(Breach(kind, abs(float(surplus[period, island])), None, period, subjects[island]))
    return breaches


class Balance(JointLimit):
    """The balance of the whole system. The labels of its rows are the period and the island, which is 0.

    With losses the balance is a quadratic equation. It then has no fixed rows, and is linearised at a schedule.
    """

    kind = "balance"
    title = "the demand"
    island_count = 1

    def __init__(self, system: System, windows: Windows) -> None:
        super().__init__(system, windows)
        self.fleet = system.fleet
        self.is_curved = bool(self.fleet.B.size)

    def surplus(self, schedule: Floats) -> Floats:
        """By period: the delivered power less the demand."""
        of_devices = schedule[:, self.units : self.units + self.system.devices.size] @ self.system.devices.delivery
        return self.fleet.delivered(schedule[:, : self.units]) + of_devices - self.windows.demand

    def breaches(self, schedule: Floats, widening: float = 0.0) -> list[Breach]:
        return []  # the evaluator checks the whole system's balance for every problem, with `imbalances`

    def rows(self) -> list[Rows]:
        return [] if self.is_curved else [self.tangent(np.zeros((self.periods, self.units)))]

    def knapsacks(self) -> list[Rows]:
        low, high, demand = self.windows.low, self.windows.high, self.windows.demand
        return [*capacity_rows(self, -1, high, demand), *capacity_rows(self, 1, low, demand)]

    def tangent(self, output: Floats) -> Rows:
        """The balance, linearised at these outputs. With losses the rows hold only there."""
        periods, rhs = np.arange(self.periods)[:, None], self.windows.demand
        if self.is_curved:
            rhs = rhs - self.fleet.delivered(output) + (self.fleet.delivery_slopes(output) * output).sum(axis=1)
        terms = {POWER: entries(periods, self.variables.powers, self._slopes(output))}
        return Rows(self.kind, terms, rhs, np.hstack([periods, 0 * periods]), self.tolerance, is_equality=True)

    def _slopes(self, output: Floats) -> Floats:
        slopes = np.empty(self.variables.powers.shape)
        slopes[:, : self.units] = self.fleet.delivery_slopes(output)
        slopes[:, self.units :] = self.system.devices.delivery
        return slopes

    def estimator(self, output: Floats, signs: Floats) -> Rows:
        """One side of each period's balance, in a row that holds everywhere and is exact at these outputs.

        The loss is its tangent plus d'Bd, where d is the step from `output`. That lies between |d|² times the least
        and the greatest eigenvalue of B. A sign of −1 gives the row that enough is delivered, and 1 that no more is.
        """
        tangent, periods = self.tangent(output), np.arange(self.periods)[:, None]
        curvature = np.where(signs[:, None] < 0, *self.loss_curvatures)
        slopes = self._slopes(output)
        slopes[:, : self.units] += 2 * curvature * output
        terms = {
            POWER: entries(periods, self.variables.powers, signs[:, None] * slopes),
            SQUARE: entries(periods, self.variables.outputs, -signs[:, None] * curvature),
        }
        rhs = signs * (tangent.rhs + (curvature * output**2).sum(axis=1))
        return Rows(self.kind, terms, rhs, tangent.labels, self.tolerance)

    def estimators(self, output: Floats) -> list[Rows]:
        """Both sides of each period's balance, exact at these outputs. There are none without losses."""
        return [self.estimator(output, np.full(self.periods, sign)) for sign in (-1.0, 1.0) if self.is_curved]

    @cached_property
    def loss_curvatures(self) -> tuple[Floats, Floats]:
        """Vectors s and t such that Σ s d² ≤ d'Bd ≤ Σ t d² for every d: the extreme eigenvalues of B."""
        is_lossy = self.fleet.B.any(axis=1)
        if not is_lossy.any():
            return np.zeros(self.units), np.zeros(self.units)
        eigenvalues = np.linalg.eigvalsh(self.fleet.B[is_lossy][:, is_lossy])
        rounding = 2e-15 * (self.units + 8) * np.abs(eigenvalues).max()
        return (eigenvalues[0] - rounding) * is_lossy, (eigenvalues[-1] + rounding) * is_lossy

    def convex_hessians(self, multipliers: Floats) -> list[Floats]:
        """For each period, the convex part of the Hessian that the losses add to the Lagrangian."""
        eigenvalues, vectors = np.linalg.eigh(self.fleet.B)
        return [(vectors * np.maximum(-2 * price * eigenvalues, 0)) @ vectors.T for price in multipliers]

    def tightened(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Cut the range of a slack unit to well beyond what the balance can ask of it."""
        fleet, demand, scale = self.fleet, self.windows.demand, self.tolerance / TOLERANCE
        if (high - low).max() <= 10 * scale or not fleet.is_monotone:
            return low, high
        least, most = self.system.devices.delivery_range
        is_linear = (~fleet.B.any(axis=1) if fleet.B.size else True) & (fleet.B0 < 0.5)
        rise = np.maximum(demand - least - fleet.delivered(low), 0)[:, None]
        fall = np.maximum(fleet.delivered(high) + most - demand, 0)[:, None]
        per_delivered = (1 + 1e-9) / np.maximum(1 - fleet.B0, 0.5)
        usable_low = np.maximum(low, high - per_delivered * fall - scale)
        usable_high = np.minimum(high, low + per_delivered * rise + scale)
        return np.where(is_linear, usable_low, low), np.where(is_linear, usable_high, high)

    def signature(self, unit: int) -> Hashable:
        if not self.is_curved:
            return None
        first_alike = next(other for other in range(unit + 1) if self.fleet.lose_alike(other, unit))
        return first_alike, float(self.fleet.B0[unit])

    @cached_property
    def allowed_ends(self) -> tuple[Floats, Floats]:
        """The least and greatest output that the windows and the zones allow. Where they allow none, the two cross."""
        least, most = allowed_ends(self.fleet, self.windows.low, self.windows.high)
        return least * self.windows.must_run, most * self.windows.may_run

    def delivery_ranges(self) -> tuple[Floats, Floats, Floats]:
        """By period and island: the least that can be delivered, the load, and the most."""
        low, high = self.allowed_ends
        least, most = self.system.devices.delivery_range
        ranges = self.fleet.delivered(low) + least, self.windows.demand, self.fleet.delivered(high) + most
        return ranges[0][:, None], ranges[1][:, None], ranges[2][:, None]

    @cached_property
    def out_of_range(self) -> tuple[int, int] | None:
        """The first period and island whose load lies outside what the limits deliver, whatever the ramps."""
        if not self.fleet.is_monotone:
            return None
        least, load, most = self.delivery_ranges()
        is_missed = np.maximum(least - load, load - most) > SURELY * self.tolerance
        return divmod(int(is_missed.argmax()), self.island_count) if is_missed.any() else None

    def explain_period(self, period: int, is_first: bool) -> str | None:
        system, power = self.system, self.system.units.power
        if self.out_of_range is None or self.out_of_range[0] != period:
            if self.periods > 1 or system.devices.size or system.has_commitment or not self.fleet.zones.size:
                return None
            return (
                f"{self.cannot_serve()}: it is infeasible on every choice of sides of the prohibited zones. "
                "Change the demand or the zones."
            )
        least, load, most = (values[self.out_of_range] for values in self.delivery_ranges())
        extent = f"from {least:.10g} to {most:.10g}"
        if self.fleet.widest > 1e3 * self.tolerance / TOLERANCE:  # the far end of a slack unit's window is cut
            extent = f"at least {least:.10g}" if load < least else f"at most {most:.10g}"
        sources = "units" + " and stores" * bool(system.storage) + " and links" * bool(system.links)
        advice = switching_advice(
            system, forced_minimums(system) & self.units_on(self.out_of_range[1]) & (load < least)
        )
        return (
            f"{self.cannot_serve(*self.out_of_range)}: its {sources} deliver {extent} {power}"
            f"{' after losses' if system.losses else ''}. Choose a demand in that range.{advice}"
        )

    def units_on(self, island: int) -> Flags:
        """Which units feed this island."""
        return np.ones(self.units, bool)

    def cannot_serve(self, period: int = 0, island: int = 0) -> str:
        load = self.windows.demand[period]
        return f"{self.system.name} cannot serve a demand of {load:.10g} {self.system.units.power}{self.when(period)}"

    def when(self, period: int) -> str:
        is_hour = self.system.period_hours == 1 and not self.system.storage
        return super().when(period).replace("period", "hour" if is_hour else "period")

    def load_response(self, labels: Ints) -> tuple[Ints, Floats]:
        return labels[:, 1], np.ones(len(labels))

    def with_prices(self, prices: Prices, own: Sequence[Priced]) -> Prices:
        """The energy component of the LMP. An island without any device has none."""
        energy = np.full((self.periods, self.island_count), np.nan)
        for rows, multipliers in own:
            energy[rows.labels[:, 0], rows.labels[:, 1]] = 0.0 - multipliers / self.system.period_hours
        return replace(prices, energy=energy, demand=energy[:, 0])
