"""What results say of a method: its own name, and whether it keeps repaired or unrepaired candidates.

Repair is Lamarckian where the repaired candidate replaces the one that was proposed. It is Baldwinian where the
proposal stays, and only takes the score of its repaired form. The choice can decide a comparison.

Both traits follow from a name and options, so that runs which were stored without them can be described too.
"""

from collections.abc import Mapping
from dataclasses import field
from typing import Any

import numpy as np

from eeld.model.fleet import Floats
from eeld.options import option
from eeld.search.search import Search

REPAIRED, UNREPAIRED, BOTH, NO_REPAIR, NOT_STATED = "repaired", "unrepaired", "both", "no repair", "not stated"
LIBRARIES = ("pymoo", "niapy", "minionpy")
SHARED_NAMES = ("CMAES", "RandomSearch")
"""Two of the libraries have a method of each of these names."""

_USUALLY_KEPT = {
    **dict.fromkeys(("firefly", "firefly_paper", "firefly_levy", "firefly_memetic", "pso", "ga", "nsga2"), REPAIRED),
    **dict.fromkeys(("scipy_de", *LIBRARIES), UNREPAIRED),
    "aco_simplex": BOTH,  # the ants keep repaired candidates, and SciPy's simplex its own
}


def own_name(name: str, options: Mapping[str, Any]) -> str:
    """Return the name under which a method is shown. A library's goes by its own, and weights name their algorithm."""
    if name == "weights" and options.get("algorithm"):
        return f"weights+{own_name(str(options['algorithm']), options)}"
    method = options.get("method")
    if name not in LIBRARIES or not isinstance(method, str):
        return name
    return f"{name}.{method}" if method in SHARED_NAMES else method


def kept_candidates(name: str, options: Mapping[str, Any], is_users: bool = False) -> str | None:
    """Return which candidates a method goes on from, or None if it has no population to repair."""
    lamarckian = options.get("lamarckian")
    if not is_users and options.get("penalty") is not None:
        return NO_REPAIR
    if isinstance(lamarckian, bool):
        return REPAIRED if lamarckian else UNREPAIRED
    return NOT_STATED if is_users else _USUALLY_KEPT.get(name)


def lamarckian_option(default: bool) -> bool:
    """Return the field `lamarckian`. It is given by name only, so that a subclass's own fields keep their places."""
    declared: Any = option(default, "go on from the repaired candidates, and not from those proposed")
    return field(default=default, metadata=declared.metadata, kw_only=True)


def evaluated(search: Search, population: Floats, lamarckian: bool) -> tuple[Floats, Floats]:
    """Return the candidates to go on from, and their scores. Unrepaired ones are only brought within their limits."""
    repaired, scores = search.evaluate(population)
    return repaired if lamarckian else np.clip(population, search.lower, search.upper), scores
