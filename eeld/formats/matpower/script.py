"""Follows the statements of a MATPOWER case, to find the matrices that they leave."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from eeld.formats import limits
from eeld.formats.log import ReadingLog, listed, quoted
from eeld.formats.matpower.branches import Branches
from eeld.formats.matpower.matlab import Matrix, Statement, UnsupportedError, Workspace, statements

_INDICES = {  # what each of MATPOWER's idx_ functions returns, in order
    "idx_bus": "PQ=1 PV=2 REF=3 NONE=4 BUS_I=1 BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "idx_gen": "GEN_BUS=1 PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "idx_brch": "F_BUS=1 T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF=14 QF PT QT MU_SF MU_ST "
    "ANGMIN=12 ANGMAX",
    "idx_cost": "PW_LINEAR=1 POLYNOMIAL=2 MODEL=1 STARTUP SHUTDOWN NCOST COST",
}
_NAME = r"[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+"
_ASSIGNMENT = re.compile(rf"({_NAME})\s*+([({{][^=]*+)?=(?!=)\s*+(.*)", re.DOTALL)
_FUNCTION = re.compile(r"function\b\s*+(?:\[?\s*+(\w++)\s*+\]?\s*+=)?")
_INDEX_CALL = re.compile(r"\[([\w\s,~]*+)\]\s*=\s*(idx_\w+)(?:\(\))?")
_IDLE = re.compile(r"define_constants(\(\))?|clc|close all|tic|toc|(format|warning|more)( \w+)?|save( +[\w./'-]+)+")
_OUTPUT = re.compile(r"(save|savecase|disp|display|fprintf|printf|warning)\s*+\((?P<arguments>.*)\)", re.DOTALL)
_SIDE_EFFECTS = re.compile(r"\b(eval|evalc|evalin|assignin|feval|load|run|source)\b|(?<![=<>~!])=(?!=)")
_TEXT = re.compile(r"'[^'\n]*'|\"[^\"\n]*\"")


def _indices(function: str) -> dict[str, float]:
    """Return the names and values that one of MATPOWER's idx_ functions defines."""
    values: dict[str, float] = {}
    value = 0
    for entry in _INDICES.get(function, "").split():
        name, _, given = entry.partition("=")
        values[name] = value = int(given or value + 1)
    return values


