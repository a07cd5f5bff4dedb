"""Which units the option `commitment` lets switch off, and the advice that names it."""

from collections.abc import Sequence

from eeld.model.generator import Generator

COMMITMENT_OPTION = "--commitment (in a sweep commitment=true, in Python load_system's commitment=True)"


def gains_by_stopping(unit: Generator) -> bool:
    """Whether it is a thermal unit: one with a minimum output, or with a cost or an emission at no output."""
    idle_rates = [unit.bands[0].cost_const, unit.em_const + unit.em_exp_amp]
    idle_rates += [gas.const + gas.exp_amp for gas in unit.pollutants]
    return unit.p_min > 0 or (unit.p_min == 0 and max(idle_rates) > 0)


def committable_on_request(units: Sequence[Generator]) -> list[bool]:
    """The units that are committable or have commitment terms. Where there is none, the thermal ones."""
    stated = [unit.committable or unit.has_commitment_terms for unit in units]
    return stated if any(stated) else list(map(gains_by_stopping, units))


def forced_units(units: Sequence[Generator]) -> list[int]:
    """The indices of the units that have a minimum output, and can never be off."""
    return [index for index, unit in enumerate(units) if unit.p_min > 0 and not unit.committable]


def switching_advice(units: Sequence[Generator], forced: Sequence[int]) -> str:
    """A sentence, after a space, on how to let those of the `forced_units` be off. It is empty if there is none."""
    if not len(forced):
        return ""
    on_request = committable_on_request(units)
    if any(on_request[index] for index in forced):
        return f" To let units switch off, make them committable: add {COMMITMENT_OPTION}."
    return " Units that are not committable run at their minimum or above: to let them switch off, make them so."
