"""The tables of a report."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from eeld.analysis.statistics import LEVEL, MOST_FOR_ALL_PAIRS, TOLERANCE
from eeld.formats.csv_writer import csv_text
from eeld.model.bound import HIGHS
from eeld.model.fleet import Floats
from eeld.model.result import joined_schedule
from eeld.model.schedule import split_schedule
from eeld.model.system import System, Units
from eeld.reports.commitment import periods_on
from eeld.reports.comparisons import Comparison, Experiment, Sample
from eeld.reports.console import total_units
from eeld.reports.constraints import usages
from eeld.reports.labels import Run, value_text
from eeld.reports.methods import KEEPS
from eeld.reports.replay import problem_of, result_of
from eeld.reports.tables.table import NOTHING, Cell, Number, Row, Table, decimals, number, rough, share
from eeld.reports.text import period_word, price_basis, price_unit
from eeld.reports.timing import UNKNOWN, common_mode, timing_caveat

MOST_DISPATCHES = 12  # side by side
_OFF = Number("off", 0.0)


def gap_cell(gap: float | None) -> Number:
    if gap is not None and abs(gap) <= TOLERANCE:
        return Number("≤" + number(TOLERANCE, ".0e").text, float(gap))
    return rough(gap)


def yes_no(truth: object) -> Number:
    """In a column of numbers."""
    return Number("yes" if truth else "no")


def known_median(values: Floats) -> float | None:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else None


def spread_cells(sample: Sample, sign: int, spec: str) -> list[Cell]:
    """The number of runs, and their best, mean, median, worst and deviation."""
    feasible = sample.scores[np.isfinite(sample.scores)]
    mean = feasible.mean() if len(feasible) else math.inf
    values = (sample.scores.min(), mean, sample.median, sample.scores.max())
    deviation = float(feasible.std(ddof=1)) if len(feasible) > 1 else None
    return [
        number(len(sample.runs), "d"),
        *(number(sign * float(value), spec) for value in values),
        rough(deviation),
    ]


def effort_cells(sample: Sample) -> list[Cell]:
    seconds = known_median(sample.values("seconds"))
    return [number(known_median(sample.values("evaluations")), ".0f"), number(seconds, decimals(seconds or 0.0, 2))]


def timed_table(
    name: str, caption: str, header: list[str], rows: list[Row], comparisons: Sequence[Comparison]
) -> Table:
    """A table with a row for each sample that ends in its seconds. It says in which mode they were measured.

    A last column says which candidates each sample keeps.
    """
    modes = [sample.kernels for comparison in comparisons for sample in comparison.samples]
    mode = common_mode(modes)
    if caveat := timing_caveat(mode):
        caption += f" {caveat}"
    elif mode != "unused":
        caption += f" All seconds are with {mode} kernels."
    if caveat and set(modes) != {UNKNOWN}:
        header = [*header, "kernels"]
        rows = [[*row, own] for row, own in zip(rows, modes, strict=True)]
    kept = [sample.keeps for comparison in comparisons for sample in comparison.samples]
    if any(kept):
        caption += f" {KEEPS}"
        header = [*header, "keeps"]
        rows = [[*row, own or NOTHING] for row, own in zip(rows, kept, strict=True)]
    return Table(name, caption, header, rows, grouped=True)


def _shows_gaps(comparison: Comparison) -> bool:
    """Under a model there is often no bound to be had, and gaps from the best run are all that compares runs."""
    return comparison.bound is not None or (comparison.has_model and comparison.has_gaps)


def summary_table(comparisons: Sequence[Comparison]) -> Table:
    rows: list[Row] = []
    has_aims = any(sample.has_own_aim for comparison in comparisons for sample in comparison.samples)
    names_sources = any(comparison.bound_source == HIGHS for comparison in comparisons)
    for comparison in comparisons:
        for sample in comparison.samples:
            count, reached = len(sample.runs), int(np.sum(comparison.gaps(sample.scores) <= TOLERANCE))
            rows.append(
                [
                    comparison.label,
                    sample.label,
                    *spread_cells(sample, 1, decimals(comparison.reference)),
                    share(sample.feasible, count),
                    share(reached, count) if comparison.knows_optimum and not sample.has_own_aim else Number(NOTHING),
                    gap_cell(float(comparison.gaps(sample.median)) if _shows_gaps(comparison) else None),
                    *[comparison.bound_source or NOTHING] * names_sources,
                    *[gap_cell(known_median(sample.values("front_gap")))] * has_aims,
                    *effort_cells(sample),
                ]
            )
    caption = (
        "The objective by problem and algorithm, the best first. Infeasible runs rank last in the median and the "
        "worst; the mean and the standard deviation are of the feasible runs. A run is optimal within a relative "
        f"{number(TOLERANCE, '.0e').text} of the proven bound. Gap, evaluations and seconds are medians."
    )
    header = ["problem", "algorithm", "runs", "best", "mean", "median", "worst", "deviation", "feasible", "optimal"]
    header += ["gap", *["bound by"] * names_sources, *["front gap"] * has_aims, "evaluations", "seconds"]
    if names_sources:
        caption += " A bound by HiGHS rests on its branch and cut, and one by eeld on eeld's own arithmetic."
    if any(comparison.bound is None and _shows_gaps(comparison) for comparison in comparisons):
        caption += " Under a model without a bound, gaps are measured from the best run."
    if has_aims:
        caption += (
            " Goal attainment does not minimise this objective, but seeks another point of the front. Its front gap is "
            "the relative excess of its cost over the least cost at its own emission."
        )
    return timed_table("summary", caption, header, rows, comparisons)


def tests_table(comparisons: Sequence[Comparison]) -> Table:
    rows: list[Row] = []
    for comparison in comparisons:
        for test in comparison.tests:
            first, second = comparison.rivals[test.first].label, comparison.rivals[test.second].label
            better = "first" if test.effect > 0.5 else "second"
            verdict = better if test.significant or (test.p is None and test.effect != 0.5) else "neither"
            chances = [rough(test.p), rough(test.p_holm)]
            rows.append([comparison.label, first, second, test.test, *chances, number(test.effect, ".2f"), verdict])
    caption = (
        f"Two-sided tests at the {LEVEL:.0%} level, with Holm's correction within each problem: the rank-sum test, or "
        "the sign test against a deterministic algorithm's one value. A12 is the chance that a run of the first beats "
        "one of the second, with a tie as half."
    )
    untested = [
        sample for comparison in comparisons for sample in comparison.samples if sample not in comparison.rivals
    ]
    if any(len(comparison.rivals) > MOST_FOR_ALL_PAIRS for comparison in comparisons):
        caption += f" Of more than {MOST_FOR_ALL_PAIRS} algorithms only the best is tested against the rest."
    if any(sample.algorithm == "exact" for sample in untested):
        caption += " The exact solver is the yardstick, and is not tested."
    if any(sample.has_own_aim for sample in untested):
        caption += " Goal attainment does not minimise the objective, and is not tested."
    header = ["problem", "first", "second", "test", "p", "p (Holm)", "A12", "better"]
    return Table("tests", caption, header, rows, grouped=True)


def dispatch_rows(runs: Sequence[Run]) -> list[list[Cell]]:
    """Runs of one system side by side: a row for each unit, store and link of a single period, and then the totals."""
    system = runs[0]["system_data"]
    units, periods = system.units, runs[0]["periods"]
    if runs[0].get("variables"):
        return [*_named_rows(runs, "variables"), *_named_rows(runs, "objectives"), *_closing_rows(runs, "")]
    rows: list[list[Cell]] = []
    if periods == 1:
        schedules = np.array([np.ravel(joined_schedule(run)) for run in runs])
        names, cells = power_cells(system, schedules, decimals(float(np.abs(schedules).max()), 7))
        rows += [[f"{name} ({units.power})", *own] for name, *own in zip(names, *cells, strict=True)]
    summed = total_units(units, periods, system.period_hours)
    totals = {"loss": summed.power, "cost": summed.cost, "start_cost": summed.cost}
    totals |= {"emission": summed.emission, "objective": ""}
    for metric, unit in totals.items():
        if size := max(abs(run.get(metric) or 0.0) for run in runs):
            spec = decimals(size, 4 if metric == "loss" else 7)
            name = "of which start cost" if metric == "start_cost" else metric
            rows.append([f"{name} ({unit})" if unit else name, *(number(run[metric], spec) for run in runs)])
    rows += [row for row in _named_rows(runs, "objectives") if row[0] not in ("cost", "emission")]
    return [*rows, *_reading_rows(runs, summed), *_closing_rows(runs, units.power)]


def _named_rows(runs: Sequence[Run], field: str) -> Iterator[list[Cell]]:
    """A row for each of a model's variables, or of its objectives."""
    for name in runs[0].get(field) or ():
        values = [run[field].get(name) for run in runs]
        spec = decimals(max(abs(value or 0.0) for value in values), 7)
        yield [name, *(number(value, spec) for value in values)]


