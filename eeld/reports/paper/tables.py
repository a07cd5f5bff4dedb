"""The paper's tables, and its printed figures beside ours."""

from collections.abc import Callable, Sequence

import numpy as np

from eeld.model.system import COST_TERMS, EMISSION_TERMS
from eeld.reports.comparisons import Sample
from eeld.reports.labels import Run, counted
from eeld.reports.paper.evidence import (
    ANT_COLONY,
    ATTAINMENT,
    CONVERGED_BY,
    EQUATIONS,
    FIREFLY,
    GOALS,
    KUMAR_STARTS,
    Evidence,
    median_run,
    minimised,
    surplus,
)
from eeld.reports.tables.summary import dispatch_rows, gap_cell
from eeld.reports.tables.table import NOTHING, Cell, Number, Row, Table, decimals, number, shown

CASES = {False: "A", True: "B"}


def as_printed(text: str) -> Number:
    return Number(text, float(text))


def penalised_gap(value: float, optimum: Run) -> float:
    return (value - optimum["bound"]) / optimum["bound"]


def verdict(evidence: Evidence) -> str:
    sample, theirs = evidence.firefly("paper6", 2.8), minimised(evidence.repriced(FIREFLY))
    ours = sample.values("penalised_objective")
    factors = [f"{evidence.attainment(losses)['attainment_factor']:.6f}" for losses in ATTAINMENT]
    return (
        f"The attainment factors are {' and '.join(factors)}, against the printed {' and '.join(ATTAINMENT.values())}. "
        f"At demand 2.8 the paper's firefly dispatch has a penalised objective of {theirs:.2f}; the median of our "
        f"{counted(len(ours), 'seed')} is {np.median(ours):.2f}, and {np.sum(ours < theirs)} of them do better."
    )


def checked_figures(evidence: Evidence) -> Table:
    rows: list[Row] = [
        [f"attainment factor, case {CASES[losses]}", as_printed(text), number(run["attainment_factor"], ".6f")]
        for losses, text in ATTAINMENT.items()
        for run in [evidence.attainment(losses)]
    ]
    units = evidence.paper6.units
    for printed in (ANT_COLONY, FIREFLY):
        run = evidence.repriced(printed)
        for key, unit in (("cost", units.cost), ("emission", units.emission), ("loss", units.power)):
            name = f"{printed.name} dispatch: {key} ({unit})"
            rows.append([name, as_printed(getattr(printed, key)), number(run[key], ".6f")])
    caption = "The figures that do not depend on a seed. The two dispatches of section 6.3.2 are priced as printed."
    return Table("checked-figures", caption, ["quantity", "paper", "ours"], rows)


def _generation_with(run: Run, part: float) -> float:
    """The first generation by which the run has made `part` of its whole gain."""
    gain = run["history"].objective[0] - run["history"].objective
    return run["history"].evaluations[np.argmax(gain >= part * gain[-1])] / run["algorithm.population"]


def over_seeds(evidence: Evidence) -> Table:
    units, theirs = evidence.paper6.units, evidence.repriced(FIREFLY)
    measures: dict[str, tuple[Callable[[Run], float], str]] = {
        "penalised objective": (minimised, ".2f"),
        f"cost ({units.cost})": (lambda run: run["cost"], ".2f"),
        f"emission ({units.emission})": (lambda run: run["emission"], ".4f"),
        f"imbalance ({units.power})": (lambda run: abs(surplus(run)), ".4f"),
    }
    unknown = Number(NOTHING)
    rows: list[Row] = []
    for demand, losses in ((1.0, False), (1.0, True), (2.8, True)):
        runs, optimum = evidence.firefly("paper6", demand, losses).runs, evidence.optimum("paper6", demand, losses)
        case = f"demand {demand:g}, {'with losses' if losses else 'no losses'}"
        printed = [unknown, *map(as_printed, GOALS.values()), unknown]
        for (name, (measure, spec)), cell in zip(measures.items(), printed, strict=True):
            ours = [number(value, spec) for value in np.percentile([measure(run) for run in runs], [5, 50, 95])]
            paper = number(measure(theirs), spec) if demand == 2.8 else cell
            rows.append([case, name, paper, *ours, number(measure(optimum), spec)])
        claim = Number(f"about {CONVERGED_BY}") if demand == 1 else unknown
        for name, part, paper in (("95%", 0.95, claim), ("all", 1.0, unknown)):
            ours = [number(x, ".0f") for x in np.percentile([_generation_with(run, part) for run in runs], [5, 50, 95])]
            rows.append([case, f"generations for {name} of the gain", paper, *ours, unknown])
    caption = (
        f"The published firefly algorithm over {counted(len(runs), 'seed')}, as percentiles. At demand 1 the paper's "
        "values are the goals of section 6.3.1, which it gives as the firefly's result; at 2.8 they are those of its "
        "printed dispatch. It says that the method converges in about 10 generations."
    )
    header = ["case", "quantity", "paper", "ours, 5th", "ours, median", "ours, 95th", "optimum"]
    return Table("over-seeds", caption, header, rows, grouped=True)


