"""Follows the `if` statements of a MATPOWER case, whose conditions must be constants, to find the code that runs."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from eeld.formats.matpower.matlab import UnsupportedError

_KEYWORD = re.compile(
    r"(if|elseif|else|end(?:if|for|while|switch|_try_catch)?|for|parfor|while|switch|try)\b\s*+(.*)", re.S
)
_DEEPEST = 50


@dataclass
class _Branch:
    running: bool
    done: bool  # no later part of it can run


@dataclass
class Branches:
    """Tracks the open `if` statements. `holds` evaluates a condition, or raises UnsupportedError."""

    holds: Callable[[str], bool]
    open: list[_Branch] = field(default_factory=list)

    @property
    def running(self) -> bool:
        return all(branch.running for branch in self.open)

    def reached(self, code: str) -> str:
        """Take the next statement, and return its code.

        Return nothing for a keyword, or in a branch that is not taken.
        """
        match = _KEYWORD.fullmatch(code)
        word, rest = match.groups() if match else ("", "")
        if not match or (not self.open and word.startswith(("else", "end"))):
            return code if self.running else ""
        if word.startswith("end"):
            self.open.pop()
        elif word == "else":
            self.open[-1] = _Branch(not self.open[-1].done, True)
            return rest if not rest or rest.startswith("else") else self.reached(rest)
        elif word == "elseif":
            self._enter(rest, self.open.pop().done)
        elif word == "if" or not self.running:
            self._enter(rest, not self.running)
        else:
            self.open.append(_Branch(False, True))
            raise UnsupportedError  # a loop
        return ""

    def _enter(self, condition: str, done: bool) -> None:
        self.open.append(_Branch(False, True))
        if len(self.open) > _DEEPEST:
            raise UnsupportedError
        if not done:
            holds = self.holds(condition)
            self.open[-1] = _Branch(holds, holds)
