"""Files and built-in names to systems."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from eeld.errors import EeldError, unknown
from eeld.model.system import Fuel, Generator, Losses, System, Units
from eeld.paths import CONF


def system_names() -> list[str]:
    """The built-in systems."""
    return sorted(path.stem for path in (CONF / "system").glob("*.yaml") if path.stem != "file")


def system_from_dict(data: Mapping[str, Any]) -> System:
    """The inverse of `System.to_dict`."""
    units = tuple(
        Generator(
            **unit
            | {
                "fuels": tuple(Fuel(**f) for f in unit.get("fuels", ())),
                "zones": tuple(map(tuple, unit.get("zones", ()))),
            }
        )
        for unit in data["generators"]
    )
    kron, demand = data.get("losses"), data.get("demand")
    losses = Losses(tuple(map(tuple, kron["B"])), tuple(kron.get("B0", ())), kron.get("B00", 0.0)) if kron else None
    demand = tuple(demand) if isinstance(demand, list) else demand
    return System(
        data["name"], units, demand, losses, Units(**data["units"]), data.get("description", ""), data.get("source", "")
    )


def load_system(source: str | Path, losses: bool = True, **options: Any) -> System:
    """A built-in system by name, or the system in a file."""
    path = CONF / "system" / f"{source}.yaml" if source in system_names() else Path(source)
    if not path.is_file():
        raise EeldError(unknown("system", source, system_names()))
    data = yaml.safe_load(path.read_text(encoding="utf-8"))
    return system_from_dict(data if losses else data | {"losses": None})


def load_profile(path: str | Path) -> tuple[float, ...]:
    """The demand of each period, from a table."""
    return tuple(float(word) for word in Path(path).read_text(encoding="utf-8").split())


def load_dispatch(source: str, unit_names: Sequence[str], periods: int) -> list[list[str]]:
    """The printed outputs, by period and unit."""
    words, size = source.strip("()[] ").replace(",", " ").split(), len(unit_names)
    if len(words) != size * periods:
        raise EeldError(f"The dispatch has {len(words)} numbers for {size} units.")
    return [words[start : start + size] for start in range(0, len(words), size)]
