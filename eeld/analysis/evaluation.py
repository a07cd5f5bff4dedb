"""The evaluator for a dispatch from outside."""

import numpy as np
from numpy.typing import ArrayLike

from eeld.errors import EeldError
from eeld.formats.given import Name, system_and_demand
from eeld.model.evaluator import Evaluation, assess, check_cap_value
from eeld.model.system import System


def evaluate(
    system: System | Name,
    dispatch: ArrayLike,
    demand: ArrayLike | Name | None = None,
    emission_cap: float | None = None,
) -> Evaluation:
    """Price `dispatch`, an output for each unit or a row of them for each period, and check every constraint."""
    system, profile = system_and_demand(system, demand)
    profile = profile.reshape(-1)
    check_cap_value(system, emission_cap)
    try:
        output = np.atleast_2d(np.array(dispatch, dtype=float))
    except (TypeError, ValueError):
        raise EeldError("A dispatch must be numbers: one for each unit, in a row for each period.") from None
    if output.shape != (len(profile), len(system.generators)):
        raise EeldError(
            f"The dispatch has {' × '.join(map(str, output.shape))} outputs, but {system.name} with this demand "
            f"needs {len(profile)} × {len(system.generators)} (periods × units)."
        )
    if not np.isfinite(output).all():
        raise EeldError("The dispatch holds NaN or infinity: every output must be a finite number.")
    with np.errstate(over="ignore", invalid="ignore"):
        return assess(system, output, profile, emission_cap)
