"""Refusals that wait until the problem is known, because only some problems need the unused column.

The reader marks its note on such a column by the note's type. The wording of a note decides nothing.
"""

from eeld.errors import EeldError
from eeld.formats.log import WARNING
from eeld.model.system import System


class UnreadRamp(str):
    """A note on a column that was not read, and that may be a ramp limit."""


class UnreadReserve(str):
    """A note on a column that was not read, and that may limit each unit's reserve."""


def refuse_unread_ramps(system: System, periods: int) -> None:
    """Raise an error if there are several periods, and the system's table had a ramp limit that was not read."""
    for note in system.notes:
        if isinstance(note, UnreadRamp) and periods > 1:
            raise EeldError(f"{system.name}, over {periods} periods: {note.removeprefix(WARNING)}")


def refuse_unread_reserve(system: System) -> None:
    """Raise an error if the system's table had a limit on reserve that was not read. Call it when one is asked for."""
    for note in system.notes:
        if isinstance(note, UnreadReserve):
            raise EeldError(f"{system.name}, with a reserve: {note}")
