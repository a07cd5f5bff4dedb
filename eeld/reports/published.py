"""The published figures for the very problem of a comparison, each with what an audit can say without a solve."""

import re
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from eeld.analysis.audits.copies import Least
from eeld.analysis.audits.known_bound import audit_against
from eeld.analysis.audits.table import Row, published_claims
from eeld.analysis.published import published_figures
from eeld.model.bound import OWN, Bound
from eeld.model.system import System
from eeld.reports.comparisons import Comparison

_FAULTS = {"constraints": "infeasible", "repricing": "mispriced", "bound": "below the bound"}
_LONGEST_AUTHORS = 20


class Judged(NamedTuple):
    source: str
    value: Decimal
    verdict: str
    second_hand: bool


def published_for(comparison: Comparison) -> list[Judged]:
    """Return the figures that eeld ships for the same data, demand and objective, the lowest first."""
    run = comparison.first_run
    quantity = run["objective_name"]
    if comparison.is_front or comparison.has_model or run.get("emission_cap") is not None:
        return []
    rows = [
        row
        for row in _claims(comparison.system.name)
        if list(row.claim.totals) == [quantity] and np.array_equal(np.ravel(row.demand), run["demand_profile"])
    ]
    if not rows or _data(rows[0].system) != _data(comparison.system):
        return []
    bound = None
    if comparison.bound is not None:
        bound = Bound(comparison.bound, comparison.knows_optimum, source=comparison.bound_source or OWN)
    least = Least(comparison.best, bound)
    judged = [
        Judged(short_citation(row.citation), row.claim.totals[quantity], _verdict(row, least), row.second_hand)
        for row in rows
    ]
    return sorted(judged, key=lambda figure: figure.value)


@cache
def _claims(system: str) -> list[Row]:
    return published_claims(system).rows if published_figures(system) else []


def _data(system: System) -> dict[str, Any]:
    """All that makes the problem. Losses, lines, a reserve and the other options are part of a run's system."""
    return {key: value for key, value in system.to_dict().items() if key not in ("description", "source", "demand")}


def _verdict(row: Row, least: Least) -> str:
    audit = audit_against(row, least)
    if audit.misses:
        return f"{audit.verdict} here: {_FAULTS[max(audit.misses, key=lambda miss: miss.share).check]}"
    if row.claim.dispatch is not None:
        return audit.verdict
    return "not checked: no bound" if least.bound is None else f"{audit.verdict} (no dispatch)"


def short_citation(citation: str) -> str:
    """Return the authors, the year and the method, as in `Secui et al. 2024 (SGO)`."""
    method = re.search(r" \([^()]*[A-Za-z][^()]*\)$", citation)
    year = re.search(r"\b(19|20)\d\d\b", citation)
    if not (year or method):
        return citation
    authors = re.split(r'[("\d]', citation)[0].strip(" ,")
    if len(authors) > _LONGEST_AUTHORS:
        authors = re.split(",| et al", authors)[0] + " et al."
    return authors + (f" {year[0]}" if year else "") + (method[0] if method else "")
