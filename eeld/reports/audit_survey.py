"""The audit of a table of claims in words, and as text for a terminal."""

import math
from collections import Counter
from collections.abc import Sequence

from eeld.analysis.audits.outcome import FAILS, HOLDS, HOLDS_ON_A_VARIANT, NEAR_MISS
from eeld.analysis.audits.survey import NOT_CHECKED, Entry, Group
from eeld.model.bound import OWN, proven_bound
from eeld.reports.audit import (
    describe_demand,
    describe_miss,
    describe_size,
    describe_variant,
    units_of_totals,
    wrapped,
)
from eeld.reports.console import printable

MEANINGS = {
    HOLDS: "No check faults it, given its printed digits. Without a dispatch, that only means that it is possible.",
    NEAR_MISS: "Every miss is within 1e-5 of the cost, the emission or the demand.",
    HOLDS_ON_A_VARIANT: "It misses on this copy of the data, but no check faults it on a sibling system, or on this "
    "one without losses, ramps or valve points, or under another convention for starts or the reserve. Without a "
    "dispatch, it must be the optimum there. That does not show which data its authors used.",
    FAILS: "It misses on this copy of the data, and holds on none of the variants that eeld tried.",
    NOT_CHECKED: "eeld cannot solve the system.",
}
SCOPE = (
    "Each verdict says what eeld computed from the printed numbers, on the copy of the data that is named with it. "
    "Copies of a benchmark differ, and a table may hold a misprint, so a miss need not mean a wrong result."
)
TRANSCRIBED = (
    "Figures marked model-transcribed were copied from extracted text by a language model, so a slip may be ours. "
    "Those marked second-hand were not read in the paper that is credited with them. Check a figure in its paper "
    "before you cite its verdict."
)
_MOST_BREACHES = 5


def describe_survey(groups: Sequence[Group]) -> str:
    """For each system its optimum, the best claim that holds, and each claim's verdict with its reasons."""
    lines = []
    for group in groups:
        lines.append(printable(title(group)))
        lines += [wrapped(sentence, "  ") for sentence in (model(group), *standing(group))]
        for entry in group.entries:
            lines += ["", wrapped(f"{entry.verdict}: {claimed(entry)}, {credit(entry)}", "  * ")]
            lines += [wrapped(reason, "      ") for reason in reasons(entry)]
            if entry.row.where_read:
                lines.append(wrapped(f"Read in: {entry.row.where_read}", "      "))
            if entry.row.note:
                lines.append(wrapped(entry.row.note, "      "))
            if labels := marks(entry):
                lines.append(f"      [{', '.join(labels)}]")
        lines.append("")
    counts = tally([entry for group in groups for entry in group.entries])
    lines.append("Claims: " + "; ".join(f"{verdict} {count}" for verdict, count in counts.items() if count))
    lines.append("`eeld systems NAME` says where a system's data was read, and how other copies differ.")
    return "\n".join([*lines, "", *(wrapped(caveat, "") for caveat in caveats(groups))])


def caveats(groups: Sequence[Group]) -> list[str]:
    transcribed = any(entry.row.model_transcribed for group in groups for entry in group.entries)
    return [SCOPE, TRANSCRIBED] if transcribed else [SCOPE]


def tally(entries: Sequence[Entry]) -> dict[str, int]:
    counts = Counter(entry.verdict for entry in entries)
    return {verdict: counts[verdict] for verdict in MEANINGS}


def title(group: Group) -> str:
    return f"{group.source} {describe_demand(group.system, group.demand)}"


def model(group: Group) -> str:
    """Return a sentence that says which features, such as losses and ramps, were part of the computation."""
    fleet = group.system.fleet
    features = {
        "losses": group.system.losses is not None,
        "ramps": fleet.has_ramps,
        "zones": fleet.zones.size > 0,
        "valve points": fleet.has_valves,
    } | ({"commitment": True} if fleet.commitment else {})
    sides = {
        "with": [feature for feature, present in features.items() if present],
        "without": [feature for feature, present in features.items() if not present],
    }
    return "Computed " + "; ".join(f"{side} {', '.join(names)}" for side, names in sides.items() if names) + "."


