"""Symmetry: units that differ in name alone can be taken in rising order of output."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eeld.model.fleet import Flags, Ints
from eeld.model.limits import JointLimit
from eeld.model.system import System


def interchangeable(system: System, constraints: Sequence[JointLimit], is_off: Flags) -> list[Ints]:
    """Groups of such units. Sorting their outputs in every period keeps the ramps, and changes no row's total.

    Units that a fixed commitment has off in different periods are not interchangeable.
    """
    groups: dict[object, list[int]] = {}
    for index, unit in enumerate(system.generators):
        key = (
            replace(unit, name="", carrier=""),
            is_off[:, index].tobytes(),
            *(constraint.signature(index) for constraint in constraints),
        )
        groups.setdefault(key, []).append(index)
    return [np.array(group) for group in groups.values() if len(group) > 1]