def _closing_rows(runs: Sequence[Run], power: str) -> list[list[Cell]]:
    sources: list[Cell] = [Number(run.get("bound_source") or NOTHING) for run in runs]
    return [
        ["violation" if runs[0].get("model") else f"violation ({power})", *(rough(run["violation"]) for run in runs)],
        ["feasible", *(yes_no(run["feasible"]) for run in runs)],
        ["gap", *(gap_cell(run.get("gap")) for run in runs)],
        *([["bound by", *sources]] if Number(HIGHS) in sources else []),
        ["seed", *(number(None if run["deterministic"] else int(run["seed"]), "d") for run in runs)],
    ]


def power_cells(system: System, schedule: Floats, spec: str) -> tuple[list[str], list[list[Cell]]]:
    """The names of the units, stores and links, and their cells in each row of a schedule. A unit may read "off"."""
    parts = split_schedule(system, schedule)
    rows: list[list[Cell]] = []
    for outputs, on, devices in zip(parts.outputs.tolist(), parts.on.tolist(), parts.devices.tolist(), strict=True):
        cells = [number(output, spec) if is_on else _OFF for output, is_on in zip(outputs, on, strict=True)]
        rows.append([*cells, *(number(power, spec) for power in devices)])
    return [*system.unit_names, *system.store_names, *system.link_names], rows