def standing(group: Group) -> list[str]:
    """Return sentences that give, for each quantity, what is proven and the best claim that holds."""
    sentences = []
    for quantity, least in group.least.items():
        unit = getattr(units_of_totals(group.system, group.demand), quantity)
        if least.refusal:
            return ["No dispatch serves this demand."]
        source = least.bound.source if least.bound else OWN
        if least.proven:
            whose = f" by {source}" * (source != OWN)
            sentences.append(f"Least {quantity}: {least.best:.10g} {unit}, proven optimal{whose}.")
        else:
            bound = f"{proven_bound(source)} is {least.bound.value:.10g}" if least.bound else "there is no bound"
            found = f"Best {quantity} found: {least.best:.10g} {unit}, not proven optimal"
            sentences.append(f"{found if least.is_found else 'No dispatch was found in time'}; {bound}.")
        if best := group.best_claim(quantity):
            sentences.append(f"Best claim that holds: {best.row.claim.totals[quantity]}, {credit(best)}.")
        else:
            sentences.append(f"No claimed {quantity} holds on this copy of the data.")
    return sentences


def claimed(entry: Entry) -> str:
    totals = entry.row.claim.totals
    return " and ".join(f"{quantity} {value}" for quantity, value in totals.items()) or "a dispatch"


def credit(entry: Entry) -> str:
    return entry.row.citation or f"line {entry.row.line}"


def marks(entry: Entry) -> list[str]:
    """Return the marks that say how the figure reached the table, such as "second-hand"."""
    applies = {"second-hand": entry.row.second_hand, "model-transcribed": entry.row.model_transcribed}
    return [mark for mark, true in applies.items() if true]


def largest_miss(entry: Entry) -> str:
    if entry.audit is None or not entry.audit.misses:
        return ""
    return describe_size(entry.row.system, entry.row.demand, max(entry.audit.misses, key=lambda miss: miss.share))


def reasons(entry: Entry) -> list[str]:
    """Return sentences that say why the entry has its verdict. Of many breaches, only the largest are given."""
    audit, system, demand = entry.audit, entry.row.system, entry.row.demand
    if audit is None:
        return [str(entry.obstacle)]
    if audit.passed:
        return [_support(entry), *audit.notes]
    breaches = sorted((miss for miss in audit.misses if miss.breach), key=lambda miss: -miss.share)
    sentences = [f"Dispatch, {describe_miss(system, demand, miss)}." for miss in breaches[:_MOST_BREACHES]]
    if len(breaches) > _MOST_BREACHES:
        sentences.append(f"Smaller breaches: {len(breaches) - _MOST_BREACHES} more.")
    sentences += [describe_miss(system, demand, miss) for miss in audit.misses if miss.finding]
    return [*sentences, *describe_variant(system, demand, audit), *audit.notes]


def _support(entry: Entry) -> str:
    """Return sentences on what was checked of a claim that holds, and how far it is from the optimum."""
    claim = entry.row.claim
    if claim.dispatch is None:
        sentences = ["The table has no dispatch for it; the bound does not rule it out."]
    elif claim.totals:
        sentences = ["Within its printed digits, the dispatch meets the constraints and reprices to the claim."]
    else:
        sentences = ["Within its printed digits, the dispatch meets the constraints."]
    units = units_of_totals(entry.row.system, entry.row.demand)
    for quantity, figure in entry.audit.figures.items() if entry.audit else ():
        value = figure.repriced if figure.claimed is None else figure.claimed
        if value is not None and math.isfinite(figure.best):
            best = f"least {quantity}" if figure.proven else f"best {quantity} found"
            sentences.append(f"Distance from the {best}: {value - figure.best:+.6g} {getattr(units, quantity)}.")
    return " ".join(sentences)
