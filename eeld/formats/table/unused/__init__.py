"""Unused columns: every column of a table of units is read, refused, or named to the user."""

from eeld.formats.log import ReadingLog
from eeld.formats.table.columns import Fields
from eeld.formats.table.layout import Table
from eeld.formats.table.unused import costs, limits, remarks, switching
from eeld.formats.table.unused.columns import UnusedColumns


def check_unused_columns(
    table: Table, fields: Fields, letters_settled: bool, commitment: bool | None, log: ReadingLog
) -> None:
    """Log a fault, a warning or a note for every column of the table that is not among the `fields`.

    The order matters, since a column that one check refuses is hidden from the later ones. The cost cannot be judged
    until the lettered columns are settled.
    """
    unused = UnusedColumns(table, fields, letters_settled, log)
    limits.check_shares(unused)
    if letters_settled:
        costs.check_pairs(unused)
        costs.check_blocks(unused)
        costs.check_points(unused)
        costs.check_fuel(unused)
        costs.check_leftovers(unused)
        limits.check_capacity(unused)
        limits.check_limits(unused)
        limits.check_ramps(unused)
        costs.check_partial_cost(unused)
    limits.mention_reserve(unused)
    if commitment:
        switching.check_leftovers(unused)
    elif commitment is None:
        switching.warn_of_commitment_data(unused)
    remarks.warn_of_building(unused)
    remarks.list_the_rest(unused)
    if sum("--columns" in fault for fault in log.faults) > 1:
        log.faults[-1] += "\n    Take one option for each fault, and give them together."
