"""What the console and the reports both say of a front."""

from collections.abc import Iterable

from eeld.analysis.indicators import FrontData, objectives_by_name
from eeld.model.system import System, Units
from eeld.reports.labels import listed
from eeld.reports.text import total_units
from eeld.search.model_problem import is_stand_in

MERGED = (
    "under a model, the reference is the merged best of all runs on the problem. It is not exact: it changes as runs "
    "are added, and the true front may lie beyond it."
)
_NEVER_ARCHIVED = ("exact", "weights", "goal_attainment", "firefly")


def front_units(system: System, periods: int) -> Units | None:
    """Return the units of a front's cost and emission. A model that stands alone states none."""
    return None if is_stand_in(system) else total_units(system.units, periods, system.period_hours)


def objective_titles(front: FrontData, units: Units | None) -> list[str]:
    """Return the name of each objective, with its unit of measure if that is known."""
    known = {"cost": units.cost, "emission": units.emission} if units else {}
    return [f"{name} ({known[name]})" if name in known else name for name in objectives_by_name(front)]


def has_abatement(front: FrontData) -> bool:
    return list(objectives_by_name(front)) == ["cost", "emission"]


def archive_caveat(methods: Iterable[tuple[str, bool | None]]) -> str | None:
    """Say if some fronts on one problem are last populations, while others are drawn from all candidates tried.

    Each method is a name and its option `archive`, if it has that. Earlier releases ran nsga2 as without it.
    """
    ways = [(name, name != "nsga2" if archive is None else archive) for name, archive in methods]
    ways = [(name, way) for name, way in ways if name.partition("+")[0] not in _NEVER_ARCHIVED]
    drawn = dict.fromkeys(name for name, way in ways if way)
    last = dict.fromkeys(name for name, way in ways if not way and name not in drawn)
    if not (last and drawn):
        return None
    return (
        f"the front of {listed(last, 4)} is the last population, and that of {listed(drawn, 4)} is drawn from all the "
        "candidates tried, which scores higher. front.archive=true evens that out."
    )
