"""A dispatch to audit, with the digits that were printed: pasted numbers, a table, or the JSON of `eeld solve`."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from eeld.errors import EeldError
from eeld.formats import limits
from eeld.formats.cells.grid import CellGrid, split
from eeld.formats.cells.numbers import Exact, Notation, counts_up, is_numeric, readings, tidy
from eeld.formats.cells.text import decode, read_bytes
from eeld.formats.cells.workbook import is_workbook, read_sheets
from eeld.formats.headers.parser import parse_header, squeezed
from eeld.formats.log import ReadingLog, listed, quoted
from eeld.formats.series.periods import TIME, rejoin_decimals

Cell = tuple[str, str]  # its text and its place
_SUMMARY = re.compile(
    r"total|sum|loss|demand|load|cost|emission|price|lambda|balance|mismatch|gap|^p[dl]$|^generation$"
)
_OUTPUT = re.compile(r"(power|optimal)?(output|dispatch|generation|power)|pg?i?|mw|value")
_STATUS = re.compile(r"on|status")
_NAMED = re.compile(r"\b(\w++) *+[=:] *+([-+]?[\d.]*\d(?:,\d[\d.]*+)?(?:[eE][-+]?\d++)?)")
_NUMBERED = re.compile(r"(?:pg|p|g|gen|generator|unit|u)?0*([0-9]{1,6})(?:mw|pu)?")


def load_dispatch(
    source: str, unit_names: Sequence[str], periods: int, link_names: Sequence[str] = ()
) -> list[list[str]]:
    """The outputs by period and unit, in plain decimal form. `source` is a path, or the numbers themselves.

    The flows on the links end each row if the source names a link, or if its numbers fit only with them.
    """
    subject, text, sheet = _opened(source, "The dispatch")

    def read(names: Sequence[str]) -> list[list[str]]:
        reader = _Reader(list(names), periods, ReadingLog(subject))
        return reader.from_text(text) if sheet is None else reader.from_table(rejoin_decimals(sheet))

    if not link_names:
        return read(unit_names)
    if _names_a_link(_words(text, sheet), [name for name in link_names if name not in unit_names]):
        return read([*unit_names, *link_names])
    try:
        return read(unit_names)
    except EeldError:
        with suppress(EeldError):
            return read([*unit_names, *link_names])
        raise


def load_statuses(source: str, unit_names: Sequence[str], periods: int, alone: bool = False) -> list[list[str]] | None:
    """The statuses that a dispatch gives beside its outputs, by period and unit, or None if it gives none.

    They stand under names such as "G1 on", in a column "on" of a table by unit, or under the "commitment" of JSON.
    A source that has the statuses `alone` may also give them in any form that a dispatch can have.
    """
    subject, text, sheet = _opened(source, "The commitment")
    reader = _Reader(list(unit_names), periods, ReadingLog(subject))
    if _is_json(text):
        return reader.statuses_from_json(text)
    if re.search(r"\b(on|status)\b", _words(text, sheet).replace("_", " "), re.IGNORECASE):
        grid = rejoin_decimals(split(text, reader.log) if sheet is None else sheet)
        if statuses := reader.statuses_from_table(grid):
            return statuses
    if not alone:
        return None
    return reader.from_text(text) if sheet is None else reader.from_table(rejoin_decimals(sheet))


def _opened(source: str, pasted: str) -> tuple[str, str, CellGrid | None]:
    """How messages name the source, and either its text or its sheet."""
    is_file = _is_file(source)
    log = ReadingLog(source if is_file else pasted)
    data = read_bytes(Path(source), log) if is_file else b""
    text = "" if is_workbook(data) else decode(data, None, log) if is_file else source
    is_words = not is_file and not _is_json(text) and not is_numeric(source)
    if is_words and re.fullmatch(r"[^\n,;]*\.[A-Za-z]{1,5}|[^\d]*", source):
        raise log.fatal("", f"{quoted(source)} is neither a file nor a list of numbers.")
    return log.subject, text, None if text else _dispatch_sheet(read_sheets(data, log), log)


def _words(text: str, sheet: CellGrid | None) -> str:
    return text if sheet is None else " ".join(cell for row in sheet.rows for cell in row)


def _is_json(text: str) -> bool:
    return text.lstrip().startswith("{") and '"' in text


def _names_a_link(text: str, link_names: Sequence[str]) -> bool:
    """A name that is a number does not count, since it may be an output or an hour."""
    if _is_json(text):
        return bool(re.search(r'"link_flows"\s*:\s*\[', text))
    names = [re.escape(name) for name in link_names if not is_numeric(name)]
    return any(re.search(rf"(?<!\w){name}(?!\w)", text, re.IGNORECASE) for name in names)


def _dispatch_sheet(grids: list[CellGrid], log: ReadingLog) -> CellGrid:
    named = [grid for grid in grids if re.search("dispatch|schedule", f"{grid.sheet}", re.IGNORECASE)] or grids
    if len(named) > 1:
        raise log.fatal("", f"it has the sheets {listed([repr(g.sheet) for g in named])}. Name one of them Dispatch.")
    return named[0]


def _as_rows(values: Any) -> list[Any]:
    return values if isinstance(values, list) and values and isinstance(values[0], list) else [values]


def _is_file(source: str) -> bool:
    try:
        return bool(source.strip()) and Path(source).expanduser().exists()
    except (OSError, ValueError, RuntimeError):
        return False


class _Reader:
    def __init__(self, names: list[str], periods: int, log: ReadingLog) -> None:
        self.names, self.periods, self.log = names, periods, log
        self.size = len(names) * periods
        self.wanted = f"{len(names)} units" + (f" in each of {periods} periods" if periods > 1 else "")
        self.exact = {name: at for at, name in enumerate(names)}
        self.loose = {squeezed(name): at for at, name in enumerate(names)}

    def from_text(self, text: str) -> list[list[str]]:
        if _is_json(text):
            return self.from_json(text)
        rows = self.from_bare_numbers(text) or self.from_named_numbers(text)
        return rows or self.from_table(rejoin_decimals(split(text, self.log)))

    def _answer(self, text: str) -> dict[str, Any]:
        with suppress(ValueError, RecursionError):
            if "dispatch" in (answer := json.loads(text, parse_float=Exact, parse_int=Exact)):
                return answer
        raise self.log.fatal("", 'it is not JSON with a "dispatch" key, as `eeld solve --json` writes.')

    def statuses_from_json(self, text: str) -> list[list[str]] | None:
        if (statuses := self._answer(text).get("commitment")) is None:
            return None
        rows = [row if isinstance(row, list) else [row] for row in _as_rows(statuses)]
        return [[str(int(status) if isinstance(status, bool) else status) for status in row] for row in rows]

    def statuses_from_table(self, grid: CellGrid) -> list[list[str]] | None:
        for view in (grid, grid.transposed(self.log)):
            for at, row in enumerate(view.rows[:20]):
                named = [re.fullmatch(r"(?i)(.+)[ _](?:on|status)", label) for label in row]
                units = [match[1] if match else "" for match in named]
                if places := self._places(units):
                    if cells := self._under(view, at, places):
                        return self._digits(cells, grid.separator)
                    raise self.log.fatal(view.place(at), f"it does not give a status of 1 or 0 for {self.wanted}.")
                if any(unit in self.exact for unit in units):
                    lacking = listed([name for name in self.names if name not in units], 4)
                    raise self.log.fatal(view.place(at), f"it has statuses, but none for {lacking}. Give all or none.")
                if self.periods == 1 and (places := self._places(row)):
                    for line, own in enumerate(view.rows):
                        if _STATUS.fullmatch(squeezed(own[0])):
                            cells = list(zip(_at(own, places), (view.place(line, at) for at in places), strict=True))
                            return self._digits(cells, grid.separator)
        return None

    def from_json(self, text: str) -> list[list[str]]:
        answer = self._answer(text)
        rows = _as_rows(answer["dispatch"])
        for field in ("storage", "link_flows"):
            more = _as_rows(answer.get(field))
            if len(more) == len(rows) and all(isinstance(row, list) for row in rows + more):
                rows = [row + rest for row, rest in zip(rows, more, strict=True)]
        if len(rows) != self.periods or not all(isinstance(row, list) and len(row) == len(self.names) for row in rows):
            raise self.log.fatal("", f'its "dispatch" is not a list of the outputs of {self.wanted}.')
        return self._digits([(value if isinstance(value, str) else "null", "") for row in rows for value in row], ",")

    def from_bare_numbers(self, text: str) -> list[list[str]] | None:
        """Numbers with no names. Their count says whether a comma parts them or is a decimal mark."""
        if len(text) > 40 * limits.CELLS or text.count(",") + text.count(" ") + text.count("\n") > 2 * limits.CELLS:
            raise self.log.fatal("", limits.too_many("numbers", limits.CELLS))
        text = re.sub(r"(?i)^\W{0,5}(?:array|(?:[px]g?|dispatch)\*? ?=)|\b(?:mw|p\.?u)\b\.?", " ", tidy(text))
        text = re.sub(r"[()\[\]{}\"|&]", " ", text).strip().removesuffix(".")
        if ";" in text and text.count(";") + 1 == self.size:  # each number may then be grouped by spaces
            text = re.sub(r"(?<=\d) (?=\d{3}(?!\d))", "", text)
        counts = []
        for comma, separator in ((",", ","), (r",(?!\d)|(?<!\d),", ";")):
            lines = [[word for word in re.split(rf"[\s;]+|{comma}", line) if word] for line in text.split("\n")]
            lines = [line for line in lines if line]
            words = [word for line in lines for word in line]
            if not all(map(is_numeric, words)):
                continue
            spaced = separator == "," and re.search(r"\d,\d", text) and re.search(r"\d,?[ ;\t]++[-\d]", text)
            mixed = spaced and not re.search(r"\.\d++,-?\d*+\.", text)  # 0.1,0.2 is two numbers for sure
            numbered = len(lines) > 1 and counts_up(_by_size([line[0].partition(",")[0] for line in lines]))
            if len(words) == self.size and not mixed and not (numbered and separator == ";" and "," in text):
                if len(lines) == len(self.names) != self.periods and {len(line) for line in lines} == {self.periods}:
                    words = [word for period in zip(*lines, strict=True) for word in period]  # a row for each unit
                elif self.periods > 1 and len({len(line) for line in lines}) > 1 and len(lines) == self.periods:
                    return None
                return self._digits([(word, "") for word in words], separator)
            counts += [] if mixed else [len(words)]
        if counts and "\n" not in text:
            raise self.log.fatal("", f"it has {counts[0]} numbers for {self.wanted}.")
        return None

    def from_named_numbers(self, text: str) -> list[list[str]] | None:
        """As in P1 = 400, P2 = 250."""
        pairs = _NAMED.findall(tidy(text)) if self.periods == 1 else []
        places = self._places([name for name, _ in pairs])
        return self._digits([(pairs[at][1], "") for at in places], ";") if places else None

    def from_table(self, grid: CellGrid) -> list[list[str]]:
        flipped = grid.transposed(self.log)
        for view in (grid, flipped):
            for at, row in enumerate(view.rows[:20]):
                if (places := self._places(row)) and (cells := self._under(view, at, places)):
                    return self._digits(cells, grid.separator)
        for view in (grid, flipped):
            if cells := self._unnamed(view):
                return self._digits(cells, grid.separator)
        count = sum(is_numeric(cell) for row in grid.rows for cell in row)
        raise self.log.fatal(
            "",
            f"its {count} numbers do not make a table of {self.wanted}. Give a row for each period and a column for "
            f"each unit, under the names {listed(self.names, 4)}.",
        )

    def _places(self, labels: list[str]) -> list[int]:
        """The place of each unit among the labels, if they hold every unit's name or number once."""
        bare = [squeezed(parse_header(label).label if "(" in label or "[" in label else label) for label in labels]
        numbers = [
            _NUMBERED.fullmatch(key) if label.isdigit() or not is_numeric(label) else None
            for label, key in zip(labels, bare, strict=True)
        ]
        for units in (
            [self.exact.get(label, self.exact.get(label.removeprefix("'"))) for label in labels],
            [self.loose.get(key) if not is_numeric(label) else None for label, key in zip(labels, bare, strict=True)],
            [int(match[1]) - 1 if match else None for match in numbers],
        ):
            found = sorted((unit, at) for at, unit in enumerate(units) if unit is not None)
            if [unit for unit, _ in found] == list(range(len(self.names))):
                return [at for _, at in found]
        return []

    def _under(self, grid: CellGrid, header: int, places: list[int]) -> list[Cell]:
        """The outputs below a row that names the units."""
        full = [
            at
            for at in range(header + 1, len(grid.rows))
            if any(is_numeric(cell) for cell in _at(grid.rows[at], places))
        ]
        labels = {at: [squeezed(parse_header(cell).label) for cell in grid.rows[at][: min(*places, 20)]] for at in full}
        outputs = {at for at in full if any(map(_OUTPUT.fullmatch, labels[at]))}
        rows = [at for at in full if at in outputs or not any(map(_SUMMARY.search, labels[at]))]
        if len(rows) > self.periods == 1:
            rows = sorted(outputs)
        if len(rows) != self.periods:
            return []
        for at in rows:
            if len(grid.rows[at]) != len(grid.rows[header]) and (
                grid.separator == " " or any(grid.rows[at][len(grid.rows[header]) :])
            ):
                return []
        if 0 not in places:
            rows = _by_hour(grid, rows)
        return [
            (cell, grid.place(at, place))
            for at in rows
            for cell, place in zip(_at(grid.rows[at], places), places, strict=True)
        ]

    def _unnamed(self, grid: CellGrid) -> list[Cell]:
        """The outputs in the system's order, once hours and totals are set aside."""
        rows = [at for at, row in enumerate(grid.rows) if any(map(is_numeric, row))]
        above = grid.rows[rows[0] - 1] if rows and rows[0] else []
        rows = [
            at
            for at in rows
            if not _SUMMARY.search(squeezed(grid.rows[at][0])) or _OUTPUT.fullmatch(squeezed(grid.rows[at][0]))
        ]
        widths = {len(grid.rows[at]) for at in rows}
        if len(rows) != self.periods or len(widths) != 1:
            return []
        columns = [place for place in range(widths.pop()) if any(is_numeric(grid.rows[at][place]) for at in rows)]
        if len(above) == len(grid.rows[rows[0]]):
            keys = [squeezed(parse_header(cell).label) for cell in above]
            columns = [
                place for place in columns if not _SUMMARY.search(keys[place]) and not TIME.fullmatch(keys[place])
            ]
            known = [(at, self.loose[keys[place]]) for at, place in enumerate(columns) if keys[place] in self.loose]
            if len(self.loose) == len(self.names) and any(at != unit for at, unit in known):
                return []  # some names are the system's, in another order
        if (
            len(columns) == len(self.names) + 1
            and self.periods > 1
            and counts_up([grid.rows[at][columns[0]] for at in rows])
        ):
            columns = columns[1:]
        if len(columns) != len(self.names):
            return []
        rows = rows if 0 in columns else _by_hour(grid, rows)
        return [(grid.rows[at][place], grid.place(at, place)) for at in rows for place in columns]

    def _digits(self, cells: list[Cell], separator: str) -> list[list[str]]:
        texts = [text for text, _ in cells if not isinstance(text, Exact)]
        # Outputs are printed to three decimals more often than grouped in thousands, so a lone mark is the decimal one.
        marks = {mark for mark in ".," if any(mark in text for text in texts)}
        notation = Notation.of(texts, separator, None)
        if notation.mark is None and len(marks) == 1 and (marks == {"."} or all("," in text for text in texts)):
            notation = Notation(marks.pop())
        numbers = []
        for text, place in cells:
            try:
                numbers.append(str(notation.digits(text)).removeprefix("+"))
                if not abs(float(numbers[-1])) < 1e30 or re.search(r"[eE][+-]?\d{4}", numbers[-1]):
                    raise ValueError("is out of range")
                numbers[-1] = readings(numbers[-1]).get(".", numbers[-1])
            except ValueError as error:
                self.log.fault(place, f"{quoted(text)} {error}. Write outputs as in 1250 or 1250.5.")
        self.log.check()
        return [numbers[start : start + len(self.names)] for start in range(0, self.size, len(self.names))]


def _by_size(numbers: list[str]) -> list[str]:
    return sorted(numbers, key=lambda number: (len(number), number))


def _by_hour(grid: CellGrid, rows: list[int]) -> list[int]:
    """The rows in the order of their first cells, if those number the periods."""
    hours = [grid.rows[at][0] for at in rows]
    if counts_up(_by_size(hours)):
        return sorted(rows, key=lambda at: int(grid.rows[at][0]))
    return rows


def _at(row: list[str], places: list[int]) -> list[str]:
    return [row[place] if place < len(row) else "" for place in places]
