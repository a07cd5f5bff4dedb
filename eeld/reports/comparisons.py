"""Runs grouped for statistics: a `Sample` for each algorithm, within a `Comparison` for each problem."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from eeld.analysis.statistics import TOLERANCE, PairwiseTest, compare, tie_classes
from eeld.errors import EeldError
from eeld.model.bound import CLOSED_GAP, OWN, Bound, withdrawal
from eeld.model.fleet import Floats
from eeld.model.system import System, Units
from eeld.reports.console import total_units
from eeld.reports.figures.style import Look, assign_looks
from eeld.reports.labels import Run, limit_words, options, problem_labels, slugs, value_text, variant_labels
from eeld.reports.merged import measured_against_merged
from eeld.reports.methods import under_own_name
from eeld.reports.timing import common_mode


def score(run: Run) -> float:
    """Lower is better: the objective, or minus the hypervolume of a front. An infeasible run scores infinity."""
    if run["kind"] == "front":
        return -run["hypervolume"]
    return run["objective"] if run["feasible"] else math.inf


@dataclass(eq=False)
class Sample:
    """The runs that differ in nothing but the seed, one for each seed. A deterministic algorithm has one in all."""

    label: str
    look: Look
    runs: list[Run]

    @property
    def algorithm(self) -> str:
        return self.runs[0]["algorithm"]

    @property
    def deterministic(self) -> bool:
        return bool(self.runs[0]["deterministic"])

    @property
    def budget(self) -> int | None:
        return self.runs[0]["budget"] and int(self.runs[0]["budget"])

    @cached_property
    def settings(self) -> dict[str, Any]:
        return _settings(self.runs[0])

    @cached_property
    def scores(self) -> Floats:
        return np.array([score(run) for run in self.runs], dtype=float)

    @cached_property
    def median(self) -> float:
        return float(np.median(self.scores))

    @property
    def feasible(self) -> int:
        return int(np.isfinite(self.scores).sum())

    @property
    def kernels(self) -> str:
        """The mode in which the kernels of its runs ran."""
        return common_mode(run.get("kernels") for run in self.runs)

    @property
    def keeps(self) -> str | None:
        """Whether it goes on from repaired or from unrepaired candidates."""
        return self.runs[0].get("keeps")

    @property
    def penalised(self) -> bool:
        """Whether its curves are those of a penalised objective."""
        return self.runs[0].get("penalised_objective") is not None

    @property
    def has_own_aim(self) -> bool:
        """Whether it seeks a point of the cost-emission front by goals of its own, and not the least objective."""
        run = self.runs[0]
        if run["kind"] == "front" or self.algorithm != "goal_attainment":
            return False
        if run["objective_name"] == "weighted":
            return run.get("objective.weight") not in (0, 1)
        return run["objective_name"] == "price_penalty" and run.get("objective.price") != 0

    @cached_property
    def ranked(self) -> list[Run]:
        """Best first; the infeasible come last, by rising violation."""
        return sorted(self.runs, key=lambda run: (score(run), run.get("violation") or 0.0))

    def values(self, metric: str) -> Floats:
        return np.array([run.get(metric) for run in self.runs], dtype=float)


@dataclass(eq=False)
class Comparison:
    """One problem and its samples, the best first: by median, and where medians tie, by the ranks of their runs."""

    label: str
    slug: str
    samples: list[Sample]

    def __post_init__(self) -> None:
        ranks = rankdata(tie_classes(np.concatenate([sample.scores for sample in self.samples]), self.tolerance))
        parts = np.split(ranks, np.cumsum([len(sample.runs) for sample in self.samples])[:-1])
        medians = tie_classes([sample.median for sample in self.samples], self.tolerance)
        order = np.lexsort(([part.mean() for part in parts], medians))
        self.samples = [self.samples[index] for index in order]

    @property
    def first_run(self) -> Run:
        return self.samples[0].runs[0]

    @property
    def is_front(self) -> bool:
        return self.first_run["kind"] == "front"

    @property
    def has_model(self) -> bool:
        return bool(self.first_run.get("model"))

    @property
    def system(self) -> System:
        return self.first_run["system_data"]

    @property
    def total_units(self) -> Units:
        return total_units(self.system.units, self.first_run["periods"], self.system.period_hours)

    @cached_property
    def _bounded_runs(self) -> list[Run]:
        runs = [run for sample in self.samples for run in sample.runs if run.get("bound") is not None]
        own = [run for run in runs if not run.get("bound_imported")]
        if any(run.get("bound_closed") for run in own):  # an imported bound can then add nothing
            runs = own
        return [] if self.is_front else sorted(runs, key=lambda run: (-run["bound"], not run.get("bound_closed")))

    def _is_refuted(self, run: Run) -> bool:
        """A bound that does not say whether it is closed is from the first release, and holds to the tolerance."""
        slack = TOLERANCE * abs(run["bound"]) if run.get("bound_closed") is None else 0.0
        return Bound(run["bound"] - slack).is_refuted_by(self.best)

    @cached_property
    def _proof(self) -> Run | None:
        """The run with the best bound that no run refutes."""
        return next((run for run in self._bounded_runs if not self._is_refuted(run)), None)

    @property
    def bound(self) -> float | None:
        return None if self._proof is None else self._proof["bound"]

    @property
    def rests_on_import(self) -> bool:
        """Whether the bound came with imported runs, and was not proven in this store."""
        return bool(self._proof and self._proof.get("bound_imported"))

    @property
    def bound_source(self) -> str | None:
        """Whose arithmetic proves the bound. Runs of earlier releases do not say, and theirs is eeld's."""
        return None if self._proof is None else self._proof.get("bound_source") or OWN

    @property
    def bound_label(self) -> str:
        """What the bound is called beside the results, such as `proven optimum`."""
        kind = "optimum" if self.knows_optimum else "lower bound"
        whose = "" if self.bound_source == OWN else f" ({self.bound_source}'s)"
        return f"{'imported' if self.rests_on_import else 'proven'} {kind}{whose}"

    @cached_property
    def withdrawn(self) -> str | None:
        """What the user is told if a feasible run lies below a bound of this problem."""
        if self._bounded_runs and self._is_refuted(self._bounded_runs[0]):
            return withdrawal(self._bounded_runs[0]["bound"], self.best)
        said = (run.get("bound_withdrawn") for sample in self.samples for run in sample.runs)
        return next(filter(None, said), None)

    @cached_property
    def best(self) -> float:
        return min(float(sample.scores.min()) for sample in self.samples)

    @cached_property
    def reference(self) -> float:
        """What gaps are measured from: the bound, or without one the best run."""
        return self.bound if self.bound is not None else self.best if math.isfinite(self.best) else 0.0

    @property
    def has_gaps(self) -> bool:
        return not self.is_front and (self.bound is not None or math.isfinite(self.best))

    @cached_property
    def knows_optimum(self) -> bool:
        """Whether the bound is the optimum: a run has reached it, or it was closed when it was found."""
        if self._proof is None or self.best <= self._proof["bound"] + self.tolerance:
            return self._proof is not None
        if self._proof.get("bound_closed") is not None:
            return bool(self._proof["bound_closed"])
        # The first release did not record that, so its bounds are taken as closed unless something suggests otherwise.
        rough = any(unit.valve_amp or unit.fuels or unit.zones for unit in self.system.generators)
        return not (rough and self.first_run["periods"] > 1) and all(s.algorithm != "exact" for s in self.samples)

    @cached_property
    def _scale(self) -> float:
        """What a difference is divided by to give a gap, as in `Bound.gap`. It is 1 where that has no divisor."""
        resolution = (self._proof and self._proof.get("bound_resolution")) or 0.0
        return max(abs(self.reference), resolution / CLOSED_GAP) or 1.0

    @property
    def tolerance(self) -> float:
        return TOLERANCE * self._scale

    def gaps(self, scores: Floats | float) -> Floats:
        """Relative to the reference; absolute where that is zero."""
        return (np.asarray(scores) - self.reference) / self._scale

    def objectives(self, gaps: Floats) -> Floats:
        """The inverse of `gaps`."""
        return self.reference + gaps * self._scale

    @cached_property
    def rivals(self) -> list[Sample]:
        """The samples that are compared. Beside two or more others, `exact` is the yardstick and no rival.

        One that has its own aim is compared with none that minimises the objective.
        """
        entrants = [sample for sample in self.samples if not sample.has_own_aim] or self.samples
        others = [sample for sample in entrants if sample.algorithm != "exact"]
        return others if len(others) > 1 else entrants

    @cached_property
    def tests(self) -> list[PairwiseTest]:
        """Tests between the rivals, by their index."""
        return compare([s.scores for s in self.rivals], [s.deterministic for s in self.rivals], self.tolerance)


