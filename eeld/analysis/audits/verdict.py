"""Gives the verdict on a claim, on the system as given and, if it fails there, on that system's variants."""

from __future__ import annotations  # so that help() does not spell out ArrayLike

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from eeld.analysis.audits.checks import Checks, verdict_of
from eeld.analysis.audits.claim import Claim, half_digit, in_schedule_order, make_claim
from eeld.analysis.audits.conventions import conventions_of
from eeld.analysis.audits.copies import Copy
from eeld.analysis.audits.outcome import FAILS, HOLDS_ON_A_VARIANT, NEAR, NEAR_MISS, Audit
from eeld.analysis.audits.variants import variants_of
from eeld.errors import EeldError, InfeasibleError
from eeld.exact.progress import task
from eeld.formats.arguments import Name, as_system
from eeld.formats.series.labels import by_device
from eeld.model.fleet import Floats
from eeld.model.system import System
from eeld.problem_options import Caps, ProblemOptions, takes_problem_options
from eeld.search.problems import system_and_loads

_MOST_STATUSES = 250  # units times periods, of a system that is solved again only to explain a claim that holds


@takes_problem_options
@task("audit")
def audit(
    system: System | Name,
    dispatch: ArrayLike | Name | None = None,
    demand: ArrayLike | Name | None = None,
    cost: float | str | None = None,
    emission: float | str | None = None,
    period_hours: float | None = None,
    *,
    emission_cap: Caps = None,
    commitment: ArrayLike | Name | None = None,
    **options: Any,
) -> Audit:
    """Check a dispatch (numbers, pasted text or a file), a claimed cost and emission, or any of them together.

    Give numbers as text to keep their trailing zeros, which narrow the allowance for rounding. A demand that the
    system cannot serve raises `InfeasibleError`, unless the claim holds on a variant. With storage, each period of
    the dispatch ends with the stores' net discharges. The flows on any links may follow; without them the dispatch is
    judged with those that suit it best. `commitment` says which units are on, in the shape of their outputs. Without
    it, or statuses in the file of the dispatch, a committable unit is off where it gives 0.
    """
    system = as_system(system)
    dispatch = in_schedule_order(system, dispatch)
    commitment = by_device(commitment, system.unit_names, "commitment")
    schedules = {"the dispatch": dispatch, "the commitment": commitment}
    asked = ProblemOptions(demand=demand, emission_cap=emission_cap, period_hours=period_hours, **options)
    system, profile = system_and_loads(system, asked, schedules, with_total_cap=True)
    claim = make_claim(system, profile, dispatch, cost, emission, commitment)
    auditor = Auditor(system, profile)
    found = auditor.judge(claim, ("cost", "emission") if system.has_emission else ("cost",))
    refusal = auditor.copy.least("cost").refusal
    if refusal and found.verdict == FAILS:
        raise InfeasibleError(refusal)
    return found


@dataclass(frozen=True)
class _Trial:
    """The audit of a claim on one variant."""

    name: str
    audit: Audit
    explains: bool  # whether the claim has a dispatch, or else is the variant's optimum

    @property
    def distance(self) -> float:
        """How far the claim lies from the variant's optimum."""
        return max((abs(figure.gap or 0.0) for figure in self.audit.figures.values()), default=0.0)


