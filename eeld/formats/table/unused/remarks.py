"""Notes and warnings on the unused columns that are not refused."""

import re

from eeld.formats.cells.numbers import counts_up, is_blank
from eeld.formats.headers.commitment import spells_commitment
from eeld.formats.headers.meanings import Topic, words
from eeld.formats.headers.parser import squeezed
from eeld.formats.log import listed
from eeld.formats.table.columns import Column
from eeld.formats.table.selection import state_of
from eeld.formats.table.unused.columns import UnusedColumns

_TELLING = re.compile(r"min|max|limit|cap|cost|coef|price|ramp|emis|co2|nox|so2|valve|prohib|loss|rate|quad|const")


def warn_of_building(unused: UnusedColumns) -> None:
    """Warn if a column marks units as extendable, since capacities are fixed here."""
    for column in unused.topics:
        if re.search("extendable|new build", words(column.label)) and any(map(state_of, column.cells)):
            unused.log.warn(f"By {column.label}, capacity may be built. Here none is: units keep their size.")


def list_the_rest(unused: UnusedColumns) -> None:
    """Name every column that was not refused: in a warning if it may hold data, and otherwise in a note."""
    rest = [column for column in unused.columns if column not in unused.refused]
    telling = [column for column in rest if _is_telling(unused, column)]
    quiet = [column for column in rest if column not in telling and (column.header.text or any(column.cells))]
    if quiet:
        unused.log.note(f"Ignored columns: {listed([column.label for column in quiet], 40)}.")
    if telling:
        labels = [column.short for column in telling]
        unused.log.warn(
            f"Ignored columns that may hold a limit or a coefficient: {listed(labels, 40)}. "
            f"Give each its field, or the field `ignore`: {unused.table.remedy({telling[0]: 'FIELD'})}."
        )


def _is_telling(unused: UnusedColumns, column: Column) -> bool:
    """Return whether a column may hold a limit or a coefficient, and is not just a label."""
    if unused.topics.get(column, Topic.LABEL) is Topic.LABEL or all(map(is_blank, column.cells)):
        return False
    if spells_commitment(column.header):  # it has a warning of its own
        return False
    key = squeezed(column.header.label)
    numbers = column.has_numbers and not (column.index < 2 and counts_up(column.cells))
    has_digits = any(re.search(r"\d", cell) for cell in column.cells)
    return numbers or bool(_TELLING.search(key) and has_digits) or key in ("status", "pnomextendable")
