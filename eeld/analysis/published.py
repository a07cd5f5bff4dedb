"""Figures from the literature for the built-in systems, each with the place where it was read."""

import csv
from dataclasses import dataclass
from pathlib import Path

PUBLISHED = Path(__file__).with_suffix(".csv")


@dataclass(frozen=True)
class Published:
    """One figure, as printed. `demand` is a number, or "24h" or empty for the system's day; `dispatch` may be empty."""

    system: str
    demand: str
    objective: str
    value: str
    status: str
    dispatch: str
    citation: str
    where_read: str


def published_figures(source: str | Path) -> list[Published]:
    """The figures for the built-in system that `source` names. A file has none, whatever its system is called."""
    with PUBLISHED.open(encoding="utf-8", newline="") as file:
        return [Published(**row) for row in csv.DictReader(file) if row["system"] == source]


def is_second_hand(citation: str, where_read: str) -> bool:
    """Whether a shipped figure was read anywhere but in the paper that is credited with it."""
    in_the_paper = where_read.startswith(("the paper", "that paper"))
    return not in_the_paper or "as priced in" in citation
