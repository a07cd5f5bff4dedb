"""Unused columns about starts and stops: a warning without commitment, and a refusal with it."""

import re

from eeld.formats.headers.commitment import spells_commitment
from eeld.formats.headers.meanings import Topic, words
from eeld.formats.log import listed
from eeld.formats.table.columns import Column
from eeld.formats.table.selection import state_of
from eeld.formats.table.unused.columns import UnusedColumns
from eeld.model.switching import COMMITMENT_OPTION

_READINGS = {  # by the words of a header
    r"start|\b(su|hot|cold|warm)\b": {"a cost of a start": "start_cost", "the most output at a start": "start_ramp"},
    r"shut|stop|\bsd\b": {"a cost of a stop": "stop_cost", "the most output before a stop": "stop_ramp"},
    "cold": {"the hours off from which a start is cold": "cold_after"},
    r"(min|\b)(up|on)\b": {"the minimum hours on": "min_up"},
    r"(?<!shut )(min|\b)(down|dn|off)\b": {"the minimum hours off": "min_down"},
    "ini|on off|status": {"the initial state, 1 or 0": "initial_on", "the initial hours on or off": "initial_hours"},
    "must": {"1 where a unit is never off": "must_run"},
    r"commit|\buc\b": {"1 where a unit may be off": "committable"},
}


def warn_of_commitment_data(unused: UnusedColumns) -> None:
    """Warn if columns such as start costs or minimum up times show that the table is meant for unit commitment."""

    def allows_it(column: Column) -> bool:
        if "must" in column.label.lower():
            return any(state_of(cell) is False for cell in column.cells)
        return _holds_data(column)

    about = [c for c, topic in unused.topics.items() if topic is Topic.SWITCHING or spells_commitment(c.header)]
    if columns := list(filter(allows_it, about)):
        unused.log.warn(
            f"By {listed([column.short for column in columns], 4)}, units may be switched off. Here each runs at its "
            f"p_min or above, and pays its constant cost, unless you add {COMMITMENT_OPTION}."
        )


def check_leftovers(unused: UnusedColumns) -> None:
    """Refuse a column about starts and stops whose header does not settle what it gives."""
    for column, topic in unused.topics.items():
        if topic is Topic.SWITCHING and _holds_data(column) and column not in unused.refused:
            text = re.sub(r"start ?up", "start", words(column.label))
            readings = [one for mark, some in _READINGS.items() if re.search(mark, text) for one in some.items()]
            choices = {f"For {case}": {column: field} for case, field in readings if field not in unused.fields}
            unused.refuse([column], "it may be commitment data, but its header does not say which", choices)


def _holds_data(column: Column) -> bool:
    return any(column.sizes) or any(map(state_of, column.cells))
