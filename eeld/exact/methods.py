"""The choice between the methods for a program with statuses and those for any other."""

from eeld.exact.incumbent import Incumbent
from eeld.exact.strategy import Strategy


def minimise(incumbent: Incumbent) -> Strategy | None:
    """Solve the incumbent's program, and return the work from which prices and explanations are read.

    With commitment that is the dispatch of the best commitment, and None if there is none.
    """
    if not incumbent.program.has_free_statuses:
        return Strategy(incumbent)
    from eeld.exact.commitment.strategy import CommitmentStrategy  # which needs SciPy

    return CommitmentStrategy(incumbent).dispatch
