"""Whether the times in a table may be compared, which they may only if their kernels ran in one mode."""

from collections.abc import Iterable

UNKNOWN = "unknown"  # the mode of a run from a release that recorded none
_REMEDY = "To time them alike, set EELD_KERNELS=compiled and repeat the sweep with rerun=true."


def common_mode(modes: Iterable[str | None]) -> str:
    """The mode of several runs together. A run that called no kernel agrees with any other."""
    found = {mode or UNKNOWN for mode in modes} - {"unused"}
    if len(found) <= 1:
        return found.pop() if found else "unused"
    return UNKNOWN if UNKNOWN in found else "mixed"


def timing_caveat(mode: str) -> str:
    """What a reader must know before comparing the seconds of runs with this common mode. It is empty if nothing."""
    slower = "Plain kernels can be a hundred times slower than compiled ones."
    if mode == "mixed":
        return f"The seconds are not comparable, since the kernels ran in different modes. {slower} {_REMEDY}"
    if mode == UNKNOWN:
        return f"The seconds may not be comparable, since the kernels' mode is not on record for every run. {slower}"
    return ""
