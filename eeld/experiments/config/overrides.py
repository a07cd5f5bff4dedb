"""The words of a command line, in Hydra's grammar, as the axes of a sweep."""

import json
import math
import re
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, NoReturn

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep, Override, Quote, QuotedString, RangeSweep
from hydra.errors import HydraException

from eeld.errors import EeldError

_BARE = re.compile(r"[A-Za-z_./][\w./-]*", re.ASCII)
_KEYWORDS = {"true", "false", "null", "inf", "nan"}
_ITEM = re.compile(r"""(?:'[^']*'|"[^"]*"|[^,])+""")
_FUNCTION = re.compile(r"(range|choice|glob|interval|sort|shuffle|tag|int|float|str|bool)\(")


class Interval(NamedTuple):
    """Hydra's `interval(low,high)`, which only tuning can draw from."""

    low: float
    high: float
    log: bool


@dataclass(frozen=True, eq=False)
class Axis:
    """One override, as a key with the values that the sweep gives it.

    `prefix` is Hydra's +, ++ or ~. `size` and `first` are known without calling `values`, whose result may be too large
    to hold.
    """

    key: str
    prefix: str
    size: int
    first: Any
    values: Callable[[], list[Any]]
    swept: bool
    interval: Interval | None = None
    tags: frozenset[str] = frozenset()

    @classmethod
    def of(cls, key: str, values: Sequence[Any], prefix: str = "") -> "Axis":
        return cls(key, prefix, len(values), values[0], lambda: list(values), len(values) > 1)

    def word(self, value: Any) -> str:
        """Return the override that sets this key to one value."""
        return f"~{self.key}" if self.prefix == "~" else f"{self.prefix}{self.key}={spell(value)}"


class Choice(NamedTuple):
    """An axis at one of its values."""

    axis: Axis
    value: Any

    @property
    def key(self) -> str:
        return self.axis.key

    @property
    def word(self) -> str:
        return self.axis.word(self.value)


def spell(value: Any) -> str:
    """Return a value as text that Hydra's override grammar reads back as the same value."""
    if isinstance(value, str):
        is_bare = _BARE.fullmatch(value) and value.lower() not in _KEYWORDS and not re.match(r"\.\d", value)
        return value if is_bare else QuotedString(value, Quote.double).with_quotes()
    if isinstance(value, list):
        return f"[{','.join(map(spell, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{spell(item)}" for key, item in value.items()) + "}"
    return repr(value) if isinstance(value, float) else json.dumps(value)


def split_words(line: str) -> list[str]:
    """Split as a shell does, but leave the backslashes of a Windows path alone."""
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.escape, lexer.commenters = True, "", ""
    return list(lexer)


def parse_axes(words: Sequence[str], loader: ConfigLoader | None) -> list[Axis]:
    """Return an axis for each override. `loader` is needed only to expand `glob(...)`."""
    parser = OverridesParser.create(loader)
    return [_axis(_parse(parser, word)) for word in words]


def _parse(parser: OverridesParser, word: str) -> Override:
    """Parse one override. A name that Hydra would want quoted, such as `données (2).csv`, is taken as it stands."""
    key, equals, value = word.partition("=")
    attempts = [word]
    if equals and not value.startswith(("[", "{", "'", '"')) and not _FUNCTION.match(value):
        attempts.append(f"{key}={','.join(map(spell, value.split(',')))}")
    complaints = []
    for attempt in attempts:
        try:
            return parser.parse_overrides([attempt])[0]
        except HydraException as error:
            complaints.append(str(error).partition("\nSee https")[0].replace("\n", " "))
    raise EeldError(
        f"Cannot read {word!r}: {complaints[0]}. Write KEY=VALUE, KEY=A,B, 'KEY=range(START,STOP)' or 'KEY=[A,B]'."
    )


def _axis(override: Override) -> Axis:
    element, word = override.get_key_element(), str(override.input_line)
    key = element.lstrip("+~")
    prefix, value = element.removesuffix(key), override.value()
    tags = frozenset(getattr(value, "tags", ()))
    if isinstance(value, IntervalSweep):
        assert value.start is not None and value.end is not None
        interval = Interval(value.start, value.end, "log" in tags)
        return Axis(key, prefix, 1, value.start, partial(_endless, word), True, interval, tags)
    first: Any
    if isinstance(value, RangeSweep):
        size, first, values = _range(value, word)
    else:
        listed = [_plain(item) for item in override.sweep_iterator()] if override.is_sweep_override() else [value]
        if override.value_type and override.value_type.name == "GLOB_CHOICE_SWEEP":
            listed = [name for name in listed if name != "file"]
        if key == "experiment":
            listed = _as_typed(listed, word)
        size, first, values = len(listed), next(iter(listed), None), lambda: listed
    if size < 1:
        raise EeldError(f"{word} gives no values, so there is nothing to run.")
    return Axis(key, prefix, size, first, values, override.is_sweep_override(), tags=tags)


def _endless(word: str) -> NoReturn:
    raise EeldError(f"{word}: an interval has no end of values. Use range(START,STOP,STEP), or `eeld tune`.")


def _as_typed(names: list[Any], word: str) -> list[Any]:
    """Return the names, with those that Hydra read as numbers spelt as in `word`: 1.10 is not 1.1."""
    text = re.sub(r"^choice\((.*)\)$", r"\1", word.partition("=")[2].strip())
    typed = [part.strip() for part in _ITEM.findall(text)]
    if len(typed) != len(names) or _FUNCTION.match(text):
        return names
    return [part if isinstance(name, int | float) else name for name, part in zip(names, typed, strict=True)]


def _range(sweep: RangeSweep, word: str) -> tuple[int, float, Callable[[], list[Any]]]:
    """Return the size and the first value of a range, and a function that lists its values.

    It is counted in decimals as typed, so that range(0,1,0.1) holds 0.3 and not 0.30000000000000004.
    """
    ends = (sweep.start, sweep.stop, sweep.step)
    if not sweep.step or any(isinstance(end, float) and not math.isfinite(end) for end in ends):
        raise EeldError(f"{word}: a range needs finite ends and a step other than 0.")
    kind = int if all(isinstance(end, int) for end in ends) else float
    start, stop, step = (Fraction(str(end)) for end in ends)
    size = math.ceil((stop - start) / step)
    return size, kind(start), lambda: [kind(start + index * step) for index in range(size)]


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value.text if isinstance(value, QuotedString) else value
