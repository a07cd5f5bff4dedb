"""Which units are on, as text for a terminal: an on/off chart, and the counts of starts and stops."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from eeld.model.fleet import Flags
from eeld.model.system import System
from eeld.reports.text import counted, period_word, span, text_table

_MOST_ROWS = 40
_MOST_PERIODS = 96
_TICK = 6  # periods between the numbers above the chart


def on_off_chart(system: System, on: Flags) -> str | None:
    """A row for each unit, with a mark for each period, or None if that does not fit a screen.

    In a large fleet, units with the same statuses share a row.
    """
    periods, units = on.shape
    if not 1 < periods <= _MOST_PERIODS:
        return None
    marks = ["".join(own) for own in np.where(on.T, "#", ".").tolist()]
    rows = list(zip(system.unit_names, marks, strict=True))
    if units > _MOST_ROWS:
        alike = defaultdict(list)
        for name, own in rows:
            alike[own].append(name)
        rows = [(first + f" and {len(rest):,} more" * bool(rest), own) for own, (first, *rest) in alike.items()]
    if len(rows) > _MOST_ROWS:
        return None
    numbers = "".join(str(period + 1).ljust(_TICK) for period in range(0, periods, _TICK))
    return text_table([period_word(system), numbers], rows) + "\n# is on, and . is off."


def periods_on(on: Flags) -> str:
    """The periods in which one unit is on, as in "1 to 5, 9", or "none"."""
    first, after = np.flatnonzero(np.diff(on, prepend=False, append=False)).reshape(-1, 2).T
    return ", ".join(span(ends, ".0f") for ends in zip(first + 1, after, strict=True)) or "none"


def commitment_facts(system: System, on: Flags, start_cost: str) -> Iterator[tuple[str, str]]:
    """How many units run, and what their starts and stops add to the cost."""
    commitment = system.fleet.commitment
    assert commitment is not None
    starts, stops = int(commitment.starts(on).sum()), int(commitment.stops(on).sum())
    yield "start cost", f"{start_cost} of that, for {counted(starts, 'start')} and {counted(stops, 'stop')}"
    yield "units on", f"{span(on.sum(axis=1))} of {on.shape[1]:,}"
