"""The indicators of fronts under a model, which rest on all the runs that a report has of their problem."""

from collections import defaultdict
from collections.abc import Sequence

from eeld.analysis.indicators import hypervolume_curve, merged, quality
from eeld.reports.labels import Run


def measured_against_merged(runs: Sequence[Run]) -> list[Run]:
    """Return the runs, with each front under a model measured afresh: the stored values may rest on other runs."""
    fronts = defaultdict(list)
    for run in runs:
        if run["kind"] == "front" and run.get("model") and run["front"]:
            fronts[run["problem_id"]].append(run["front"])
    references = {problem: merged(found) for problem, found in fronts.items()}

    def measured(run: Run) -> Run:
        if run["problem_id"] not in references or not run["front"]:
            return run
        front, reference = run["front"], references[run["problem_id"]]
        return {**run, **quality(front, reference), "hypervolume_curve": hypervolume_curve(front, reference)}

    return list(map(measured, runs))
