"""Loads a System from a built-in name or a path."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from eeld.errors import EeldError, unknown
from eeld.formats.commitment import as_requested
from eeld.formats.files import read_system
from eeld.formats.log import ReadingLog, ReadingWarning
from eeld.formats.options import Reading
from eeld.formats.pollutants import weighted
from eeld.formats.yaml.document import read_document
from eeld.model.system import System
from eeld.options import is_number
from eeld.paths import CONF


def system_names() -> list[str]:
    """Return the names of the built-in systems."""
    return sorted(path.stem for path in (CONF / "system").glob("*.yaml") if path.stem != "file")


def system_from_dict(data: Mapping[str, Any]) -> System:
    """The inverse of `System.to_dict`."""
    return read_document(data, "system", ReadingLog(str(data.get("name", "system"))))


def load_system(
    source: str | os.PathLike[str],
    losses: bool = True,
    *,
    columns: Mapping[str, str] | str | None = None,
    sheet: str | None = None,
    loss_file: str | os.PathLike[str] | None = None,
    loss_sheet: str | None = None,
    loss_base: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    period_hours: float | None = None,
    network: bool | None = None,
    pollutants: Mapping[str, float] | str | None = None,
    availability: str | os.PathLike[str] | None = None,
    commitment: bool | None = None,
) -> System:
    """A built-in system by name, or the system in a table, a YAML, MATPOWER or pglib-uc file, or a PyPSA folder.

    `losses=False` drops the losses. `columns` says what headers mean, as in {"a": "cost_quad", "Notes": "ignore"}.
    `sheet` holds the units. Loss coefficients come from `loss_file` or `loss_sheet`, per unit if `loss_base` gives
    their base in MVA. `decimal` is "point" or "comma". `period_hours` replaces the file's own length of a period.
    `network` keeps or drops the network: by default it is kept, except for a MATPOWER case. `pollutants` makes
    emission the weighted sum of the gases that it names, as in {"NOx": 1, "SO2": 0.5}. `availability` is the path of
    a table with a row for each period, and a column of shares of p_max for each unit that depends on the weather.
    `commitment` lets units switch off, or keeps all on: by default a table or a MATPOWER case keeps them on.
    The system's `notes` say how the file was read.
    """
    if not isinstance(source, str | os.PathLike):
        raise EeldError(f"A system is named by a built-in name or a path, not by {type(source).__name__}.")
    options = {"sheet": sheet, "loss_file": loss_file, "loss_sheet": loss_sheet, "loss_base": loss_base}
    reading = Reading.checked(
        columns, network, commitment, decimal=decimal, encoding=encoding, availability=availability, **options
    )
    if is_number(period_hours) and period_hours:
        reading = replace(reading, period_hours=period_hours)
    log = ReadingLog(str(source))
    system = read_system(_path(source), reading, losses, log)
    system = as_requested(system, commitment, log)
    if network and not system.network:
        raise log.fatal("", "it has no network. Leave out --network, or add the key `network` to it as YAML.")
    if pollutants is not None:
        system = weighted(system, pollutants)
    if period_hours is not None:
        system = replace(system, period_hours=period_hours)
    for warning in log.warnings:
        warnings.warn(f"{source}: {warning}", ReadingWarning, stacklevel=2)
    return replace(system, notes=tuple(log.notes)) if log.notes else system


def _path(source: str | os.PathLike[str]) -> Path:
    """Return the file of a built-in name, or the path itself. If neither exists, the error suggests a near name."""
    if source in system_names():
        return CONF / "system" / f"{source}.yaml"
    path = Path(source)
    if os.path.lexists(os.path.expanduser(path)) and str(source):  # noqa: PTH111 (these two never raise)
        return path
    if isinstance(source, str) and not path.suffix and len(path.parts) < 2:
        raise EeldError(f"{unknown('system', source, system_names())} Or give the path of a file.")
    try:
        nearest = get_close_matches(path.name, [entry.name for entry in path.parent.iterdir()], n=1)
    except (OSError, ValueError):
        nearest = []
    hint = f"Did you mean {str(path.parent / nearest[0])!r}?" if nearest else "Check the path."
    raise EeldError(f"There is no file {str(source)!r}. {hint}")
