"""Interprets the part of MATLAB in which cases are written: assignments of matrices, and arithmetic on them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from operator import eq, ge, gt, le, lt, ne

import numpy as np
from numpy.typing import NDArray

from eeld.formats import limits
from eeld.formats.log import ReadingLog

Matrix = NDArray[np.float64]
_LEXEME = re.compile(
    r"""(?P<comment>[%#][^\n]*)|(?P<more>\.\.\.[^\n]*\n?)|(?P<text>(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*+")"""
    r"|(?P<open>[(\[{])|(?P<close>[)\]}])|(?P<end>[;,\n])"
)
_INSIDE = re.compile(_LEXEME.pattern.rpartition("|")[0])
_NUMBERS = re.compile(r"""(?:[^%#.'"()\[\]{}]++|\.(?!\.\.))*+""")  # a run in which `_INSIDE` would find nothing
_TOKEN = re.compile(
    r"\s*(\d+(?:\.(?![*/^])\d*)?(?:[eEdD][+-]?\d+)?|\.\d+(?:[eEdD][+-]?\d+)?|[A-Za-z]\w*(?:\.[A-Za-z]\w*)*|\.?[*/^']|[=~!<>]=|&&|\|\||\S)"
)
_ARITHMETIC = re.compile(r"[*/^()\[:]|[+-](?:\s|$)")
_JOINED = re.compile(r" ?(\.?[*/^]|:) ?| ?([+-]) ")
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_FUNCTIONS = {"sqrt": np.sqrt, "abs": np.abs, "sin": np.sin, "cos": np.cos, "acos": np.arccos}
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": 1.0, "false": 0.0}
_COMPARISONS = {"==": eq, "~=": ne, "!=": ne, "<": lt, "<=": le, ">": gt, ">=": ge}
_CONTINUED = "\v"  # stands for "..." and its line end, so that rows keep their line numbers
_DEEPEST = 30
_LONGEST_ELEMENT = 500
_MOST_WORK = 100 * limits.CELLS


class UnsupportedError(Exception):
    """The code uses a part of MATLAB that this reader does not interpret."""


@dataclass(frozen=True)
class Statement:
    line: int
    text: str


def statements(text: str, log: ReadingLog) -> Iterator[Statement]:
    """Yield each statement of the text with its line number, without comments."""
    if text.count("\n") > limits.CELLS:
        raise log.fatal("", limits.too_many("lines", limits.CELLS))
    text = _without_block_comments(text) + "\n"
    parts: list[str] = []
    position = depth = count = 0
    line = 1
    while match := _next_lexeme(text, position, inside=depth > 0):
        parts.append(text[position : match.start()])
        position, kind = match.end(), match.lastgroup
        depth += (kind == "open") - (kind == "close")
        count += kind in ("end", "open")
        if depth < 0:
            break
        if count > limits.CELLS:
            raise log.fatal("", limits.too_many("statements and brackets", limits.CELLS))
        if kind == "end":
            statement, parts = "".join(parts), []
            if statement.strip():
                yield Statement(line, statement.strip(" \t"))
            line += statement.count("\n") + statement.count(_CONTINUED) + (match[0] == "\n")
        elif kind != "comment":
            parts.append(_CONTINUED if kind == "more" else match[0])
    if depth:
        raise log.fatal(f"line {line}", "the brackets of this statement do not match. Is the file cut short?")


def _next_lexeme(text: str, position: int, inside: bool) -> re.Match[str] | None:
    """Find the next comment, string, bracket or end of a statement. Between brackets, numbers are skipped at once."""
    numbers = _NUMBERS.match(text, position) if inside else None
    return _INSIDE.search(text, numbers.end()) if numbers else _LEXEME.search(text, position)


def _without_block_comments(text: str) -> str:
    parts, start, depth = [], 0, 0
    for mark in re.finditer(r"^[ \t]*+[%#]([{}])[ \t]*+$", text, re.MULTILINE):
        parts.append("\n" * text.count("\n", start, mark.end()) if depth else text[start : mark.end()])
        start, depth = mark.end(), max(0, depth + (1 if mark[1] == "{" else -1))
    return "".join(parts) + ("" if depth else text[start:])


class Workspace:
    """The variables that the case has set so far.

    A variable whose value could not be worked out is absent, so any use of it raises UnsupportedError.
    """

    def __init__(self, constants: Mapping[str, float], log: ReadingLog) -> None:
        self.variables = {name: _scalar(value) for name, value in {**_CONSTANTS, **constants}.items()}
        self.log = log
        self.tokens = self.work = self.depth = 0

    def rows(self, body: str) -> Iterator[tuple[int, list[str]]]:
        """Yield each row of a matrix literal as its line offset and the texts of its elements."""
        down = 0
        for line in body.split("\n"):
            for row in line.split(";"):
                if _ARITHMETIC.search(row):
                    yield down, self._elements(row)
                elif words := row.replace(",", " ").split():
                    yield down, words
                down += row.count(_CONTINUED)
            down += 1

    def number(self, word: str) -> float:
        try:
            if word.isascii() and "_" not in word:
                return float(word)
        except ValueError:
            pass
        value = self.evaluate(word)
        if value.size != 1:
            raise UnsupportedError
        return float(value[0, 0])

    def evaluate(self, text: str) -> Matrix:
        with np.errstate(all="ignore"):
            parser = _Parser(self, text)
            value = parser.condition()
        if parser.peek():
            raise UnsupportedError
        return value

    def holds(self, text: str) -> bool:
        return _truth(self.evaluate(text))

    def assign(self, name: str, subscripts: str, value: Matrix) -> None:
        """Carry out `name(rows, columns) = value`."""
        target = self.charge(self.lookup(name)).copy()
        with np.errstate(all="ignore"):
            rows, columns = (parser := _Parser(self, subscripts)).subscripts(target)
        shape = (len(rows), len(columns))
        if parser.peek() or not (value.size == 1 or value.shape == shape or (1 in shape and value.T.shape == shape)):
            raise UnsupportedError
        target[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(shape)
        self.variables[name] = target

    def lookup(self, name: str) -> Matrix:
        if name not in self.variables:
            raise UnsupportedError
        return self.variables[name]

    def charge(self, value: Matrix) -> Matrix:
        self.spend(value.size)
        return value

    def spend(self, size: float) -> None:
        """Count an array of this size as work, and refuse a case that asks for too much."""
        self.work += int(min(size, _MOST_WORK))
        if size > limits.CELLS or self.work > _MOST_WORK:
            raise self.log.fatal("", limits.too_many("numbers to compute", limits.CELLS))

    def count(self, tokens: int) -> None:
        self.tokens += tokens
        if self.tokens > limits.CODE_TOKENS:
            raise self.log.fatal("", limits.too_many("words of code", limits.CODE_TOKENS))

    def _elements(self, row: str) -> list[str]:
        """Split a row that holds arithmetic into its elements, by MATLAB's rules for spaces."""
        self.count(len(row) // 20)
        words, depth = [""], 0
        for character in _JOINED.sub(lambda match: match[1] or match[2], " ".join(row.split())):
            depth += (character in "([") - (character in ")]")
            if character in " ," and not depth:
                words.append("")
            elif len(words[-1]) > _LONGEST_ELEMENT:
                raise UnsupportedError
            else:
                words[-1] += character
        return [word for word in words if word]


class _Parser:
    """A recursive-descent parser, which evaluates one expression as it reads it."""

    def __init__(self, workspace: Workspace, text: str) -> None:
        self.space, self.text, self.position = workspace, text, 0
        self.ends: list[int] = []

    def peek(self) -> str:
        match = _TOKEN.match(self.text, self.position)
        return match[1] if match else ""

    def take(self, expected: str = "") -> str:
        match = _TOKEN.match(self.text, self.position)
        if not match or expected not in ("", match[1]):
            raise UnsupportedError
        self.space.count(1)
        self.position = match.end()
        return match[1]

    def condition(self) -> Matrix:
        """Evaluate an expression, or comparisons of single numbers that are joined by "and" and "or"."""
        value = self._conjunction()
        while self.peek() in ("||", "|") and self.take():
            value = _scalar(_truth(self._conjunction()) | _truth(value))
        return value

    def _conjunction(self) -> Matrix:
        value = self._comparison()
        while self.peek() in ("&&", "&") and self.take():
            value = _scalar(_truth(self._comparison()) & _truth(value))
        return value

    def _comparison(self) -> Matrix:
        value = self.sequence()
        if self.peek() not in _COMPARISONS:
            return value
        compare, other = _COMPARISONS[self.take()], self.sequence()
        if value.size != 1 or other.size != 1:
            raise UnsupportedError
        return _scalar(compare(value[0, 0], other[0, 0]))

    def sequence(self) -> Matrix:
        """Evaluate an expression, or a range such as 1:3."""
        start = self._sum()
        if self.peek() != ":":
            return start
        self.take()
        stop = self._sum()
        if start.size != 1 or stop.size != 1 or not np.isfinite(stop - start).all():
            raise UnsupportedError
        self.space.spend(abs(stop[0, 0] - start[0, 0]))
        return (start[0, 0] + np.arange(max(0, int(np.floor(stop[0, 0] - start[0, 0])) + 1)))[None]

    def subscripts(self, matrix: Matrix) -> list[NDArray[np.intp]]:
        """Evaluate `(rows, columns)`, and return both as indices into the matrix, counted from 0."""
        found = []
        for size, before in zip(matrix.shape, "(,", strict=True):
            self.take(before)
            self.ends.append(size)
            index = np.arange(1.0, size + 1) if self.peek() == ":" and self.take() else self.sequence().ravel()
            self.ends.pop()
            if not np.all((index == np.floor(index)) & (index >= 1) & (index <= size)):
                raise UnsupportedError
            found.append(index.astype(np.intp) - 1)
        self.take(")")
        self.space.spend(len(found[0]) * len(found[1]))
        return found

    def _sum(self) -> Matrix:
        value = self._product()
        while self.peek() in ("+", "-"):
            value = self._apply(value, self.take(), self._product())
        return value

    def _product(self) -> Matrix:
        value = self._signed()
        while self.peek() in ("*", "/", ".*", "./"):
            value = self._apply(value, self.take(), self._signed())
        return value

    def _signed(self, exponent: bool = False) -> Matrix:
        sign = 1.0
        while self.peek() in ("+", "-"):
            sign *= -1 if self.take() == "-" else 1
        self.space.depth += 1
        try:
            if self.space.depth > _DEEPEST:
                raise UnsupportedError
            value = self._atom()
        finally:
            self.space.depth -= 1
        while not exponent and self.peek() in ("^", ".^", "'", ".'"):
            operator = self.take()
            value = value.T if "'" in operator else self._apply(value, operator, self._signed(exponent=True))
        return self.space.charge(sign * value)

    def _apply(self, left: Matrix, operator: str, right: Matrix) -> Matrix:
        """Apply an operator element by element. A matrix product, quotient or power is refused."""
        scalars = {"*": 1 in (left.size, right.size), "/": right.size == 1, "^": left.size == right.size == 1}
        if not scalars.get(operator, left.shape == right.shape or 1 in (left.size, right.size)):
            raise UnsupportedError
        return self.space.charge(_OPERATORS[operator[-1]](left, right))

    def _atom(self) -> Matrix:
        token = self.take()
        if token.isascii() and token.removeprefix(".")[:1].isdigit():
            return _scalar(float(token.lower().replace("d", "e")))
        if token in ("~", "!"):
            return _scalar(not _truth(self._signed()))
        if token == "[":
            return self._literal()
        if token == "end" and self.ends:
            return _scalar(self.ends[-1])
        if token == "(" or (token in _FUNCTIONS and token not in self.space.variables and self.take("(")):
            value = self.condition()
            self.take(")")
            return _FUNCTIONS[token](value) if token in _FUNCTIONS else value
        value = self.space.lookup(token)
        return value[np.ix_(*self.subscripts(value))] if self.peek() == "(" else value

    def _literal(self) -> Matrix:
        end = self.text.find("]", self.position)
        body, self.position = self.text[self.position : end], end + 1
        if end < 0 or "[" in body:
            raise UnsupportedError
        self.space.count(len(body) // 4)
        rows = [[self.space.number(word) for word in words] for _, words in self.space.rows(body) if words]
        if len({len(row) for row in rows}) != 1:
            raise UnsupportedError
        return np.array(rows)


def _truth(value: Matrix) -> bool:
    if value.size != 1 or np.isnan(value[0, 0]):
        raise UnsupportedError
    return bool(value[0, 0])


def _scalar(value: float) -> Matrix:
    return np.full((1, 1), float(value))
