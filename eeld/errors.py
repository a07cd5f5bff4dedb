"""The errors that a user can cause."""

from collections.abc import Iterable
from difflib import get_close_matches


class EeldError(Exception):
    """Root of every error that a user can cause. Its message names the fault and the remedy."""


class EeldWarning(UserWarning):
    """A doubt about the user's problem. The commands print it without a line of code."""


class InfeasibleError(EeldError):
    """No dispatch meets the constraints."""


class DeclinedError(EeldError):
    """An algorithm does not handle this kind of problem."""


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """The message for a name that is not among `choices`, with the nearest one."""
    known = sorted(choices)
    folded = {choice.lower(): choice for choice in known}
    nearest = get_close_matches(str(name).lower(), folded, n=1, cutoff=0.5)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    return f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(known) or '(there are none)'}."


def printable(words: str) -> str:
    """Return a stranger's text on one line, with escapes for whatever a terminal would obey."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in words)


def refuse(faults: list[str], subject: str = "") -> None:
    """Raise one error that lists every fault, if there are any."""
    prefix = f"{subject}: " if subject else ""
    if len(faults) == 1:
        raise EeldError(prefix + faults[0])
    if faults:
        raise EeldError(f"{prefix}{len(faults)} faults\n" + "\n".join(f"  - {fault}" for fault in faults))
