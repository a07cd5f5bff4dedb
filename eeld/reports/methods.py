"""What a report says of the methods themselves: their own names, and which candidates they keep."""

from collections import defaultdict
from collections.abc import Iterable

from eeld.algorithms.traits import BOTH, NOT_STATED, REPAIRED, UNREPAIRED, own_name
from eeld.reports.labels import Run, listed, options

KEEPS = (
    "A method keeps either the repaired candidates (Lamarckian repair), or its own unrepaired ones with the scores of "
    "the repaired (Baldwinian)."
)


def under_own_name(run: Run) -> Run:
    """Return a run under the name of its library's method, or of the algorithm that solved for its weights."""
    group = "front" if run["kind"] == "front" else "algorithm"
    given = options(run, group)
    name = own_name(run["algorithm"], given)
    if name == run["algorithm"]:
        return run
    inner = str(given.get("algorithm", run["algorithm"]))
    named = {"algorithm": name, f"{group}.algorithm": None}
    if own_name(inner, given) != inner:
        named |= {f"{group}.method": None, f"{group}.library": inner}
    return {**run, **named}


def repair_caveat(methods: Iterable[tuple[str, str | None]]) -> str | None:
    """Say how the methods on one problem differ in what they keep, if they do. Each is a name and what it keeps.

    Nothing is said if every method ran in the same ways, as where that is the question.
    """
    ways = defaultdict(set)
    for name, kept in methods:
        if kept in (REPAIRED, UNREPAIRED, BOTH, NOT_STATED):
            ways[name].add(kept)
    if len(set(map(frozenset, ways.values()))) < 2:
        return None
    names = {kept: [name for name in ways if kept in ways[name]] for kept in (REPAIRED, UNREPAIRED, BOTH, NOT_STATED)}
    if not (names[UNREPAIRED] or names[BOTH]):
        return (
            f"the candidates kept are repaired for {listed(names[REPAIRED], 4)}, and not stated for "
            f"{listed(names[NOT_STATED], 4)}. A class states it as lamarckian = True or False."
        )
    parts = [f"{kept} for {listed(found, 4)}" for kept, found in names.items() if found]
    return (
        f"the candidates kept are {'; '.join(parts)}. That alone can decide a comparison. The option lamarckian "
        "changes it, where a method has it."
    )
