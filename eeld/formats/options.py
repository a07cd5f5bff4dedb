"""The options that say how to read a file."""

import codecs
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from eeld.errors import EeldError, refuse, unknown
from eeld.formats.cells.numbers import plain_number
from eeld.formats.headers.meanings import FIELDS
from eeld.formats.log import quoted

IGNORE = "ignore"
_MARKS = {"point": ".", "dot": ".", ".": ".", "comma": ",", ",": ","}
_TARGETS = (*FIELDS, IGNORE)


@dataclass(frozen=True)
class Mapped:
    """One entry of --columns: the field that the user gives a header. A `factor` replaces the header's own unit."""

    header: str
    field: str
    factor: float | None
    gas: str = ""

    @property
    def target(self) -> str:
        field = f"{self.gas}.{self.field}" if self.gas else self.field
        return field if self.factor is None else f"{field}*{self.factor:.15g}"


@dataclass(frozen=True)
class Reading:
    columns: tuple[Mapped, ...] = ()
    sheet: str | None = None
    loss_file: Path | None = None
    loss_sheet: str | None = None
    loss_base: float | None = None
    decimal: str | None = None
    encoding: str | None = None
    network: bool | None = None
    availability: Path | None = None
    period_hours: float | None = None
    commitment: bool | None = None

    @classmethod
    def checked(cls, columns: object, network: object = None, commitment: object = None, **given: object) -> "Reading":
        """Check the options as they come from Python, a flag or a config, and return them as a Reading."""
        text = {key: str(value) for key, value in given.items() if value is not None}
        faults = []
        if text.get("decimal", ".").lower() not in _MARKS:
            faults.append(f"the decimal mark is point or comma, not {quoted(text['decimal'])}.")
        try:
            "".encode(codecs.lookup(text.get("encoding", "utf-8")).name)
        except (LookupError, ValueError):
            faults.append(f"{quoted(text['encoding'])} is no known encoding: give one such as cp1252 or shift_jis.")
        base = plain_number(text.get("loss_base", "1"))
        if base is None or not 1e-9 < base < 1e9:
            faults.append(f"the loss base is a positive number of MVA, such as 100, not {quoted(text['loss_base'])}.")
        for name, switch in (("network", network), ("commitment", commitment)):
            if not isinstance(switch, bool | None):
                faults.append(f"{name} must be true or false, not {quoted(switch)}.")
        refuse(faults)
        return cls(
            tuple(_mapped(header, target) for header, target in _pairs(columns)),
            text.get("sheet"),
            Path(text["loss_file"]) if "loss_file" in text else None,
            text.get("loss_sheet"),
            base if "loss_base" in text else None,
            _MARKS.get(text.get("decimal", "").lower()),
            text.get("encoding"),
            None if network is None else bool(network),
            Path(text["availability"]) if "availability" in text else None,
            commitment=None if commitment is None else bool(commitment),
        )


def _pairs(columns: object) -> Iterator[tuple[str, str]]:
    """Yield each header and its field from a mapping, from text such as a=cost_quad,b=cost_lin, or from a list."""
    if isinstance(columns, Mapping):
        yield from ((str(header), str(target)) for header, target in columns.items())
    elif isinstance(columns, list | tuple):
        yield from (pair for item in columns for pair in _pairs(str(item)))
    elif columns is not None:
        text = str(columns)
        while text.strip():  # a header may hold commas, a field may not
            header, equals, text = text.partition("=")
            if not equals:
                raise EeldError(f"Give columns as HEADER=FIELD, as in a=cost_quad,Size=p_max, not {quoted(header)}.")
            target, _, text = text.partition(",")
            yield header, target


def _mapped(header: str, target: str) -> Mapped:
    """Parse a target of the form [GAS.]FIELD[*FACTOR]. The header and the field may be given either way round."""
    field, times, factor = (part.strip() for part in target.partition("*"))
    gas, _, term = field.rpartition(".")
    if gas and term.startswith("em_") and term in _TARGETS:  # as in SO2.em_lin
        return replace(_mapped(header, f"{term}{times}{factor}"), gas=gas)
    if field not in _TARGETS and header.strip() in _TARGETS:
        return Mapped(target.strip(), header.strip(), None)
    if field not in _TARGETS:
        raise EeldError(unknown("field", field, _TARGETS))
    if times and plain_number(factor) is None:
        raise EeldError(f"The factor in {quoted(target)} is not a number: write it as in em_quad*0.01.")
    return Mapped(header.strip(), field, plain_number(factor) if times else None)
