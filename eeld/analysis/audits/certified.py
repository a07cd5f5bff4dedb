"""Certificates for the claims that an audit places below a bound, where the checker can prove that."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from eeld.analysis.audits.claim import half_digit
from eeld.analysis.audits.copies import Copy, Least
from eeld.analysis.audits.survey import Entry, Group
from eeld.certificates.certificate import Certificate, certify, usual_target
from eeld.errors import EeldError


@dataclass(frozen=True)
class Evidence:
    """A sentence on a claim that lies below a bound. If the checker proves that, the certificate and its file name."""

    sentence: str
    certificate: Certificate | None = None
    name: str = ""


def evidence_by_line(groups: Sequence[Group]) -> dict[int, list[Evidence]]:
    """Return the evidence on each claim, by its line in the table. Claims below the same bound share a certificate."""
    found: dict[int, list[Evidence]] = {}
    for number, group in enumerate(groups, 1):
        stem = f"{number}-" + re.sub(r"[^A-Za-z0-9_]", "_", Path(group.source).stem)[:60]
        cases = [
            (f"{stem}-{quantity}", quantity, least, [e for e in group.entries if _misses(e, "bound", quantity)])
            for quantity, least in group.least.items()
        ]
        for entry in group.entries:
            if _misses(entry, "front", "cost"):
                capped = Copy(group.system, group.demand).least_cost_under(_most(entry, "emission"))
                cases.append((f"{stem}-line-{entry.row.line}", "cost", capped, [entry]))
        for name, quantity, least, entries in cases:
            for entry, evidence in zip(entries, _evidence(f"{name}.json", quantity, least, entries), strict=True):
                found.setdefault(entry.row.line, []).append(evidence)
    return found


def _misses(entry: Entry, check: str, quantity: str) -> bool:
    misses = entry.audit.misses if entry.audit else ()
    return any((miss.check, miss.quantity) == (check, quantity) for miss in misses)


def _most(entry: Entry, quantity: str) -> float:
    """Return the most that a claimed figure can stand for, given its printed digits."""
    claimed = entry.row.claim.totals[quantity]
    return math.nextafter(float(claimed) + half_digit(claimed), math.inf)


def _evidence(name: str, quantity: str, least: Least, entries: list[Entry]) -> list[Evidence]:
    if not entries or least.solved is None or least.bound is None:
        return [Evidence("There is no certificate, since eeld has no feasible dispatch for one.") for _ in entries]
    claims, bound = [_most(entry, quantity) for entry in entries], least.bound.value
    try:
        certificate = certify(*least.solved, bound, max(usual_target(bound), (max(claims) + bound) / 2))
    except EeldError as error:
        return [Evidence(str(error)) for _ in entries]
    proved = f"a bound of {certificate.bound:.10g} on the {quantity}"
    if (cap := least.solved[0].emission_cap) is not None:
        proved += f" at an emission of at most {cap:.10g}"
    return [
        Evidence(f"The checker proves {proved}, which is above the claim.", certificate, name)
        if claim < certificate.bound
        else Evidence(f"There is no certificate: the checker can follow a proof only as far as {proved}.")
        for claim in claims
    ]
