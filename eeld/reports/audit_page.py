"""The audit of a table of claims as one page that needs nothing else, and as a CSV file."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import jinja2

from eeld import __version__
from eeld.analysis.audits.certified import Evidence, evidence_by_line
from eeld.analysis.audits.survey import Group, in_table_order
from eeld.certificates import files
from eeld.errors import EeldError
from eeld.formats.csv_writer import csv_text, write_text
from eeld.reports import audit_survey

_PAGE_MARK = '<meta name="generator" content="eeld audit'
_HEADER = (
    *("system", "line", "demand", "claimed_cost", "claimed_emission", "verdict", "variant", "largest_miss", "reason"),
    *("citation", "where_read", "note", "second_hand", "model_transcribed"),
)
_CERTIFICATES = "certificates"  # the folder


def check_destination(out: Path) -> None:
    """Refuse to overwrite a file that is not from an earlier audit."""
    page, table = _paths(out)
    for path, mark in ((page, _PAGE_MARK), (table, ",".join(_HEADER))):
        try:
            foreign = path is not None and path.exists() and mark.encode() not in path.read_bytes()
        except OSError as error:
            raise EeldError(f"Cannot write {path}: {error.strerror}. Choose another place with --out.") from None
        if foreign:
            raise EeldError(f"{path} is not from an earlier audit: move it, or choose another place with --out.")


def write_survey(groups: Sequence[Group], heading: str, out: Path) -> list[Path]:
    """Write index.html, verdicts.csv and any certificates in the folder `out`, or the page alone to a .html file."""
    check_destination(out)
    page, table = _paths(out)
    try:
        page.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise EeldError(f"Cannot write to {page.parent}: {error.strerror}. Choose another place with --out.") from None
    if table is None:
        write_text(_html(groups, heading, {}), page)
        return [page]
    evidence = evidence_by_line(groups)
    write_text(_html(groups, heading, evidence), page)
    write_text(csv_text([(*_HEADER, "certificate"), *_rows(groups, evidence)]), table)
    texts = {each.name: each.certificate.text for own in evidence.values() for each in own if each.certificate}
    if not texts:
        return [page, table]
    for name, text in texts.items():
        files.write(text, out / _CERTIFICATES / name)
    files.write_checker(out / _CERTIFICATES / "checker.py")
    return [page, table, out / _CERTIFICATES]


def _paths(out: Path) -> tuple[Path, Path | None]:
    return (out, None) if out.suffix.lower() == ".html" else (out / "index.html", out / "verdicts.csv")


def _html(groups: Sequence[Group], heading: str, evidence: Mapping[int, list[Evidence]]) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = environment.from_string(Path(__file__).with_suffix(".html").read_text(encoding="utf-8"))
    totals = audit_survey.tally(in_table_order(groups))
    verdicts = [verdict for verdict, count in totals.items() if count]
    links = {"evidence": evidence, "folder": _CERTIFICATES}
    return template.render(
        links, heading=heading, groups=groups, totals=totals, verdicts=verdicts, words=audit_survey, version=__version__
    )


def _rows(groups: Sequence[Group], evidence: Mapping[int, list[Evidence]]) -> Iterator[list[object]]:
    for entry in in_table_order(groups):
        row = entry.row
        yield [
            row.source,
            row.line,
            " ".join(f"{load:.10g}" for load in row.demand.flat),
            row.claim.totals.get("cost"),
            row.claim.totals.get("emission"),
            entry.verdict,
            entry.audit.variant if entry.audit else None,
            audit_survey.largest_miss(entry),
            " ".join(audit_survey.reasons(entry)),
            row.citation,
            row.where_read,
            row.note,
            row.second_hand,
            row.model_transcribed,
            " ".join(f"{_CERTIFICATES}/{each.name}" for each in evidence.get(row.line, ()) if each.certificate),
        ]
