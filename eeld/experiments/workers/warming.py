"""Choosing the kernels' mode for a sweep as a whole, and compiling them before its first run."""

from collections.abc import Iterable, Sequence

from eeld.experiments.cases import Case
from eeld.experiments.workers.tasks import Solve, Task
from eeld.kernels.compiler import SEARCHING
from eeld.search.search import Search, announce, plain_seconds


def announce_tasks(tasks: Iterable[Task], workers: int = 1) -> None:
    """Announce one worker's share of all the searches together, so that the first and the last run in one mode."""
    cases = [task.case for task in tasks if isinstance(task, Solve) and not task.case.deterministic]
    SEARCHING.expect(sum(plain_seconds(case.problem, case.budget) for case in cases) / workers)


def compile_ahead(cases: Sequence[Case]) -> None:
    """Compile repair and scoring if these cases will repay it. Workers on this machine then find them in the cache."""
    for case in cases:
        if not (case.deterministic or case.method.is_front or case.model_file):
            announce(case.problem, len(case.seeds) * case.budget)
            if SEARCHING.repays_compiling:
                search = Search(case.problem, budget=1, seed=0)
                search.evaluate(search.random(1))
                return
