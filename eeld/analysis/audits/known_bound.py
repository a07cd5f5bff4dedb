"""The audit of a claim against a bound that is known already. Nothing is solved."""

from eeld.analysis.audits.checks import Checks
from eeld.analysis.audits.copies import Copy, Least
from eeld.analysis.audits.outcome import Audit
from eeld.analysis.audits.table import Row


class _SolvedCopy(Copy):
    """A system at a demand, with the answer that any solve of it would give."""

    def __init__(self, row: Row, least: Least) -> None:
        super().__init__(row.system, row.demand)
        self._known = least

    def _solve(self, *_: object, **__: object) -> Least:
        return self._known


def audit_against(row: Row, least: Least) -> Audit:
    """Check a claim of one total, whose `least` is given. Variants would need solves, and are not tried."""
    (quantity,) = row.claim.totals
    return Checks(_SolvedCopy(row, least), row.claim).outcome([quantity])