@dataclass
class Experiment:
    """`listing` has each run with its problem's label, its algorithm's label, and what became of it.

    `focus` is the label of the algorithm that is set against each rival, if the user chose one.
    """

    comparisons: list[Comparison] = field(default_factory=list)
    listing: list[tuple[str, str, str, Run]] = field(default_factory=list)
    focus: str | None = None

    @property
    def dispatches(self) -> list[Comparison]:
        return [comparison for comparison in self.comparisons if not comparison.is_front]

    @property
    def fronts(self) -> list[Comparison]:
        return [comparison for comparison in self.comparisons if comparison.is_front]


def sort_runs(frame: pd.DataFrame) -> Experiment:
    """Sort the rows of `load_runs`. Where a seed is there twice, the later row counts.

    Two further columns shape the labels: `name` in place of the algorithm's, and `version` in place of its code.
    """
    problems: dict[tuple[str, str], dict[tuple[object, ...], list[Run]]] = defaultdict(lambda: defaultdict(list))
    for run in map(under_own_name, measured_against_merged(records(frame))):
        variant = (run["algorithm"], run["code"], *((key, value_text(v)) for key, v in _settings(run).items()))
        problems[run["kind"], run["problem_id"]][variant].append(run)
    groups = sorted((list(problem.values()) for problem in problems.values()), key=lambda p: _problem_order(p[0][0]))
    labels = _algorithm_labels([[runs[0] for runs in problem] for problem in groups])
    algorithms = {labels[id(runs[0])]: runs[0]["algorithm"] for problem in groups for runs in problem}
    uses = Counter(labels.values())
    looks = assign_looks({a: algorithms[a] for a in sorted(algorithms, key=lambda a: (-uses[a], _natural(a)))})
    names = problem_labels([next((r for runs in p for r in runs if _finished(r)), p[0][0]) for p in groups])
    experiment = Experiment()
    for name, slug, problem in zip(names, slugs(names), groups, strict=True):
        samples = []
        for runs in sorted(problem, key=lambda runs: _natural(labels[id(runs[0])])):
            label = labels[id(runs[0])]
            by_seed = {run["seed"]: run for run in runs if _finished(run)}
            kept = [by_seed[seed] for seed in sorted(by_seed)][: 1 if runs[0]["deterministic"] else None]
            used = set(map(id, kept))
            for run in sorted(runs, key=lambda run: run["seed"]):
                failed = not _finished(run) and run["seed"] not in by_seed
                fate = "counted" if id(run) in used else "failed" if failed else "repeat"
                experiment.listing.append((name, label, fate, run))
            samples += [Sample(label, looks[label], kept)] if kept else []
        experiment.comparisons += [Comparison(name, slug, samples)] if samples else []
    return experiment