class Auditor:
    """Judges any number of claims on one system at one demand."""

    def __init__(self, system: System, demand: Floats) -> None:
        self.copy = Copy(system, demand)

    def judge(self, claim: Claim, quantities: Sequence[str]) -> Audit:
        """Return the audit of a claim, with a figure for each of the quantities, which must include those claimed.

        A claim that fails is tried on the variants. Without a dispatch it holds on one only if it is that variant's
        optimum, since any figure is possible on a model that is cheap enough. Of the variants with the fewest changes
        on which it holds, the audit names the one whose optimum is nearest to the claim.
        """
        found = Checks(self.copy, claim).outcome(quantities)
        if found.verdict != FAILS:
            return replace(found, notes=(*found.notes, *self._explained(claim, found)))
        tried: list[_Trial] = []
        for copies in self._variants_for(claim):
            trials = list(_trials(copies, claim))
            if holding := [trial for trial in trials if trial.audit.passed and trial.explains]:
                nearest = min(holding, key=lambda trial: trial.distance)
                notes = found.notes
                if others := [trial.name for trial in holding if trial is not nearest]:
                    notes += (f"It also holds on {' and on '.join(others)}.",)
                return replace(
                    found, verdict=HOLDS_ON_A_VARIANT, notes=notes, variant=nearest.name, on_variant=nearest.audit
                )
            tried += trials
        return replace(found, notes=(*found.notes, *self._tried(claim, tried)))

    @cached_property
    def _variants(self) -> list[list[Copy]]:
        """The system's variants, in groups by their number of changes, the fewest first."""
        groups: dict[int, list[Copy]] = {}
        for variant in variants_of(self.copy.system):
            groups.setdefault(variant.steps, []).append(Copy(variant.system, self.copy.demand, variant.name))
        return list(groups.values())

    @cached_property
    def _conventions(self) -> list[Copy]:
        system, demand = self.copy.system, self.copy.demand
        return [Copy(other, demand, name) for name, other in conventions_of(system, demand).items()]

    def _variants_for(self, claim: Claim) -> list[list[Copy]]:
        """The conventions make a commitment dearer, so they can explain a dispatch but no claim below the bound."""
        return self._variants if claim.dispatch is None else [self._conventions, *self._variants]

    def _explained(self, claim: Claim, found: Audit) -> list[str]:
        """Return a note for each convention whose optimum is a claimed cost that stands alone, above the optimum."""
        if claim.dispatch is not None or list(claim.totals) != ["cost"] or not found.passed:
            return []
        is_small = self.copy.system.fleet.size * self.copy.demand.size <= _MOST_STATUSES
        if not (is_small and self._conventions) or _is_optimum(self.copy, claim):
            return []
        cost, notes = claim.totals["cost"], []
        for copy in self._conventions:
            least = copy.least("cost")
            distance = abs(float(cost) - least.best) - half_digit(cost)
            if least.is_found and distance <= NEAR * abs(least.best):
                within = "its printed digits" if distance <= 0 else "a near miss"
                best = "least cost of" if least.proven else "best cost found on"
                notes.append(f"To within {within} it is {least.best:.10g}, the {best} {copy.name}.")
        return notes

    def _tried(self, claim: Claim, trials: list[_Trial]) -> list[str]:
        """Return the notes of a claim that holds on no variant: which were tried, and how close it came."""
        names = [copy.name for copies in self._variants_for(claim) for copy in copies if _has_curves(copy, claim)]
        notes = [f"It holds on none of the variants tried: {'; '.join(names)}."] if names else []
        near = [trial.name for trial in trials if trial.audit.verdict == NEAR_MISS and trial.explains]
        notes += [f"It is a near miss on {name}." for name in near[:1]]
        if above := [trial.name for trial in trials if trial.audit.passed]:
            notes.append(f"It is possible on {'; '.join(above)}, but is not the optimum there, and has no dispatch.")
        return notes


def _has_curves(copy: Copy, claim: Claim) -> bool:
    return copy.system.has_emission or "emission" not in claim.totals


def _trials(copies: list[Copy], claim: Claim) -> Iterator[_Trial]:
    """Yield the audit of a claim on each variant.

    One is solved only if the dispatch fits it, and for what is claimed.
    """
    for copy in copies:
        if not _has_curves(copy, claim):
            continue
        checks = Checks(copy, claim)
        if verdict_of(checks.dispatch_misses) == FAILS:
            continue
        try:
            found = checks.outcome(tuple(claim.totals))
            explains = found.verdict != FAILS and (claim.dispatch is not None or _is_optimum(copy, claim))
        except EeldError:
            continue  # the solver refuses this variant, so nothing is known to hold on it
        yield _Trial(copy.name, found, explains)


def _is_optimum(copy: Copy, claim: Claim) -> bool:
    """Return whether a claim lies no more than a near miss above the best value found on this copy of the data.

    A claim of both cost and emission must lie that near to the Pareto front: no dispatch may beat it in both.
    """
    lowest = {name: float(value) - half_digit(value) - NEAR * abs(float(value)) for name, value in claim.totals.items()}
    if any(value <= copy.least(quantity).best < math.inf for quantity, value in lowest.items()):
        return True
    if len(lowest) < 2:
        return False
    cheapest = copy.least_cost_under(lowest["emission"])
    return bool(cheapest.refusal) or lowest["cost"] <= cheapest.best < math.inf
