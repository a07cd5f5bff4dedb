"""The options of a problem, each declared once as a field of `ProblemOptions`.

A field yields a keyword of `solve`, `evaluate`, `pareto_front` and `audit`, a flag of their commands, and a key of a
sweep. That key is logged, tells problems apart, is a column of `load_runs`, and stands in a report's labels unless it
is at its default. This module imports no numerical library, so that `--help` is quick.
"""

# ruff: noqa: RUF009 (`_option` returns a field, not a shared default)

import functools
import inspect
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from os import PathLike
from typing import TYPE_CHECKING, Any, ParamSpec, TypeAlias, TypeVar

from eeld import option_syntax as syntax
from eeld.errors import EeldError, unknown

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from eeld.model.system import System

P = ParamSpec("P")
R = TypeVar("R")
Series: TypeAlias = "ArrayLike | str | PathLike[str] | None"
"""A number, one for each period, or the path of a profile."""
Caps = float | Mapping[str, float] | None
"""A cap on `emission`, or caps by name: on any pollutant, and on "emission"."""


def _option(doc: str, written_as: syntax.Syntax | None, default: Any = None, for_reader: bool = False) -> Any:
    """Declare an option. One without a syntax is a switch. One `for_reader` is a keyword of `load_system` instead."""
    return field(default=default, metadata={"doc": doc, "syntax": written_as, "for_reader": for_reader})


@dataclass(frozen=True, eq=False)
class ProblemOptions:
    """What a user may ask of a system, besides the objective. None leaves the system's own. New fields go last."""

    demand: Series = _option("a number, a list by period or a load profile; by default the system's own", syntax.LOADS)
    losses: bool = _option("count the transmission losses", None, default=True, for_reader=True)
    emission_cap: Caps = _option("the most that may be emitted in all periods together, or of each gas", syntax.CAPS)
    period_hours: float | None = _option(
        "the length of a period, such as 0.25; by default what the profile or the system says, or 1", syntax.NUMBER
    )
    network: bool | None = _option(
        "keep to the lines, or else put all on one bus; by default they are kept, except for a MATPOWER case",
        None,
        for_reader=True,
    )
    contingencies: bool | None = _option("N-1 security: no line may be overloaded after the loss of any other", None)
    emergency_rating: float | str | None = _option(
        "a line's limit after an outage: a factor such as 1.4, or MATPOWER's rating B or C; it implies contingencies",
        syntax.RATING,
    )
    reserve: Series = _option(
        "the spinning reserve that the units must hold together: a number, a list by period or a profile", syntax.SERIES
    )
    pollutants: str | Mapping[str, float] | None = _option(
        "the gases whose weighted sum is the emission; the others weigh 0", syntax.WEIGHTS, for_reader=True
    )
    commitment: bool | None = _option(
        "let units switch off, or else keep all on; by default as the file says, and on in a table or a MATPOWER case",
        None,
        for_reader=True,
    )

    def __post_init__(self) -> None:
        caps: Any = self.emission_cap
        if hasattr(caps, "keys"):  # a mapping, or a Series
            object.__setattr__(self, "emission_cap", dict(caps))

    def keywords(self) -> dict[str, Any]:
        """Return the options as keywords for `make_problem` and the public functions."""
        return {name: getattr(self, name) for name in PROBLEM_KEYS}

    @property
    def total_cap(self) -> Any:
        """The cap on `emission`, which belongs to the problem. Those on single gases go into the system."""
        return self.emission_cap.get("emission") if isinstance(self.emission_cap, Mapping) else self.emission_cap

    def applied_to(self, system: "System", with_total_cap: bool = False) -> "System":
        """Return the system under those options that are no series, or the very same one if they change nothing.

        A cap replaces the system's own on the same gas. `with_total_cap` makes the cap on `emission` one of the
        system's own too, for work that poses problems of its own.
        """
        from eeld.model.evaluator import check_cap_value
        from eeld.model.sequences import frozen

        check_cap_value(system, self.total_cap)
        if self.contingencies is False and self.emergency_rating is not None:
            raise EeldError("An emergency rating holds after outages: ask for contingencies, or leave the rating out.")
        changes: dict[str, Any] = {}
        if self.emergency_rating is not None:
            changes |= {"contingencies": True, "emergency_rating": self.emergency_rating}
        if self.contingencies is not None:
            changes["contingencies"] = self.contingencies
        if self.contingencies is False:
            changes["emergency_rating"] = None
        caps = dict(system.emission_caps) | (dict(self.emission_cap) if isinstance(self.emission_cap, Mapping) else {})
        if self.total_cap is not None:
            caps.pop("emission", None)
            if with_total_cap:
                caps["emission"] = self.total_cap
        changes["emission_caps"] = tuple(caps.items())
        changes = {key: frozen(value) for key, value in changes.items()}
        changes = {key: value for key, value in changes.items() if value != getattr(system, key)}
        return replace(system, **changes) if changes else system


OPTIONS = {spec.name: spec for spec in fields(ProblemOptions)}
READER_KEYS = tuple(name for name, spec in OPTIONS.items() if spec.metadata["for_reader"])
PROBLEM_KEYS = tuple(name for name in OPTIONS if name not in READER_KEYS)


def takes_problem_options(function: Callable[P, R]) -> Callable[P, R]:
    """Spell out a function's `**options` in its signature and its docstring, and refuse any other keyword."""
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    keyword = inspect.Parameter.KEYWORD_ONLY
    added = [
        inspect.Parameter(name, keyword, default=OPTIONS[name].default, annotation=OPTIONS[name].type)
        for name in PROBLEM_KEYS
        if name not in signature.parameters
    ]
    signature = signature.replace(parameters=[*own, *added])

    @functools.wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
        for name in keywords:
            if name in READER_KEYS and name not in signature.parameters:
                raise TypeError(f"{function.__name__}(): {name!r} says how to read a system: give it to load_system.")
            if name not in signature.parameters:
                raise TypeError(f"{function.__name__}(): {unknown('keyword', name, signature.parameters)}")
        return function(*arguments, **keywords)

    lines = [f"`{name}`: {OPTIONS[name].metadata['doc']}." for name in PROBLEM_KEYS]
    checked.__doc__ = "\n".join([inspect.getdoc(function) or "", "", *lines])
    checked.__signature__ = signature  # type: ignore[attr-defined]
    return checked


def config_lines() -> str:
    """Return the options as conf/config.yaml lists them, for `eeld run --help` and for Hydra's own `compose`."""
    lines = []
    for name, spec in OPTIONS.items():
        written_as = spec.metadata["syntax"]
        hint = written_as.key_hint if written_as else ""
        lines.append(f"{name}: {json.dumps(spec.default)}  # {spec.metadata['doc']}{hint}\n")
    return "".join(lines)
