"""An audit in words, and as text for a terminal."""

import math
import textwrap

from eeld.analysis.audits.outcome import Audit, Figure, Miss
from eeld.model.bound import HIGHS, proven
from eeld.model.fleet import Floats
from eeld.model.system import System, Units
from eeld.reports.console import describe_breach, printable, text_table, total_units

_WIDTH = 116


def describe_audit(system: System, demand: Floats, audit: Audit) -> str:
    """Return the verdict, each miss with its size, and a table of the figures beside the optimum."""
    units = units_of_totals(system, demand)
    lines = [f"{printable(system.name)} {describe_demand(system, demand)}: {audit.verdict}"]
    lines += [wrapped(describe_miss(system, demand, miss), "  - ") for miss in audit.misses]
    lines += [wrapped(note, "  ") for note in (*describe_variant(system, demand, audit), *audit.notes)]
    best = "optimum" if all(figure.proven for figure in audit.figures.values()) else "best found"
    header = ["", "claimed", "repriced", best, "distance", "proven bound", "gap"]
    rows = [[f"{name} ({getattr(units, name)})", *_cells(figure)] for name, figure in audit.figures.items()]
    lines += ["", text_table(header, rows), ""]
    if not_ours := [name for name, figure in audit.figures.items() if figure.bound_source == HIGHS]:
        lines.append(f"The bound on the {' and on the '.join(not_ours)} is {proven(HIGHS)}.")
    if system.has_commitment and audit.start_cost is not None:
        lines.append(f"The repriced cost includes {audit.start_cost:.10g} {units.cost} for starts and stops.")
    if audit.feasible is None:
        lines.append("No dispatch was given: a claim above the bound is possible, which does not make it true.")
    else:
        cause = "the printed digits allow that." if audit.feasible else "infeasible, so there is no gap."
        lines.append(
            f"Loss {audit.loss:.6g} {units.power}, worst breach {audit.violation:.6g} {system.units.power}: {cause}"
        )
    if not audit.passed and system.source:
        lines += ["", wrapped(f"Copies of a system differ. The source of this one: {system.source}", "")]
    return "\n".join(lines)


def units_of_totals(system: System, demand: Floats) -> Units:
    return total_units(system.units, demand.size, system.period_hours)


def describe_demand(system: System, demand: Floats) -> str:
    """Return the demand in words, as in "at 850 MW" or "over 24 periods of 1 h, 410 to 740 MW"."""
    power, hours = system.units.power, system.period_hours
    if demand.size > 1:
        return f"over {demand.size} periods of {hours:g} h, {demand.min():.10g} to {demand.max():.10g} {power}"
    return f"at {demand.item():.10g} {power}" + ("" if hours == 1 else f" for {hours:g} h")


def describe_size(system: System, demand: Floats, miss: Miss) -> str:
    """Return the amount and the share of a miss, as in "3.46 $/h (1.93e-04)"."""
    if not math.isfinite(miss.amount):
        return ""
    units = vars(units_of_totals(system, demand)) | {"power": system.units.power, "hours": "h", "constraint": ""}
    return f"{miss.amount:.6g} {units[miss.quantity]}".strip() + f" ({miss.share:.2e})"


def describe_miss(system: System, demand: Floats, miss: Miss) -> str:
    if miss.breach:
        peak = "the peak demand" if demand.size > 1 else "the demand"
        wholes = {"power": peak, "emission": "the cap", "hours": "the horizon", "constraint": f"its total at {peak}"}
        return f"{describe_breach(system, miss.breach, demand.size)} ({miss.share:.2e} of {wholes[miss.quantity]})"
    size = describe_size(system, demand, miss)
    return f"{miss.finding} It misses by {size}." if size else str(miss.finding)


def describe_variant(system: System, demand: Floats, audit: Audit) -> list[str]:
    """Return sentences on the variant on which the claim holds, or none if there is no such variant."""
    if audit.on_variant is None:
        return []
    if audit.feasible is None:
        sentences = [f"It holds on {audit.variant}, in that it is the best found there, to within a near miss."]
    else:
        sentences = [f"It holds on {audit.variant}: there the dispatch passes every check."]
    units = units_of_totals(system, demand)
    for name, figure in audit.on_variant.figures.items():
        if not math.isfinite(figure.best):
            continue
        least = f"least {name}" if figure.proven else f"best {name} found"
        distance = "" if figure.claimed is None else f", and the claim's distance {figure.claimed - figure.best:+.6g}"
        whose = f" ({proven(HIGHS)})" * (figure.proven and figure.bound_source == HIGHS)
        sentences.append(f"The {least} there is {figure.best:.10g} {getattr(units, name)}{whose}{distance}.")
    return [" ".join(sentences), *audit.on_variant.notes]


def wrapped(text: str, lead: str) -> str:
    """Wrap text for a terminal, with `lead` before its first line and as many spaces before the others."""
    return textwrap.fill(
        printable(" ".join(text.split())),
        _WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_long_words=False,
        break_on_hyphens=False,
    )


def _cells(figure: Figure) -> list[object]:
    if figure.bound == math.inf:
        return [figure.claimed, figure.repriced, None, None, None, None]
    value = figure.claimed if figure.repriced is None else figure.repriced
    best = figure.best if math.isfinite(figure.best) else None
    distance = None if value is None or best is None else f"{value - best:+.6g}"
    gap = None if figure.gap is None else f"{figure.gap:.2e}"
    return [figure.claimed, figure.repriced, best, distance, figure.bound, gap]
