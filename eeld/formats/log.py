"""Collects a reader's faults, which refuse a file, and its notes, which are shown with the system."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from eeld.errors import EeldError, refuse

WARNING = "Warning: "
_MOST_SHOWN = 100
_CONTROL = re.compile("[\0-\t\v-\x1f\x7f-\x9f]")  # a terminal would act on them


class ReadingWarning(UserWarning):
    """Something in a file was left out or looks wrong, and it may change the answer."""


@dataclass
class ReadingLog:
    """Collects all the faults of one file, so that the user can mend them in one go."""

    subject: str
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # each stands among the notes too

    def fault(self, place: str, sentence: str) -> None:
        self.faults.append(harmless(f"{place}: {sentence}" if place else sentence))
        if len(self.faults) > _MOST_SHOWN:
            raise EeldError(f"{self.subject}: the first {_MOST_SHOWN} faults\n  - " + "\n  - ".join(self.faults[:-1]))

    def fatal(self, place: str, sentence: str) -> EeldError:
        """Return the error for a fault after which reading cannot go on. It lists the earlier faults too."""
        try:
            self.fault(place, sentence)
            refuse(self.faults, self.subject)
        except EeldError as error:
            return error
        raise AssertionError("a fault always refuses")

    def check(self) -> None:
        """Raise one error that lists every fault so far, if there is any."""
        refuse(self.faults, self.subject)

    @contextmanager
    def naming_the_file(self, system_name: str) -> Iterator[None]:
        """Put the file's name in place of the system's in any error that is raised inside this context."""
        try:
            yield
        except EeldError as error:
            raise EeldError(harmless(f"{self.subject}: {str(error).removeprefix(f'{system_name}: ')}")) from None

    def note(self, sentence: str, kind: type[str] = str) -> None:
        """Record how something was read. A note that code must find again is given a subclass of str as its `kind`."""
        self.notes.append(kind(harmless(sentence)))

    def warn(self, sentence: str, kind: type[str] = str) -> None:
        """Record a note on something that may change the answer."""
        self.warnings.append(harmless(sentence))
        self.note(WARNING + sentence, kind)

    def about(self, subject: str) -> "ReadingLog":
        """Return a log for a second file, which has its own faults but shares this log's notes."""
        return ReadingLog(subject, notes=self.notes, warnings=self.warnings)


def harmless(text: str) -> str:
    """Return the text with a space for each control character."""
    return _CONTROL.sub(" ", text)


def quoted(text: object) -> str:
    """Return a user's text in quotation marks, cut to 60 characters and with control characters escaped."""
    words = str(text)
    return repr(words if len(words) <= 60 else words[:57] + "...")


def listed(items: list[str], most: int = 12) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def duration(hours: float) -> str:
    """Return a length of time in words, such as "15 minutes" or "2 hours"."""
    count, unit = (hours * 60, "minute") if hours < 1 else (hours, "hour")
    return f"{count:.6g} {unit}{'' if count == 1 else 's'}"
