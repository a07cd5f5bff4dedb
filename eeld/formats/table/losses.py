"""Reads the coefficients of Kron's loss formula from a table: B, and B0 and B00 if they are there."""

import math
import re

from eeld.formats.cells.grid import SPACES, CellGrid
from eeld.formats.cells.measures import POWERS
from eeld.formats.cells.numbers import Exact, Notation, tidy, times
from eeld.formats.headers.parser import squeezed
from eeld.formats.log import ReadingLog, listed, quoted
from eeld.formats.options import Reading
from eeld.formats.remedies import option
from eeld.formats.table.loss_rows import BASE, LossRow, loss_rows, part_named
from eeld.formats.table.quantities import cell_number
from eeld.model.system import Losses, System

_PER_UNIT = re.compile(r"per[ -]unit|\bp\.? ?u\b", re.IGNORECASE)
_MOST_LOST = 0.3  # of the generation, with every unit in the middle of its range


def read_losses(grid: CellGrid, system: System, in_service: list[bool], reading: Reading, log: ReadingLog) -> Losses:
    """Read B, B0 and B00 from a grid, and return them in the system's unit of power and in the order of its units.

    `in_service` has a flag for each unit of the table of units, since the matrix may include those that are left out.
    """
    rows, titles, heading = loss_rows(grid, system, log)
    log.check()
    matrix = [row for row in rows if row.part == "B"]
    sizes = dict.fromkeys((len(in_service), len(system.generators)))
    matrix = next((cut for size in sizes if len(cut := _unnumbered(matrix, size)) != len(matrix)), matrix)
    width = max((len(row.cells) for row in matrix), default=0)
    size = next((size for size in sizes if width == size or (width == size + 1 and _counts(matrix[:size]))), None)
    beside = width - 1 in sizes and part_named(heading[-1] if heading else "") == "B0" and size is None
    size = width - 1 if beside else size
    if size is None or not size <= len(matrix) <= size + 2:
        shape = f"{len(matrix)} rows of up to {width} numbers"
        raise log.fatal(
            grid.place(None), f"B has {shape}. It needs {len(in_service)} by {len(in_service)}, a row for each unit."
        )
    texts = (text for row in rows for _, text in row.cells if not isinstance(text, Exact))
    notation = Notation.of(texts, grid.separator, reading.decimal)

    def numbers(row: LossRow) -> list[float]:
        cells = row.cells[1:] if width > size and not beside and row in square else row.cells
        return [times(cell_number(text, notation, grid.place(row.at, at), log), row.factor) for at, text in cells]

    square, rest = matrix[:size], matrix[size:]
    for row in rest:  # unlabelled rows after B
        row.part = "B00" if len(row.cells) == 1 and (size > 1 or row is not rest[0]) else "B0"
        if row.factor != 1 or row.label or "=" in row.title:
            advice = f"label this row {row.part}, with its own power of ten if it has one, or remove it."
            log.fault(grid.place(row.at), advice)
        elif row.title:
            log.warn(f"The numbers under {quoted(row.title)} in {log.subject} were read as {row.part}.")
    _check_loose_signs([row for row in rows if row.part != "B" or len(row.cells) >= size], grid, log)
    b = [numbers(row) for row in square]
    b0 = (
        [b_row.pop() for b_row in b]
        if beside
        else [value for row in rows if row.part == "B0" for value in numbers(row)]
    )
    b00 = [value for row in rows if row.part == "B00" for value in numbers(row)]
    if len({row.factor for row in square}) > 1 and not all(row.label for row in square):
        log.fault(grid.place(None), "a power of ten stands among the rows of B. Write it before the first.")
    _check_gaps(square, size, grid, log)
    b = _filled(b, log)
    for row, values in zip(square, b, strict=True):
        if len(values) != size:
            log.fault(grid.place(row.at), f"it has {len(values)} numbers for {size} units.")
    if len(b0) not in (0, size) or len(b00) > 1:
        log.fault(grid.place(None), f"after B, give B0 as {size} numbers and B00 as one, or leave them out.")
    log.check()
    kept = [at for at in range(size) if size != len(in_service) or in_service[at]]
    across = _order(heading, size, system.unit_names, kept, log)
    down = _order([row.label for row in square], size, system.unit_names, kept, log) or across or kept
    across = across or down
    b0_labels = [row.label for row in rows if row.part == "B0"]
    b0_order = _order(b0_labels, size, system.unit_names, kept, log) or (down if beside else across)
    base = _base(" ".join(titles), system, reading, log)
    losses = Losses(
        tuple(tuple(times(b[i][j], 1 / base) for j in across) for i in down),
        tuple(b0[at] for at in b0_order) if b0 else (),
        times(b00[0], base) if b00 else 0.0,
    )
    for _, sentence in losses.faults(len(system.generators)):
        log.fault(grid.place(None), sentence)
    log.check()
    if not grid.rows[square[0].at][0].startswith("#"):  # else it is an export, in the system's own unit
        _check_size(losses, system, reading.loss_base is not None or base != 1, log)
    return losses


def _counts(rows: list[LossRow]) -> bool:
    """Return whether the first cell of each row is only that row's number."""
    return any(all(row.cells[0][1] == str(number) for number, row in enumerate(rows, first)) for first in (0, 1))


