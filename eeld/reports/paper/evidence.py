"""What the paper prints, and the logged runs that are set beside it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from eeld.api import evaluate
from eeld.errors import EeldError
from eeld.model.system import System
from eeld.reports.comparisons import Experiment, Sample
from eeld.reports.labels import Run, options, value_text

PENALTY = 1000.0  # equation 6.4
KUMAR_STARTS = {500.0: "low", 700.0: "middle", 900.0: "uniform"}
EQUATIONS = {"uniform": "6.5", "low": "6.7", "middle": "6.8"}


class Printed(NamedTuple):
    """A dispatch of section 6.3.2 at demand 2.8, with its totals to the digits printed."""

    name: str
    dispatch: tuple[float, ...]
    cost: str
    emission: str
    loss: str


ANT_COLONY = Printed("ant colony", (0.135, 0.411, 0.467, 1.0, 0.462, 0.357), "891.1966", "0.2192", "0.0035")
FIREFLY = Printed(
    "firefly", (0.05, 0.511433, 0.215548, 0.935979, 0.581323, 0.507463), "881.533506", "0.222158", "0.007614"
)
ANT_COLONY_OWN_COST = "603.3"  # as its authors gave it, which the paper calls a mistake
ATTAINMENT = {False: "0.0644", True: "0.0645"}  # without and with losses
GOALS = {"cost": "603", "emission": "0.2"}  # section 6.3.1 gives them as the firefly's result at demand 1
CONVERGED_BY = 10  # generations


def minimised(run: Run) -> float:
    """The objective, with the penalty where the method has one."""
    return run["objective"] if run.get("penalised_objective") is None else run["penalised_objective"]


def surplus(run: Run) -> float:
    return float(np.sum(run["dispatch"]) - run["loss"] - run["demand"])


def median_run(sample: Sample) -> Run:
    return sorted(sample.runs, key=minimised)[(len(sample.runs) - 1) // 2]


@dataclass(frozen=True)
class Evidence:
    experiment: Experiment

    def sample(
        self,
        algorithm: str,
        system: str,
        demand: float,
        losses: bool = True,
        objective: str = "weighted",
        **wanted: Any,
    ) -> Sample:
        """The one sample with these settings; `wanted` are options of the algorithm or the objective."""
        problem = {"system": system, "demand": demand, "losses": losses, "objective_name": objective}
        wanted = ({"weight": 0.5, "normalize": False} if objective == "weighted" else {}) | wanted
        found = [
            sample
            for comparison in self.experiment.dispatches
            if all(comparison.first_run[key] == value for key, value in problem.items())
            for sample in comparison.samples
            if sample.algorithm == algorithm
            and wanted.items() <= (sample.settings | options(comparison.first_run, "objective")).items()
        ]
        if len(found) != 1:
            words = " ".join(f"{key}={value_text(value)}" for key, value in (problem | wanted).items())
            raise EeldError(
                f"The output 'paper' needs one set of finished runs of {algorithm} with {words}, and there are "
                f"{len(found)}: keep the sweeps of the built-in study as they are, or take 'paper' out of the outputs."
            )
        return found[0]

    def optimum(self, system: str, demand: float, losses: bool = True, **wanted: Any) -> Run:
        return self.sample("exact", system, demand, losses, **wanted).runs[0]

    def firefly(
        self, system: str, demand: float, losses: bool = True, start: str = "uniform", attractiveness: float = 1.0
    ) -> Sample:
        return self.sample("firefly_paper", system, demand, losses, start=start, attractiveness=attractiveness)

    def attainment(self, losses: bool) -> Run:
        return self.sample("goal_attainment", "paper6", 1.0, losses).runs[0]

    @property
    def paper6(self) -> System:
        return self.optimum("paper6", 2.8)["system_data"]

    def repriced(self, printed: Printed) -> Run:
        """A printed dispatch, priced by our evaluator, in the shape of a run."""
        totals = evaluate(self.paper6, printed.dispatch, 2.8)
        run: dict[str, Any] = vars(totals) | {
            "dispatch": np.array(printed.dispatch),
            "demand": 2.8,
            "periods": 1,
            "deterministic": True,
        }
        run |= {"system_data": self.paper6, "objective": (totals.cost + (totals.emission or 0.0)) / 2}
        return run | {"penalised_objective": run["objective"] + PENALTY * abs(surplus(run))}
