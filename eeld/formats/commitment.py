"""What the readers share about unit commitment: the notes on it, and PyPSA's conventions."""

import math
from collections.abc import Sequence
from dataclasses import replace

from eeld.formats import limits
from eeld.formats.log import ReadingLog, listed
from eeld.model.generator import Generator
from eeld.model.switching import COMMITMENT_OPTION
from eeld.model.system import System

ON_FOR_LONG = "No initial state is given, so every unit has been on for long, and its first period is no start."


def as_requested(system: System, commitment: bool | None, log: ReadingLog) -> System:
    """Keep every unit on if `commitment` is False, and otherwise say what the option has done or would do."""
    named = list(zip(system.unit_names, system.generators, strict=True))
    if commitment is None:
        warn_of_unused_terms([name for name, unit in named if unit.has_commitment_terms and not unit.committable], log)
    elif not commitment and system.has_commitment:
        log.note("Every unit is kept on, so minimum times and the costs and limits of starts and stops are left out.")
        with log.naming_the_file(system.name):
            return system.with_every_unit_on()
    elif commitment and not system.has_commitment:
        log.warn("Commitment is asked for, but no unit is committable or would gain by stopping, so all stay on.")
    elif commitment:
        kept_on = [name for name, unit in named if unit.must_run or not unit.committable]
        log.note(f"Every unit may be switched off{f', except {listed(kept_on)}' * bool(kept_on)}.")
    return system


def warn_of_unused_terms(names: Sequence[str], log: ReadingLog) -> None:
    if names:
        log.warn(
            f"The commitment data of {listed(list(names))} is not used, since a unit that is not committable never "
            f"stops. Make it so, or add {COMMITMENT_OPTION}."
        )


def pypsa_initial_hours(up_before: float, down_before: float) -> float:
    """The time off counts if there is any. A unit with neither time has always been off."""
    if down_before > 0:
        return -down_before
    return up_before if up_before > 0 else -limits.FOR_LONG


def with_pypsa_ramps(unit: Generator, nominal: float, hours: float) -> Generator:
    """Return the unit with all that PyPSA's two ramp constraints imply. `hours` is the length of a snapshot.

    The rising one exists if `ramp_up` or `start_ramp` is given, and the other of the two is then `nominal`. In a
    stop it reads −output before ≤ ramp − start_ramp, which is a least output. The falling one mirrors it.
    """
    rise, start, stop_min = _completed(unit.ramp_up, unit.start_ramp, nominal, hours)
    fall, stop, start_min = _completed(unit.ramp_down, unit.stop_ramp, nominal, hours)
    highest = max(unit.p_max, unit.p_prev or 0.0)
    return replace(
        unit,
        ramp_up=rise / hours if unit.ramp_up is None and rise < highest else unit.ramp_up,
        ramp_down=fall / hours if unit.ramp_down is None and fall < highest else unit.ramp_down,
        start_ramp=start if start < highest else None,
        stop_ramp=stop if stop < highest else None,
        start_min=start_min if _is_above(start_min, unit.p_min) else None,
        stop_min=stop_min if _is_above(stop_min, min(unit.p_min, _given_or(unit.p_prev, math.inf))) else None,
    )


def warn_of_pypsa_ramps(units: Sequence[Generator], log: ReadingLog) -> None:
    if names := [unit.name for unit in units if _is_above(max(unit.start_min or 0, unit.stop_min or 0), unit.p_min)]:
        log.warn(
            f"As in PyPSA, {listed(names)} must give more than the minimum before a stop or at a start: "
            "ramp_limit_start_up less ramp_limit_up, or ramp_limit_shut_down less ramp_limit_down, where a missing "
            "limit is 1. If that is not meant, lower ramp_limit_start_up and ramp_limit_shut_down."
        )


def _completed(ramp: float | None, at_switch: float | None, nominal: float, hours: float) -> tuple[float, float, float]:
    """The step in one snapshot, the limit at a start or a stop, and by how much that limit exceeds the step."""
    if ramp is None and at_switch is None:
        return math.inf, math.inf, 0.0
    step, limit = nominal if ramp is None else ramp * hours, _given_or(at_switch, nominal)
    return step, limit, limit - step


def _given_or(value: float | None, default: float) -> float:
    return default if value is None else value


def _is_above(output: float, least: float) -> bool:
    return output > least * (1 + 1e-12)
