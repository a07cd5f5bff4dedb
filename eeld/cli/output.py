"""What commands share: JSON, lists, and the files of `--out`."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from eeld.errors import EeldError, printable

_MOST_LINES = 20


def print_json(data: dict[str, Any]) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def print_list(heading: str, lines: Sequence[str], in_full: bool = False) -> None:
    """Print any lines under a heading. Of a long list, print the start and the number of the rest.

    The lines may hold a stranger's text, so whatever a terminal would obey is escaped.
    """
    shown = [printable(line) for line in (lines if in_full else lines[:_MOST_LINES])]
    if shown:
        print(f"{heading}:", *shown, sep="\n  ")
    if len(lines) > len(shown):
        print(f"  and {len(lines) - len(shown):,} more")


def write_files(
    folder: Path, tables: Mapping[str, Iterable[Sequence[object]]], figures: Mapping[str, Callable[[], Any]]
) -> str:
    """Write each table as CSV and each figure as PNG and PDF, and say where they went."""
    from eeld.formats.csv_writer import write_csv

    try:
        folder.mkdir(parents=True, exist_ok=True)
        paths = [folder / f"{name}.csv" for name in tables]
        for rows, path in zip(tables.values(), paths, strict=True):
            write_csv(rows, path)
        for name, draw in figures.items():
            from eeld.reports.figures.answers import save_figure

            paths += save_figure(draw(), folder / name)
    except OSError as error:
        raise EeldError(f"Cannot write to {folder}: {error.strerror}. Choose another folder with --out.") from None
    return "Wrote " + ", ".join(map(str, paths))


def default_folder(system_name: str) -> Path:
    return Path("reports", plain_name(system_name) or "system")


def plain_name(name: str) -> str:
    """The name, with whatever could not be part of a file's name replaced."""
    return "".join(c if c.isalnum() or c in "-_" else "_" for c in name)[:80]