def table_1(evidence: Evidence) -> Table:
    system, keys = evidence.paper6, (*COST_TERMS[:3], *EMISSION_TERMS, "p_min", "p_max")
    rows: list[Row] = [
        [name, *(number(getattr(unit, key), "g") for key in keys)]
        for name, unit in zip(system.unit_names, system.generators, strict=True)
    ]
    caption = "The paper's Table 1: the units of paper6, with the 0.01 of equation 3.2 in the emission coefficients."
    return Table("table-1", caption, ["unit", *keys], rows)


def table_2(evidence: Evidence) -> Table:
    system = evidence.paper6
    matrix = zip(system.unit_names, system.losses.B if system.losses else (), strict=True)
    rows: list[Row] = [[name, *(number(value, ".6f") for value in row)] for name, row in matrix]
    return Table("table-2", "The paper's Table 2: the loss matrix B of paper6.", ["unit", *system.unit_names], rows)


def _side_by_side(runs: Sequence[Run], optima: Sequence[Run], *more: Row) -> list[Row]:
    """Dispatches, with what a penalty method adds to them and any `more` rows after the objective."""
    rows: list[Row] = list(dispatch_rows(runs))
    penalised = [run.get("penalised_objective") for run in runs]
    if any(penalised):
        gaps = [gap_cell(value and penalised_gap(value, best)) for value, best in zip(penalised, optima, strict=True)]
        rows.insert(-1, ["gap of the penalised objective", *gaps])
        spec = decimals(runs[0]["objective"])
        more = (["penalised objective", *(number(value, spec) for value in penalised)], *more)
    after = next(index for index, row in enumerate(rows) if shown(row[0]) == "objective") + 1
    return [*rows[:after], *more, *rows[after:]]


def table_3(evidence: Evidence) -> Table:
    runs, optima, header = [], [], ["quantity"]
    for losses, case in CASES.items():
        optimum = evidence.optimum("paper6", 1.0, losses)
        runs += [median_run(evidence.firefly("paper6", 1.0, losses)), evidence.attainment(losses), optimum]
        optima += [optimum] * 3
        header += [f"{case}: {name}" for name in ("firefly", "goal attainment", "optimum")]
    factors: Row = ["attainment factor", *(number(run.get("attainment_factor"), ".6f") for run in runs)]
    caption = "The paper's Table 3: paper6 at demand 1 with equal weights, without losses (A) and with them (B)."
    return Table("table-3", caption, header, _side_by_side(runs, optima, factors))


def section_632(evidence: Evidence) -> Table:
    sample, optimum = evidence.firefly("paper6", 2.8), evidence.optimum("paper6", 2.8)
    runs = [
        *map(evidence.repriced, (ANT_COLONY, FIREFLY)),
        median_run(sample),
        min(sample.runs, key=minimised),
        optimum,
    ]
    header = ["quantity", "printed ant colony", "printed firefly", "our median firefly", "our best firefly", "optimum"]
    caption = "Section 6.3.2. paper6 at demand 2.8 with losses: the two printed dispatches beside ours."
    return Table("section-6-3-2", caption, header, _side_by_side(runs, [optimum] * len(runs)))


def _by_demand(name: str, caption: str, samples: Sequence[Sample], optima: Sequence[Run], first: Row) -> Table:
    runs = [median_run(sample) for sample in samples]
    least: list[Cell] = ["optimal objective", *(number(run["objective"], ".2f") for run in optima)]
    header = ["quantity", *(f"{demand:g} MW" for demand in KUMAR_STARTS)]
    caption += f" The median run of {counted(len(samples[0].runs), 'seed')}."
    return Table(name, caption, header, [first, *_side_by_side(runs, optima, least)])


def table_4(evidence: Evidence) -> Table:
    samples = [evidence.sample("pso", "kumar6", demand, objective="price_penalty") for demand in KUMAR_STARTS]
    optima = [evidence.optimum("kumar6", demand, objective="price_penalty") for demand in KUMAR_STARTS]
    factors = [number((run["objective"] - run["cost"]) / run["emission"], ".4f") for run in optima]
    caption = "The paper's Table 4: kumar6 by particle swarm, on cost + h × emission."
    return _by_demand("table-4", caption, samples, optima, ["price penalty factor h", *factors])


def table_5(evidence: Evidence) -> Table:
    samples = [evidence.firefly("kumar6", demand, start=start) for demand, start in KUMAR_STARTS.items()]
    optima = [evidence.optimum("kumar6", demand) for demand in KUMAR_STARTS]
    starts: list[Cell] = ["start, by equation", *(Number(EQUATIONS[start]) for start in KUMAR_STARTS.values())]
    return _by_demand(
        "table-5", "The paper's Table 5: kumar6 by the firefly algorithm, on the weighted sum.", samples, optima, starts
    )