def records(frame: pd.DataFrame) -> list[Run]:
    """The rows of a frame, with None for each missing value."""
    columns = {str(name): frame[name].astype(object).where(frame[name].notna(), None).tolist() for name in frame}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _finished(run: Run) -> bool:
    """Whether it has a score. A front has none if its reference could not be traced."""
    return run["status"] == "FINISHED" and (run["kind"] != "front" or run.get("hypervolume") is not None)


def _settings(run: Run) -> dict[str, Any]:
    return options(run, "algorithm") | options(run, "front") | ({"budget": run["budget"]} if run["budget"] else {})


def _natural(text: str) -> list[str | float]:
    """A sort key that puts valve3 before valve13."""
    return [float(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+(?:\.[0-9]+)?)", text))]


def _problem_order(run: Run) -> tuple[object, ...]:
    """A problem comes before its variants with more limits."""
    words = [run["demand"], run["losses"], run["objective_name"], *options(run, "objective").values()]
    limits = [*limit_words(run), run.get("emission_cap"), *options(run, "emission_cap").items(), run.get("pollutants")]
    limits += [run.get("model"), *options(run, "model").values()]
    variant = [_natural(str(word)) for word in (*limits, *options(run, "system").values()) if word is not None]
    return run["kind"], _natural(run["system"]), _natural(repr(words)), variant, run["problem_id"]


def _algorithm_labels(problems: Sequence[Sequence[Run]]) -> dict[int, str]:
    """A label for each run, by its id(), that is the same on every problem. A user's name changes no other label."""
    named = [[run for run in problem if run.get("name")] for problem in problems]
    labels = _family_labels(problems, "algorithm") | _family_labels(named, "name")
    owners: dict[tuple[str, str], object] = {}
    for run in (run for problem in problems for run in problem):
        label, owner = labels[id(run)], (run["algorithm"], run.get("name"))
        if owners.setdefault((run["kind"], label), owner) != owner:
            raise EeldError(f"Two algorithms or variants would be called {label!r}. Give one of them another name.")
    return labels


def _family_labels(problems: Sequence[Sequence[Run]], column: str) -> dict[int, str]:
    """Label each run by its value in `column`, and by what tells it from the others that have this value.

    The budget is part of a label only if some problem has the family at two, since it may grow with the system. Under a
    user's name, the options likewise are only if some problem has two variants.
    """
    families: dict[tuple[str, str, str], list[Run]] = defaultdict(list)
    has_two_budgets, has_two_variants = set(), set()
    for problem in problems:
        budgets = defaultdict(list)
        for run in problem:
            key = run["kind"], run["algorithm"], run[column]
            families[key].append(run)
            budgets[key].append(run["budget"])
        has_two_budgets |= {key for key, found in budgets.items() if len(set(found)) > 1}
        has_two_variants |= {key for key, found in budgets.items() if len(found) > 1}
    labels: dict[int, str] = {}
    for key, runs in families.items():
        unsaid = {} if key in has_two_budgets else {"budget": None}
        tells_options = column == "algorithm" or key in has_two_variants
        variants = [(_settings(run) | unsaid if tells_options else {}) | {"code": _version(run)} for run in runs]
        labels |= zip(map(id, runs), variant_labels(key[2], variants), strict=True)
    return labels


def _version(run: Run) -> str:
    return str(run.get("version") or run["code"])[:8]
