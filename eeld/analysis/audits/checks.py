"""The four checks of a claim on one copy of the data: constraints, repricing, bound and front."""

import math
from collections.abc import Sequence

from eeld.analysis.audits.claim import Claim, half_digit
from eeld.analysis.audits.copies import Copy, Least
from eeld.analysis.audits.outcome import FAILS, HOLDS, NEAR, NEAR_MISS, Audit, Figure, Miss
from eeld.analysis.audits.repricing import reprice
from eeld.model.bound import proven_bound

_FLOAT_NOISE = 1e-12  # relative, in a sum of costs
_OWN_FLOWS = "The dispatch gives no flows on the links, so it is judged with those that suit it best."
_DOUBTFUL_ZEROS = (
    "The dispatch gives no statuses, so a unit is taken as off where it gives 0. Some could also be on at 0: give the "
    "statuses if they are."
)


class Checks:
    """Checks one claim on one copy of the data.

    The constructor runs the checks that need no solver, and keeps their misses as `dispatch_misses`. `outcome` runs the
    rest.
    """

    def __init__(self, copy: Copy, claim: Claim) -> None:
        self.copy = copy
        self.claim = claim
        self.repricing = None if claim.dispatch is None else reprice(copy.problem, claim.dispatch)
        self.accepted = self.repricing is not None and self.repricing.evaluation.feasible
        self.dispatch_misses = [*self._constraint_misses(), *self._repricing_misses()]
        self._notes = [_OWN_FLOWS] if self.repricing and self.repricing.has_own_flows else []
        self._notes += [_DOUBTFUL_ZEROS] if self.repricing and self.repricing.has_doubtful_zeros else []

    def outcome(self, quantities: Sequence[str]) -> Audit:
        """Return the audit, with a figure for each of the quantities, which must include those that are claimed."""
        repricing = self.repricing
        if repricing and self.accepted:
            for quantity in quantities:
                self.copy.witness(quantity, repricing.total(quantity))
        misses = [*self.dispatch_misses, *self._solver_misses(quantities)]
        evaluation = repricing.evaluation if repricing else None
        return Audit(
            passed=not misses,
            feasible=not repricing.breaches if repricing else None,
            cost=evaluation.cost if evaluation else None,
            emission=evaluation.emission if evaluation else None,
            loss=evaluation.loss if evaluation else None,
            violation=evaluation.violation if evaluation else None,
            breaches=repricing.breaches if repricing else (),
            findings=tuple(miss.finding for miss in misses if miss.finding),
            figures={quantity: self._figure(quantity, misses) for quantity in quantities},
            verdict=verdict_of(misses),
            misses=tuple(misses),
            notes=tuple(self._notes),
            start_cost=evaluation.start_cost if evaluation else None,
        )

    def _constraint_misses(self) -> list[Miss]:
        if self.repricing is None:
            return []
        misses = []
        for breach, scale in zip(self.repricing.breaches, self.repricing.scales, strict=True):
            share = _share(breach.amount, scale)
            near = share <= NEAR and breach.quantity != "hours"
            misses.append(Miss("constraints", breach.quantity, breach.amount, share, near, breach=breach))
        return misses

    def _repricing_misses(self) -> list[Miss]:
        if self.repricing is None:
            return []
        misses = []
        for quantity, claimed in self.claim.totals.items():
            repriced = self.repricing.total(quantity)
            allowance = half_digit(claimed) + self.repricing.slack[quantity] + _FLOAT_NOISE * abs(float(claimed))
            if not abs(float(claimed) - repriced) <= allowance:
                sentence = f"The claimed {quantity} {claimed} is not that of the dispatch, {repriced:.10g}."
                misses.append(_finding("repricing", quantity, float(claimed), repriced, sentence))
        return misses

    def _solver_misses(self, quantities: Sequence[str]) -> list[Miss]:
        """Return the misses against the proven bounds, and against the Pareto front if both totals are claimed."""
        for quantity in quantities:
            least = self.copy.least(quantity)
            if least.refusal:
                return [Miss("bound", "power", math.inf, math.inf, near=False, finding=least.refusal)]
            if least.withdrawal:
                self._notes.append(least.withdrawal)
        misses = []
        for quantity, claimed in self.claim.totals.items():
            most = float(claimed) + half_digit(claimed)
            least = self.copy.least(quantity) if self.repricing else self.copy.least_for(quantity, most)
            if miss := self._below("bound", quantity, least, ""):
                misses.append(miss)
            elif not self.repricing and not least.is_found:
                self._notes.append(f"eeld found no dispatch in its time to compare the claimed {quantity} with.")
            elif not self.repricing and least.leaves_open(most):
                self._notes.append(
                    f"The claimed {quantity} {claimed} lies below the best that eeld found, {least.best:.10g}. That is "
                    "not proven optimal, so the claim is neither confirmed nor ruled out."
                )
        if len(self.claim.totals) == 2 and all(miss.near for miss in misses):
            misses += self._front_misses(already_near=bool(misses))
        return misses

    def _below(self, check: str, quantity: str, least: Least, condition: str) -> Miss | None:
        """Return a miss if the claim lies further under the bound than its printed digits explain."""
        if least.bound is None:
            return None
        claimed, bound = self.claim.totals[quantity], least.bound.value
        if float(claimed) + half_digit(claimed) + self._allowance_under(quantity, bound) >= bound:
            return None
        whose = proven_bound(least.bound.source)
        sentence = f"The claimed {quantity} {claimed} lies below {whose} {bound:.10g}{condition}."
        return _finding(check, quantity, float(claimed), bound, sentence)

    def _allowance_under(self, quantity: str, bound: float) -> float:
        """Return how far under the bound the rounding of the dispatch may put a claim.

        A claim may be the cost of the rounded outputs, so it is allowed what their rounding can change. Few digits
        would then excuse almost any figure, so the allowance ends a near miss under the bound or the repriced figure.
        """
        if self.repricing is None:
            return 0.0
        printed_under = max(bound - self.repricing.total(quantity), 0.0)
        return min(self.repricing.slack[quantity], printed_under + NEAR * abs(bound))

    def _front_misses(self, already_near: bool) -> list[Miss]:
        """Return a miss if the claimed cost and emission together lie beyond the Pareto front.

        The ε-constraint method gives the least cost at the claimed emission. Where the front is steep, a little
        emission is worth much cost, so a miss counts as near if it is near in either.
        """
        emission = self.claim.totals["emission"]
        cap = float(emission) + half_digit(emission) + (self.repricing.slack["emission"] if self.repricing else 0.0)
        strict = None
        if not already_near:
            least = self._least_cost_under(cap)
            strict = self._below("front", "cost", least, f" of any dispatch that emits {emission}")
            if strict is None and not least.refusal:
                return []
            if strict and strict.near:
                return [strict]
        cleanest = self.copy.least("emission")
        loose_cap = max(cap + NEAR * abs(cap), cleanest.best if cleanest.is_found else -math.inf)
        condition = f" of any dispatch that emits {loose_cap:.10g}"
        loose = self._below("front", "cost", self._least_cost_under(loose_cap), condition)
        if loose and not loose.near:
            return [strict or loose]
        if strict:
            sentence = f"{strict.finding} With an emission of {loose_cap:.10g} it is within reach."
            return [_finding("front", "emission", float(emission), loose_cap, sentence, near=True)]
        return []

    def _least_cost_under(self, cap: float) -> Least:
        """Return the least cost under an emission cap.

        Its bound is withdrawn if the claim's own dispatch refutes it.
        """
        least = self.copy.least_cost_under(cap)
        if self.repricing and self.accepted and self.repricing.total("emission") <= cap:
            least = least.beside(self.repricing.total("cost"))
        if least.withdrawal:
            self._notes.append(least.withdrawal)
        return least

    def _figure(self, quantity: str, misses: list[Miss]) -> Figure:
        least = self.copy.least(quantity)
        missed = {miss.check for miss in misses if miss.quantity == quantity}
        claimed = float(self.claim.totals[quantity]) if quantity in self.claim.totals else None
        repriced = self.repricing.total(quantity) if self.repricing else None
        if self.repricing:
            attained = None if self.repricing.breaches else repriced
        else:
            attained = None if "bound" in missed else claimed
        return Figure(
            claimed=claimed,
            repriced=repriced,
            best=least.best,
            bound=least.bound.value if least.bound else math.inf if least.refusal else None,
            proven=least.proven,
            gap=least.bound.gap(attained) if least.bound and attained is not None else None,
            below_bound="bound" in missed,
            mismatch="repricing" in missed,
            bound_source=least.bound.source if least.bound else None,
        )


def verdict_of(misses: Sequence[Miss]) -> str:
    """Return the verdict that these misses give on one copy of the data."""
    if not misses:
        return HOLDS
    return NEAR_MISS if all(miss.near for miss in misses) else FAILS


def _finding(check: str, quantity: str, claimed: float, true: float, sentence: str, near: bool = False) -> Miss:
    amount = abs(claimed - true)
    share = _share(amount, true)
    return Miss(check, quantity, amount, share, near or share <= NEAR, finding=sentence)


def _share(amount: float, whole: float) -> float:
    return amount / abs(whole) if whole and math.isfinite(whole) else math.inf