def _reading_rows(runs: Sequence[Run], summed: Units) -> Iterator[list[Cell]]:
    """Gases, stores, curtailment, constraints and lines, as far as the system has them."""
    system = runs[0]["system_data"]
    hours = system.period_hours
    totals = {
        f"{gas} ({summed.emission})": [(run.get("emissions") or {}).get(gas) for run in runs] for gas in system.gases
    }
    totals[f"curtailed ({summed.power})"] = _each(runs, "curtailed", lambda power: power.sum() * hours)
    totals[f"discharged ({summed.power})"] = _each(runs, "storage", lambda power: power.clip(0).sum() * hours)
    totals[f"spilled ({summed.power})"] = _each(runs, "spilled", lambda power: power.sum() * hours)
    totals |= _constraint_totals(runs) if system.constraints else {}
    if system.network:
        problem = problem_of(runs[0])
        unit = price_unit(problem) + (f", {problem.objective.name}" if problem.objective.name != "cost" else "")
        totals[f"lowest bus price ({unit})"] = _each(runs, "bus_prices", np.nanmin)
        totals[f"highest bus price ({unit})"] = _each(runs, "bus_prices", np.nanmax)
    for name, values in totals.items():
        if known := [abs(value) for value in values if value is not None]:
            yield [name, *(number(value, decimals(max(known), 7)) for value in values)]
    limits = np.array([line.limit or np.inf for line in system.network.lines] if system.network else [])
    if np.isfinite(limits).any():
        loadings = _each(runs, "flows", lambda flows: 100 * np.max(np.abs(flows) / limits))
        yield ["fullest line (% of its limit)", *(number(loading, ".2f") for loading in loadings)]


def _constraint_totals(runs: Sequence[Run]) -> dict[str, list[float | None]]:
    """The total and the shadow price of each constraint, or their extremes over the periods, in each run."""
    problem = problem_of(runs[0])
    basis = f" ({problem.objective.name})" if problem.objective.name != "cost" else ""
    rows: dict[str, list[float | None]] = {}
    for run in runs:
        for usage in usages(problem, result_of(run)):
            low, high, price = float(usage.total.min()), float(usage.total.max()), float(usage.price.max())
            if len(usage.total) == 1:
                figures = {"total": high, f"shadow price{basis}": price}
            else:
                figures = {"lowest total": low, "highest total": high, f"highest shadow price{basis}": price}
            for label, value in figures.items():
                rows.setdefault(f"{usage.name}: {label}", []).append(None if math.isnan(value) else value)
    return rows


