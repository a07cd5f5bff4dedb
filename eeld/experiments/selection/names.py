"""The names that a user gives to variants of algorithms."""

from collections.abc import Sequence
from typing import NamedTuple

from eeld.errors import EeldError
from eeld.experiments.selection.conditions import Condition, read_variant
from eeld.experiments.selection.runs import Runs

_LONGEST = 80
_OF_A_METHOD = ("algorithm", "front", "budget", "code")


class Name(NamedTuple):
    """The `text` under which the runs that meet all the `conditions` are shown."""

    text: str
    conditions: Sequence[Condition]


def read_name(text: str, variant: str) -> Name:
    name = " ".join(text.split())
    if not name.isprintable() or not 0 < len(name) <= _LONGEST:
        raise EeldError(f"A name must have 1 to {_LONGEST} printable characters, unlike {text!r}.")
    return Name(name, read_variant(variant))


def assign_names(names: Sequence[Name], runs: Runs) -> tuple[dict[str, str], list[str]]:
    """Return the name of each run that has one, by its id, and a sentence on each name that fits no run.

    Where one name's runs are a part of another's, that narrower name holds for them.
    """
    covered, unused = list[tuple[str, set[str]]](), []
    for name in names:
        try:
            covered.append((name.text, _runs_of(name, runs)))
        except EeldError as error:
            unused.append(f"{name.text!r} names no run. {error}")
    covered.sort(key=lambda pair: -len(pair[1]))
    named: dict[str, str] = {}
    for index, (text, own) in enumerate(covered):
        for wider, theirs in covered[:index]:
            if wider != text and own & theirs and not own < theirs:
                raise EeldError(f"The names {wider!r} and {text!r} fit the same runs. Add an option that parts them.")
        named |= dict.fromkeys(own, text)
    return named, unused


def _runs_of(name: Name, runs: Runs) -> set[str]:
    for condition in name.conditions:
        if condition.column(runs).partition(".")[0] not in _OF_A_METHOD:
            raise EeldError(f"{condition.text}: a name takes only the algorithm, its options, the budget and the code.")
    found = set.intersection(*(condition.met_by(runs) for condition in name.conditions))
    if not found:
        raise EeldError(f"None has all of {' '.join(condition.text for condition in name.conditions)}.")
    return found
