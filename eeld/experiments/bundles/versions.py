"""How the versions that made a bundle's runs differ from those that are installed."""

from collections import Counter
from collections.abc import Iterator

from eeld.experiments.bundles.bundle import Bundle
from eeld.experiments.store import records
from eeld.experiments.store.environment import Environment, current_environment
from eeld.reports.labels import counted, listed


def version_changes(bundle: Bundle) -> list[str]:
    """Return a line for each difference, with the number of runs that it concerns unless that is all of them."""
    uses = Counter((run.tags.get(records.ENVIRONMENT_TAG), run.tags.get("eeld.version")) for run in bundle.runs())
    changes: Counter[str] = Counter()
    for (digest, release), runs in uses.items():
        if digest:
            lines = list(_changes(bundle.records[records.Address(records.ENVIRONMENT, digest)].data))
        else:
            lines = [f"unknown, as they were not recorded by eeld {release}"]
        changes.update(dict.fromkeys(lines, runs))
    every = uses.total()
    return [line + f" ({counted(runs, 'run')})" * (runs < every) for line, runs in changes.items()]


def _changes(then: Environment) -> Iterator[str]:
    now = current_environment()
    pairs = {
        "Python": (then["python"], now["python"]),
        "the platform": (then["platform"], now["platform"]),
        "the hash of eeld's solvers and their libraries": (then["solvers"], now["solvers"]),
    }
    missing = [name for name in then["packages"] if name not in now["packages"]]
    pairs |= {name: (old, now["packages"][name]) for name, old in then["packages"].items() if name not in missing}
    for name, (old, new) in pairs.items():
        if old != new:
            yield f"{name}: {old} in the bundle, {new} here"
    if missing:
        yield f"not installed here: {listed(missing, 12)}"