def _unnumbered(rows: list[LossRow], size: int) -> list[LossRow]:
    """Return the rows without the first, if that one only numbers the columns."""
    first = [cell for _, cell in rows[0].cells] if len(rows) > size else []
    return rows[1:] if any(first == [str(number + start) for number in range(size)] for start in (0, 1)) else rows


def _check_loose_signs(rows: list[LossRow], grid: CellGrid, log: ReadingLog) -> None:
    """Refuse a dash before a number in rows that need no empty cell. Pasting parts a minus sign from its number."""
    for row in rows if grid.separator == SPACES else ():
        for column, number in row.cells:
            if column and tidy(grid.rows[row.at][column - 1]) == "-":
                log.fault(grid.place(row.at), f"a dash stands before {number}. If it is a minus sign, close the gap.")


def _check_gaps(square: list[LossRow], size: int, grid: CellGrid, log: ReadingLog) -> None:
    """Refuse a matrix whose empty cells do not leave one of its triangles, since its numbers would slip sideways."""
    full = next((row for row in square if len(row.cells) == size), None)
    if full is None or any(len(grid.rows[row.at]) != len(grid.rows[full.at]) for row in square):
        return  # a short row has no empty cells that could be misplaced
    columns = [column for column, _ in full.cells]
    for index, row in enumerate(square):
        triangle = columns[index:] if full is square[0] else columns[: index + 1]
        if len(row.cells) < size and [column for column, _ in row.cells] != triangle:
            log.fault(grid.place(row.at), "a cell of B is empty: give a number, or 0 for none.")


def _filled(rows: list[list[float]], log: ReadingLog) -> list[list[float]]:
    """Return the symmetric matrix if the rows are one of its triangles, and otherwise the rows as they are."""
    size, lengths = len(rows), [len(row) for row in rows]
    if size > 1 and lengths in (list(range(1, size + 1)), list(range(size, 0, -1))):
        log.note("B holds one triangle, which was mirrored.")
        if lengths[0] == 1:
            return [[rows[max(i, j)][min(i, j)] for j in range(size)] for i in range(size)]
        return [[rows[min(i, j)][abs(i - j)] for j in range(size)] for i in range(size)]
    return rows


def _order(labels: list[str], size: int, names: list[str], kept: list[int], log: ReadingLog) -> list[int]:
    """Return the place of each unit among the labels, or nothing unless they name every unit.

    The units then take the places in `kept`, with a warning if a label contradicts that.
    """
    labels = [label for label in labels if part_named(label) != "B0"][-size:]
    places = {squeezed(label): at for at, label in enumerate(labels)}
    order = [places.get(squeezed(name), -1) for name in names]
    if len(places) == size and -1 not in order and len(set(order)) == len(names):
        return order
    if len(places) == size and any(found not in (-1, usual) for found, usual in zip(order, kept, strict=True)):
        log.warn(f"The labels {listed(labels)} in {log.subject} name only some units, so they were taken in order.")
    return []


def _base(titles: str, system: System, reading: Reading, log: ReadingLog) -> float:
    """Return the base of per-unit coefficients in the system's unit of power, or 1 if they are not per unit."""
    stated = BASE.search(titles)
    base = reading.loss_base or (float(stated[1] or stated[2]) if stated else None)
    if system.units.power not in POWERS:
        if base:
            log.note(
                f"The system is in {system.units.power} itself, so the loss coefficients were taken as they stand."
            )
        return 1.0
    if stated and not reading.loss_base and re.search(r"1/MW|MW\^?-1|per MW", tidy(titles)):
        base = None
    if not base and _PER_UNIT.search(titles):
        raise log.fatal("", f"the loss coefficients are per unit, on no stated base. Use {option('loss_base', '100')}.")
    if base and not 1e-9 < base < 1e9:
        raise log.fatal("", f"{quoted(base)} MVA is no base. Use {option('loss_base', '100')}.")
    if base:
        log.note(f"Loss coefficients read as per unit on {base:g} MVA.")
    return base / POWERS[system.units.power] if base else 1.0


def _check_size(losses: Losses, system: System, has_base: bool, log: ReadingLog) -> None:
    """Refuse or warn of implausible losses at mid-range, which per-unit coefficients give if read as per MW."""
    middle = [(unit.p_min + unit.p_max) / 2 for unit in system.generators]
    lost = math.fsum(
        p * b * q for p, row in zip(middle, losses.B, strict=True) for b, q in zip(row, middle, strict=True)
    )
    share = lost / (sum(middle) or math.inf)
    said = f"B loses {100 * share:.3g}% of the generation at mid-range"
    if abs(share) > _MOST_LOST and not has_base and system.units.power in POWERS:
        remedy = f"If it is per unit, use {option('loss_base', '100')}; if it is per MW after all, give a base of 1."
        raise log.fatal("", f"{said}. {remedy}")
    if abs(share) > _MOST_LOST or (share < 1e-3 and has_base):
        log.warn(f"{said}. Check the base of the loss coefficients.")
    else:
        log.note(f"Losses read from {log.subject}: {said}.")
