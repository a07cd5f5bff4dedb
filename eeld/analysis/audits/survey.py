"""Audits every row of a table of claims."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from eeld.analysis.audits.copies import Least
from eeld.analysis.audits.outcome import HOLDS, Audit
from eeld.analysis.audits.table import Row
from eeld.analysis.audits.verdict import Auditor
from eeld.errors import EeldError
from eeld.exact.progress import task
from eeld.model.fleet import Floats
from eeld.model.system import System

NOT_CHECKED = "not checked"


@dataclass(frozen=True)
class Entry:
    """A row with its audit, or else with the `obstacle` that kept eeld from checking it."""

    row: Row
    audit: Audit | None
    obstacle: str | None = None

    @property
    def verdict(self) -> str:
        return self.audit.verdict if self.audit else NOT_CHECKED

    def to_dict(self) -> dict[str, Any]:
        """Return the row and the fields of its audit, as plain values for JSON."""
        row, totals = self.row, self.row.claim.totals
        objective = next(iter(totals), None)
        origin = ("status", "citation", "where_read", "note", "second_hand", "model_transcribed")
        return {
            "system": row.source,
            "line": row.line,
            "demand": row.demand.tolist(),
            "objective": objective,
            "value": None if objective is None else str(totals[objective]),
            **{name: getattr(row, name) for name in origin},
            "verdict": self.verdict,
            **(self.audit.to_dict() if self.audit else {"passed": False, "notes": [self.obstacle]}),
        }


@dataclass(frozen=True, eq=False)
class Group:
    """The entries for one system at one demand, and the `least` of each quantity that they were checked against."""

    source: str
    system: System
    demand: Floats
    least: dict[str, Least]
    entries: list[Entry]

    def best_claim(self, quantity: str) -> Entry | None:
        """Return the entry with the lowest claim of this quantity that holds, or None."""
        holding = [entry for entry in self.entries if entry.verdict == HOLDS and quantity in entry.row.claim.totals]
        return min(holding, key=lambda entry: entry.row.claim.totals[quantity], default=None)


@task("audit")
def survey(rows: Sequence[Row]) -> list[Group]:
    """Audit every row. Each system is solved once for each demand, and only for what is claimed."""
    alike: dict[object, list[Row]] = {}
    for row in rows:
        alike.setdefault((row.source, row.system.period_hours, *row.demand.flat), []).append(row)
    sources = list(dict.fromkeys(row.source for row in rows))
    return sorted(map(_group, alike.values()), key=lambda group: sources.index(group.source))


def in_table_order(groups: Sequence[Group]) -> list[Entry]:
    return sorted((entry for group in groups for entry in group.entries), key=lambda entry: entry.row.line)


def _group(rows: list[Row]) -> Group:
    """Audit rows that share a system and a demand, with one set of solves."""
    first = rows[0]
    auditor = Auditor(first.system, first.demand)
    entries = [_entry(auditor, row) for row in rows]
    solved = {quantity for entry in entries if entry.audit for quantity in entry.audit.figures}
    least = {quantity: auditor.copy.least(quantity) for quantity in sorted(solved)}
    if any(found.withdrawal for found in least.values()):  # earlier rows were judged against a false bound
        entries = [_entry(auditor, row) for row in rows]
    return Group(first.source, first.system, first.demand, least, entries)


def _entry(auditor: Auditor, row: Row) -> Entry:
    try:
        return Entry(row, auditor.judge(row.claim, tuple(row.claim.totals) or ("cost",)))
    except EeldError as error:
        return Entry(row, None, f"eeld cannot solve this system, which says nothing about the claim. {error}")
