"""Conditions on runs, written as the words of a sweep: `system=valve13,valve40`, `seed=range(10)`, `algorithm!=ga`."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from eeld.errors import EeldError, printable, unknown
from eeld.experiments.config.overrides import parse_axes, spell, split_words
from eeld.experiments.selection.runs import Runs, method_name
from eeld.reports.labels import Run, listed, value_text

_COLUMNS = {"objective": "objective_name", "commitment": "unit_commitment", "front": "algorithm"}
"""The keys of a sweep whose column of `load_runs` has another name."""
_HASHES = ("code", "system_hash", "problem_id", "run_id")
_NAMED_BY_FILES = ("system", "algorithm", "front", "model", "demand", "reserve")
_MOST_VALUES = 10**6


@dataclass(frozen=True)
class Condition:
    """A key has one of the `values`, or none of them if the condition `excludes`. `text` is as it was written."""

    text: str
    key: str
    values: Sequence[Any]
    excludes: bool

    def column(self, runs: Runs) -> str:
        """Return the column that the key stands for. A method's option may go without its prefix."""
        for name in (_COLUMNS.get(self.key, self.key), f"algorithm.{self.key}", f"front.{self.key}"):
            if name in runs.frame and _is_plain(runs, name):
                return name
        known = [str(name) for name in runs.frame if _is_plain(runs, str(name)) and runs.frame[name].notna().any()]
        raise EeldError(f"{self.text}: {unknown('key', self.key, known)}")

    def met_by(self, runs: Runs) -> set[str]:
        """Return the ids of the runs that meet it. A value that no run has is refused, since it may be a slip."""
        column = self.column(runs)
        having: dict[str, set[str]] = {}
        for run in runs.rows:
            for text in self._texts(runs, run, column):
                having.setdefault(text, set()).add(run["run_id"])
        found, absent = set[str](), []
        for value in self.values:
            own = having.get(_text(value)) or self._otherwise(runs, column, value)
            found |= own
            absent += [] if own else [_text(value)]
        if absent:
            there = listed((text[:8] if column in _HASHES else text for text in having), 12) or "none"
            raise EeldError(
                f"{self.text}: no run has the {self.key} {listed(absent)}. The runs have {printable(there)}."
            )
        return {run["run_id"] for run in runs.rows} - found if self.excludes else found

    def _texts(self, runs: Runs, run: Run, column: str) -> set[str]:
        """What a run's value may be called."""
        if column != "algorithm":
            return {_text(run[column])}
        if self.key == "front" and run["kind"] != "front":
            return set()
        return {run["algorithm"], method_name(run), *filter(None, [runs.origin(run).file_name])}

    def _otherwise(self, runs: Runs, column: str, value: Any) -> set[str]:
        """Return the runs whose hash starts with a value, or whose command named a file or a config by it."""
        if column in _HASHES:
            return {run["run_id"] for run in runs.rows if run[column].startswith(value)}
        if self.key in _NAMED_BY_FILES:
            word = f"{self.key}={spell(value)}"
            return {run["run_id"] for run in runs.rows if word in runs.origin(run).words}
        return set()


def read_condition(word: str) -> Condition:
    """Read KEY=VALUES or KEY!=VALUES."""
    left, _, right = word.partition("=")
    key = left.removesuffix("!").lstrip("+")
    if not (key and right) or right.startswith(("glob(", "interval(")):
        raise EeldError(f"Cannot read {word!r}. Write KEY=VALUE, KEY=A,B, 'KEY=range(START,STOP)' or 'KEY!=VALUE'.")
    if key in _HASHES:  # Hydra would read some as numbers
        return Condition(word, key, [part for part in right.split(",") if part], left.endswith("!"))
    (axis,) = parse_axes([f"{key}={right}"], None)
    if axis.size > _MOST_VALUES:
        raise EeldError(f"{word} has over {_MOST_VALUES:,} values.")
    return Condition(word, key, axis.values(), left.endswith("!"))


def read_variant(line: str) -> list[Condition]:
    """Read the conditions that pick out variants of an algorithm. A word without `=` is the algorithm."""
    try:
        words = split_words(line)
    except ValueError:
        raise EeldError(f"{line!r} has a quotation mark that is not closed.") from None
    if not words or any(word.startswith("(") for word in words):
        raise EeldError(f"Cannot read {line!r}. Write an algorithm and any options, as in: pso inertia=0.7 budget=500")
    return [read_condition(word if "=" in word else f"algorithm={word}") for word in words]


def _is_plain(runs: Runs, column: str) -> bool:
    """Whether a column holds single values, and no arrays or objects."""
    return all(isinstance(run[column], str | int | float | None) for run in runs.rows)


def _text(value: Any) -> str:
    return json.dumps(value, sort_keys=True) if isinstance(value, list | dict) else value_text(value)
