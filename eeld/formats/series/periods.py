"""What load profiles and dispatches share: the usual headers, and lone columns of numbers."""

import re
from dataclasses import replace

from eeld.formats.cells.grid import CellGrid
from eeld.formats.cells.numbers import counts_up, is_numeric

LOAD = re.compile(r"demand|load|last\b|bedarf|charge|carga|consum|^p_?[dl]\b|^p_set", re.IGNORECASE)
TIME = re.compile(
    r"hours?(ending|ofday)?|hr|he|h|t|time(stamp|step)?|date(time)?|periods?|step|interval|snapshots?|day|month|year"
    r"|index|no|stunde|zeit|heure|hora"
)
WEEKDAY = re.compile(r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|day ?\d+", re.IGNORECASE)
POWER = re.compile(r"(?<![a-z])([kmg]w)(h(?!/h))?h?(?![a-z])", re.IGNORECASE)
OTHER_QUANTITY = re.compile(r"price|cost|wind|solar|pv|temp|gen|reserve")
PLACE = "(zones?|bus|node|area|region)"
PLACE_COLUMN = re.compile(rf"(load)?{PLACE}(id|i|no|number|name)?")


def rejoin_decimals(grid: CellGrid) -> CellGrid:
    """One column of numbers such as 410,5 that was split at its commas, whole again."""
    if grid.separator != "," or max(map(len, grid.rows)) != 2:
        return grid
    numbers = [row for row in grid.rows if is_numeric(row[0])]
    pairs = [row for row in numbers if len(row) == 2]
    headed = any(len(row) == 2 and not any(map(is_numeric, row)) for row in grid.rows)
    if headed or len(numbers) < 2 or not all(re.fullmatch(r"[-−]?[\d.]+,\d+(\.\d+)?", ",".join(row)) for row in pairs):
        return grid
    if len(pairs) == len(numbers) and (
        counts_up([row[0] for row in pairs[:2]]) or {row[0] for row in pairs} == set(map(str, range(1, len(pairs) + 1)))
    ):
        return grid
    rows = [[",".join(row)] for row in grid.rows]
    return replace(grid, rows=rows, separator=";") if all(is_numeric(",".join(row)) for row in pairs) else grid
