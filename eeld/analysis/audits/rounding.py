"""The breaches of joint limits that remain when each printed output may move by its rounding."""

from eeld.analysis.audits.claim import Dispatch
from eeld.model.breach import Breach
from eeld.model.limits import JointLimit


def beyond_rounding(limit: JointLimit, dispatch: Dispatch) -> list[Breach]:
    """The breaches of one limit that are too large for the rounding of the printed figures to explain.

    The dispatch must be a whole schedule.
    """
    breaches = limit.breaches(dispatch.output)
    if not breaches:
        return []
    reach = dict(limit.rounding_reach(dispatch.output, dispatch.margin))

    def allowance(breach: Breach) -> float:
        if breach.quantity == "hours":  # a status is not rounded
            return 0.0
        if breach.unit is not None:
            return float(dispatch.margin[breach.period, breach.unit]) + limit.tolerance
        return reach[breach.period, breach.subject] + limit.tolerance

    return [breach for breach in breaches if not breach.amount <= allowance(breach)]
