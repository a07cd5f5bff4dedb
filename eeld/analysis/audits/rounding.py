"""The breaches of joint limits that remain when each printed output may move by its rounding."""

from eeld.analysis.audits.claim import Dispatch
from eeld.model.breach import Breach
from eeld.model.limits import JointLimit


def beyond_rounding(limit: JointLimit, dispatch: Dispatch) -> list[Breach]:
    """The breaches of one limit that are too large for the rounding of the printed figures to explain."""
    breaches = limit.breaches(dispatch.output)
    if not breaches:
        return []
    reach = dict(limit.rounding_reach(dispatch.output, dispatch.margin))
    return [each for each in breaches if not each.amount <= reach[each.period, each.subject] + limit.tolerance]
