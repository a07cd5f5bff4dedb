"""Finds the breaches of lines, reserve, stores and caps that the rounding of a printed dispatch cannot explain."""

from collections.abc import Iterator

import numpy as np

from eeld.analysis.audits.claim import Dispatch
from eeld.model.breach import Breach
from eeld.model.fleet import sums
from eeld.model.limits import Cap, Islands, JointLimit, Lines, Reserve, Stores


def beyond_rounding(limit: JointLimit, dispatch: Dispatch) -> list[Breach]:
    """Return the breaches of a limit that are larger than the rounding of the outputs could make them."""
    breaches = limit.breaches(dispatch.output)
    if not breaches:
        return []
    reach = dict(_reaches(limit, dispatch))
    tolerance = limit.tolerance if isinstance(limit, Cap) else limit.windows.tolerance
    return [breach for breach in breaches if not breach.amount <= reach[breach.period, breach.subject] + tolerance]


def _reaches(limit: JointLimit, dispatch: Dispatch) -> Iterator[tuple[tuple[int | None, str], float]]:
    """Yield each period and subject of a limit, such as a line, with how far rounding can move its limited value."""
    output, margin = dispatch.output, dispatch.margin
    if isinstance(limit, Lines):
        loading = limit.loading(output)
        period, line = np.nonzero(~(loading.overload <= 0))
        lost = loading.lost[period, line]
        factors, _ = limit.sensitivities(period, line, lost)
        moves = (np.abs(factors[:, limit.bus]) * margin[period]).sum(axis=1)
        for index, move in enumerate(moves.tolist()):
            yield (int(period[index]), limit.describe(line[index], lost[index])), move
    elif isinstance(limit, Islands):
        for at, own in enumerate(margin):
            for name, move in zip(limit.names, sums(limit.island, own, len(limit.names)).tolist(), strict=True):
                yield (at, name), move
    elif isinstance(limit, Reserve):
        gains = (limit.offers(output - margin) - limit.offers(output)).sum(axis=1)
        for at, move in enumerate(gains.tolist()):
            yield (at, ""), move
    elif isinstance(limit, Stores):
        for store, name, own in zip(limit.system.storage, limit.names, margin[:, limit.units :].T, strict=True):
            for at in range(limit.periods):  # the energy carries the rounding of every period
                yield (at, name), float(own.sum()) / store.discharge_efficiency
    else:
        assert isinstance(limit, Cap)
        slopes = limit.curves.slopes(output[:, : limit.units])
        yield (None, limit.subject), float((np.abs(slopes) * margin[:, : limit.units]).sum())