def _each(runs: Sequence[Run], field: str, measure: Callable[[Floats], Any]) -> list[float | None]:
    return [None if run.get(field) is None else float(measure(run[field])) for run in runs]


def dispatch_table(comparison: Comparison) -> Table:
    samples = comparison.samples[:MOST_DISPATCHES]
    which = "each algorithm" if samples == comparison.samples else f"the {len(samples)} best algorithms"
    runs = [sample.ranked[0] for sample in samples]
    caption = f"{comparison.label}: the best run of {which}."
    has_prices = any(run.get("bus_prices") is not None or run.get("constraint_prices") for run in runs)
    if has_prices and (basis := price_basis(problem_of(runs[0]))):
        caption += f" Prices are {basis}."
    header = ["quantity", *(sample.label for sample in samples)]
    return Table(f"dispatch-{comparison.slug}", caption, header, dispatch_rows(runs))


def schedule_table(comparison: Comparison, label: str, run: Run) -> Table:
    spec = decimals(float(np.abs(run["dispatch"]).max()), 5)
    names, cells = power_cells(comparison.system, joined_schedule(run), spec)
    periods = zip(np.ravel(run["demand_profile"]).tolist(), cells, strict=True)
    rows = [[number(hour, "d"), number(demand, spec), *own] for hour, (demand, own) in enumerate(periods, 1)]
    caption = (
        f"{comparison.label}: the best schedule in {comparison.system.units.power}, by {label}, seed {run['seed']}."
    )
    caption += " A store's output is negative while it charges." * bool(comparison.system.storage)
    caption += " The last columns are the flows on the links." * bool(comparison.system.links)
    return Table(f"schedule-{comparison.slug}", caption, [period_word(comparison.system), "demand", *names], rows)


def commitment_table(comparison: Comparison, label: str, run: Run) -> Table:
    """For each committable unit: when it is on, and what it pays to start and stop."""
    system, on = comparison.system, run["commitment"] > 0.5
    rules, names, period = system.fleet.commitment, system.unit_names, period_word(system)
    assert rules is not None
    starts, paid = rules.starts(on).sum(axis=0).tolist(), rules.costs(on).sum(axis=0).tolist()
    spec = decimals(max(paid), 6)
    rows: list[Row] = [
        [names[unit], periods_on(on[:, unit]), number(starts[unit], "d"), number(paid[unit], spec)]
        for unit in np.flatnonzero(rules.can_switch).tolist()
    ]
    header = ["unit", f"{period}s on", "starts", f"start cost ({comparison.total_units.cost})"]
    caption = f"{comparison.label}: the best commitment, by {label}. The start cost includes that of stops."
    return Table(f"commitment-{comparison.slug}", caption, header, rows)


def settings_table(experiment: Experiment) -> Table:
    """What each label stands for."""
    budgets: dict[tuple[str, str, str], set[int]] = {}
    for sample in (sample for comparison in experiment.comparisons for sample in comparison.samples):
        told = [f"{key}={value_text(value)}" for key, value in sample.settings.items() if key != "budget"]
        key = (sample.label, str(sample.runs[0]["code"])[:8], ", ".join(told))
        budgets.setdefault(key, set()).add(sample.budget or 0)
    rows: list[Row] = []
    for (label, code, words), found in sorted(budgets.items()):
        budget = number(max(found) or None, "d") if len(found) == 1 else Number(f"{min(found)} to {max(found)}")
        rows.append([label, budget, code, words or NOTHING])
    caption = "The settings behind each name, and a hash of the code that ran. An option that is not listed is null."
    return Table("settings", caption, ["algorithm", "budget", "code", "options"], rows)


def runs_csv(experiment: Experiment) -> str:
    """Every run, under the labels that the report gives it."""
    keys = ["seed", "run_id", "feasible", "objective", "cost", "emission", "gap", "hypervolume", "error"]
    if any(comparison.system.has_commitment for comparison in experiment.comparisons):
        keys += ["start_cost", "bound_source"]
    gases = list(dict.fromkeys(gas for *_, run in experiment.listing for gas in run.get("emissions") or ()))
    rows = [
        [problem, label, fate, *map(run.get, keys), *map((run.get("emissions") or {}).get, gases)]
        for problem, label, fate, run in experiment.listing
    ]
    return csv_text([["problem", "algorithm", "use", *keys, *(f"emission_{gas}" for gas in gases)], *rows])
