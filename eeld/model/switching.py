"""Which units the option `commitment` lets switch off, and the advice that names it."""

from collections.abc import Sequence

from eeld.model.fleet import Flags, Floats
from eeld.model.generator import Generator
from eeld.model.system import System

COMMITMENT_OPTION = "--commitment (in a sweep commitment=true, in Python load_system's commitment=True)"
_NEAR = 1e-6  # of p_min


def gains_by_stopping(unit: Generator) -> bool:
    """Whether it is a thermal unit: one with a minimum output, or with a cost or an emission at no output."""
    idle_rates = [unit.bands[0].cost_const, unit.em_const + unit.em_exp_amp]
    idle_rates += [gas.const + gas.exp_amp for gas in unit.pollutants]
    return unit.p_min > 0 or (unit.p_min == 0 and max(idle_rates) > 0)


def committable_on_request(units: Sequence[Generator]) -> list[bool]:
    """The units that are committable or have commitment terms. Where there is none, the thermal ones."""
    stated = [unit.committable or unit.has_commitment_terms for unit in units]
    return stated if any(stated) else list(map(gains_by_stopping, units))


def forced_minimums(system: System, output: Floats | None = None) -> Flags:
    """Which units have a minimum output and can never be off. With `output`, by period, where they run at it."""
    fleet = system.fleet
    is_forced = (fleet.p_min > 0) & ~fleet.can_switch
    return is_forced if output is None else is_forced & (output <= fleet.p_min + _NEAR * fleet.p_min)


def switching_advice(system: System, is_in_the_way: Flags) -> str:
    """A sentence, after a space, on how to let these of the `forced_minimums` be off. Without any it is empty.

    The last axis of the flags is the unit.
    """
    if not is_in_the_way.any():
        return ""
    if (is_in_the_way & committable_on_request(system.generators)).any():
        return f" Minimum outputs are forced: to let units switch off, add {COMMITMENT_OPTION}."
    return " Minimum outputs are forced for units that must run or are not committable: let some of them switch off."