class Script:
    """Follows the file's assignments. Whatever could change the data is applied or refused.

    The data are the matrices named in `widths`, which gives the least number of columns of each.
    """

    def __init__(self, widths: Mapping[str, int], log: ReadingLog) -> None:
        self.widths, self.log, self.prefix = widths, log, "mpc."
        self.space = Workspace({key: at for function in _INDICES for key, at in _indices(function).items()}, log)
        self.lines: dict[str, list[int]] = {}
        self.others: set[str] = set()
        self.applied: list[str] = []

    def run(self, text: str) -> None:
        """Follow every statement of the text, and raise an error that lists those which cannot be followed."""
        ended = local = False
        branches = Branches(self.space.holds)
        for index, statement in enumerate(statements(text, self.log)):
            self.space.count(1)
            code = statement.text.strip()
            function = _FUNCTION.match(code)
            local = local or bool(function and index)
            if local:  # only a call could reach it, but a nested function shares the case with its caller
                if not function and re.match(rf"\W*+({re.escape(self.prefix[:-1]) or '|'.join(self.widths)})\b", code):
                    self._refuse(statement)
            elif function:
                self.prefix = f"{function[1]}." if function[1] else ""  # version 1 returns the matrices themselves
            else:
                try:
                    code = branches.reached(code)
                    if code == "return" and not self.log.faults:
                        break
                    if code in ("end", "endfunction") and not ended:
                        ended = True
                    elif code and not self._is_idle(code):
                        self._follow(Statement(statement.line, code))
                except UnsupportedError:
                    self._refuse(statement)
        else:
            if branches.open:
                self.log.fault("", "an `if` or a loop has no `end`. Is the file cut short?")
        self.log.check()
        if self.applied:
            self.log.note(f"Applied the code that changes the data: {listed(self.applied, 5)}.")

    def value(self, field: str) -> Matrix:
        """Return a field of the case.

        It is empty if the file does not set it, or sets it by code that was not followed.
        """
        return self.space.variables.get(self.prefix + field, np.zeros((0, 0)))

    def matrix(self, field: str) -> Matrix:
        """Return one of the data matrices, and log a fault if it is missing or has too few columns."""
        name, width = self.prefix + field, self.widths[field]
        matrix = self.value(field)
        if not matrix.size:
            advice = (
                "A power-flow case has no costs: add them" if field == "gencost" else "Is this a MATPOWER case? Add it"
            )
            self.log.fault("", f"{name} is missing or empty. {advice}.")
        elif matrix.shape[1] < width:
            self.log.fault(self.place(field, 0), f"{name} has {matrix.shape[1]} columns, and needs at least {width}.")
        return matrix

    def place(self, field: str, row: int, column: int | None = None) -> str:
        lines = self.lines[self.prefix + field]
        where = f"line {lines[min(row, len(lines) - 1)]}"
        return where if column is None else f"{where}, column {column + 1} of {field}"

    def _is_idle(self, code: str) -> bool:
        """Return whether a statement cannot change the data, because it only prints or saves, for example."""
        if call := _OUTPUT.fullmatch(code):
            return not _SIDE_EFFECTS.search(_TEXT.sub("", call["arguments"]))
        return bool(_IDLE.fullmatch(code[:500])) or (code.split()[0] == "clear" and not self.lines)

    def _refuse(self, statement: Statement) -> None:
        advice = "Run the case in MATLAB or Octave, and write it out with savecase."
        shown = quoted(" ".join(statement.text[:200].split()))
        self.log.fault(f"line {statement.line}", f"{shown} may change the data, and cannot be applied. {advice}")

    def _follow(self, statement: Statement) -> None:
        """Apply one assignment, or raise UnsupportedError."""
        if call := _INDEX_CALL.fullmatch(statement.text):
            self._name_columns(call[1].replace(",", " ").split(), call[2])
            return
        assignment = _ASSIGNMENT.fullmatch(statement.text)
        if not assignment or (assignment[1] + "." == self.prefix and assignment[3] not in ("struct", "struct()", "[]")):
            raise UnsupportedError
        name, subscripts, value = assignment.groups()
        field = name.removeprefix(self.prefix).partition(".")[0] if name.startswith(self.prefix) else ""
        if name + "." == self.prefix and self.lines:
            raise UnsupportedError
        if field not in self.widths:
            self.others.add(field)
            self._follow_other(name, subscripts, value, bool(self.prefix and field not in ("", "baseMVA")))
        elif name != self.prefix + field:
            raise UnsupportedError
        elif not subscripts and value[:1] + value[-1:] == "[]" and value.count("]") == 1 and name not in value:
            self._read_matrix(name, value[1:-1], statement)
        else:
            self._assign(name, subscripts, value)
            self.lines.setdefault(name, [statement.line])
            self.applied.append(f"line {statement.line} {quoted(' '.join(statement.text[:200].split()))}")

    def _follow_other(self, name: str, subscripts: str | None, value: str, unused: bool) -> None:
        """Assign a variable that is no part of the data.

        If its value cannot be worked out it is dropped, which is a fault only if the data is later computed from it.
        """
        if _SIDE_EFFECTS.search(_TEXT.sub("", value + (subscripts or ""))):
            raise UnsupportedError
        try:
            if unused or len(value) > limits.CODE_TOKENS // 10:
                raise UnsupportedError
            self._assign(name, subscripts, value)
        except UnsupportedError:
            self.space.variables.pop(name, None)

    def _assign(self, name: str, subscripts: str | None, value: str) -> None:
        if subscripts:
            self.space.assign(name, subscripts, self.space.evaluate(value))
        else:
            self.space.variables[name] = self.space.evaluate(value)

    def _name_columns(self, names: list[str], function: str) -> None:
        values = list(_indices(function).values())
        for at, name in enumerate(names):
            self.space.variables.pop(name, None)
            if at < len(values):
                self.space.variables[name] = np.full((1, 1), float(values[at]))

    def _read_matrix(self, name: str, body: str, statement: Statement) -> None:
        """Store a matrix literal with the line number of each row. Short rows are padded with NaN."""
        if (
            body.count("\n") + body.count(";") > limits.CELLS
            or len(body.replace(",", " ").split(None, limits.CELLS)) > limits.CELLS
        ):
            raise self.log.fatal(f"line {statement.line}", limits.too_many("numbers in a matrix", limits.CELLS))
        rows, lines = [], []
        is_plain = body.isascii() and "_" not in body  # Python would take 1_000 and other digits
        for down, words in self.space.rows(body):
            lines.append(statement.line + down)
            rows.append(self._row(words, lines[-1], is_plain))
        lengths = [len(row) for row in rows]
        usual, width = int(np.bincount(lengths or [0]).argmax()), max(lengths, default=0)
        for line, length in zip(lines, lengths, strict=True):
            if length != usual and not name.endswith("gencost"):  # whose rows say how long they are
                self.log.fault(f"line {line}", f"it has {length} numbers, and the other rows of {name} have {usual}.")
        self.space.spend(width * len(rows))
        padded = [row + [math.nan] * (width - len(row)) for row in rows]
        self.space.variables[name], self.lines[name] = (
            np.array(padded).reshape(len(rows), width),
            lines or [statement.line],
        )

    def _row(self, words: list[str], line: int, is_plain: bool) -> list[float]:
        if is_plain:
            with suppress(ValueError):
                return list(map(float, words))
        return [self._element(word, line, at) for at, word in enumerate(words, 1)]

    def _element(self, word: str, line: int, column: int) -> float:
        try:
            return self.space.number(word)
        except UnsupportedError:
            self.log.fault(f"line {line}, column {column} of the row", f"{quoted(word)} is not a number.")
            return math.nan
