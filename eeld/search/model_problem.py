"""A problem under a user's model. Every call of the model goes through here, and has its answer checked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from eeld.errors import EeldError, unknown
from eeld.kernels.layout import layout_of
from eeld.model.breach import Breach
from eeld.model.evaluator import Evaluation
from eeld.model.fleet import Floats
from eeld.model.objectives import OBJECTIVES, Objective, make_objective
from eeld.model.problem import Problem
from eeld.model.system import Generator, System
from eeld.model.windows import TOLERANCE
from eeld.search.model import Model, ModelFile, overrides
from eeld.search.scoring import Mender

_NO_UNITS = (Generator(0.0, 0.0, name="(no system)"),)
_CAP = "the emission cap"
_FLOAT = np.dtype(float)


def stand_in(name: str) -> System:
    """Return the empty system of a model that stands alone. It gives the problem a name, and is never dispatched."""
    return System(name, _NO_UNITS, demand=0.0)


def is_stand_in(system: System) -> bool:
    return system.generators == _NO_UNITS


@dataclass(frozen=True)
class Named(Objective):
    """One objective of a model, alone. It gives no weight to cost or emission."""

    name: str  # type: ignore[misc]

    @property
    def terms(self) -> dict[str, float]:
        """The weight of each objective that is part of it."""
        return {self.name: 1.0}


def model_objective(name: str, /, **options: object) -> Objective:
    """Return the built-in objective of this name, or else the one that a model is to name."""
    return make_objective(name, **options) if name in OBJECTIVES or options else Named(name)


@dataclass(frozen=True, kw_only=True)
class ModelEvaluation(Evaluation):
    """`objectives` has every objective that the model names. `cost` is NaN if it names none so."""

    objectives: Mapping[str, float] = field(hash=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelProblem(Problem):
    """Minimise a weighted sum of a model's objectives. Made by `eeld.search.problems.make_problem`.

    `keeps_system` says that the system's constraints hold. Otherwise the system, if any, is only the model's data.
    The emission cap is on the model's "emission".
    """

    source: Model | ModelFile
    objective_names: tuple[str, ...] = ()
    keeps_system: bool = True

    @cached_property
    def model(self) -> Model:
        return self.source.build() if isinstance(self.source, ModelFile) else self.source

    @cached_property
    def has_system(self) -> bool:
        return not is_stand_in(self.system)

    @cached_property
    def system_problem(self) -> Problem:
        """The problem without the model. It has the objective and the cap only if the model leaves the curves alone."""
        plain = Problem(**{spec.name: getattr(self, spec.name) for spec in fields(Problem)})
        if overrides(self.model, "objectives"):
            return replace(plain.minimising("cost"), objective=make_objective("cost"))
        return plain

    @property
    def keeps_bound(self) -> bool:
        """Whether `system_problem` is a relaxation of this problem, so that its lower bound holds here too.

        A repair of the model's own changes nothing in that, since the system's constraints are checked after it.
        """
        return not any(overrides(self.model, method) for method in ("objectives", "bounds", "system_outputs"))

    @cached_property
    def output_count(self) -> int:
        """The number of columns in a candidate of the system's own problem."""
        return layout_of(self.system_problem).windows.low.size

    @cached_property
    def starts_with_outputs(self) -> bool:
        """Whether the first columns of a candidate are the outputs on which the system's constraints hold."""
        return self.keeps_system and not overrides(self.model, "system_outputs")

    @cached_property
    def has_own_variables(self) -> bool:
        """Whether a candidate is anything other than a dispatch of the system."""
        return not self.starts_with_outputs or len(self.lower) != self.output_count

    @cached_property
    def weights(self) -> dict[str, float]:
        """The weight of each objective that is part of the sum."""
        if isinstance(self.objective, Named):
            return self.objective.terms
        return {name: w for name, w in (("cost", self.cost_weight), ("emission", self.emission_weight)) if w}

    @property
    def lower(self) -> Floats:
        return self._bounds[0]

    @property
    def upper(self) -> Floats:
        return self._bounds[1]

    @cached_property
    def bound_tolerance(self) -> Floats:
        """How far each variable may lie outside its bounds. The system's own limits have the system's tolerance."""
        if overrides(self.model, "bounds"):
            return TOLERANCE * np.maximum(np.abs(self.lower), np.abs(self.upper))
        return np.full(len(self.lower), np.inf if self.starts_with_outputs else self.windows.tolerance)

    @cached_property
    def variable_names(self) -> list[str]:
        names = [str(name) for name in self.model.variable_names(self)]
        if len(set(names)) != len(names) or len(names) != len(self.lower):
            raise self._fault("variable_names", f"must give {len(self.lower)} names that all differ, one a variable.")
        return names

    # What the defaults of `Model` are made of.

    def require_system(self, method: str) -> None:
        if not self.has_system:
            raise EeldError(f"{self.model.name} has no system to give a default {method}: define it, or name a system.")

    def leading_outputs(self, x: Floats) -> Floats:
        """Return the first columns of `x`, as many as the system has outputs."""
        if x.ndim != 2 or x.shape[1] < self.output_count:
            raise EeldError(
                f"{self.model.name}: the defaults of eeld.Model take rows that start with the {self.output_count} "
                f"outputs of {self.system.name}, and got the shape {x.shape}. Give the model a method of its own."
            )
        return x[:, : self.output_count]

    def with_system_repair(self, outputs: Floats) -> Floats:
        """Return a copy of the outputs after the system's repair."""
        if "repair" not in self.memo:
            self.memo["repair"] = self.mender(repairs=True)
        repaired = np.array(outputs, dtype=float, order="C")
        self.memo["repair"](repaired)
        return repaired

    def mender(self, repairs: bool, penalised: bool = False) -> Mender:
        """Return what repairs and checks the system's outputs, within the model's bounds on them."""
        count, is_narrowed = self.output_count, self.starts_with_outputs and overrides(self.model, "bounds")
        within = (self.lower[:count], self.upper[:count]) if is_narrowed and len(self.lower) >= count else None
        return Mender(self.system_problem, repairs, penalised, within)

    # The model's methods. Each gets a copy of the rows, and its answer is checked.

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats]:
        given: Any = self.model.bounds(self)
        try:
            lower, upper = (np.array(side, dtype=float).ravel() for side in np.broadcast_arrays(*given))
        except (TypeError, ValueError):
            raise self._fault("bounds", "must give two arrays of one shape: the lower and the upper limits.") from None
        if not len(lower):
            raise self._fault("bounds", "gives no variables.")
        for index in np.flatnonzero(~(np.isfinite(lower) & np.isfinite(upper) & (lower <= upper))):
            limits = f"{lower[index]:g} to {upper[index]:g}"
            raise self._fault("bounds", f"gives x[:, {index}] the limits {limits}. They must be finite, and in order.")
        return lower, upper

    def repaired(self, x: Floats) -> Floats:
        """Return the rows after the model's repair, which gets them within their bounds."""
        clipped = np.fmin(np.fmax(x, self.lower), self.upper)
        if overrides(self.model, "system_outputs") and not overrides(self.model, "repair"):
            return clipped  # the system's repair cannot tell which variables give its outputs
        given = self._numbers("repair", "", self.model.repair(self, clipped))
        if given.shape != x.shape:
            raise self._fault("repair", f"gave the shape {given.shape} for rows of the shape {x.shape}. Keep that.")
        return np.array(given, order="C")

    def outputs_of(self, x: Floats) -> Floats | None:
        """Return a new array of the system's outputs in each row, or None if the model says that there are none."""
        given = self.model.system_outputs(self, x.copy())
        if given is None:
            return None
        outputs = self._numbers("system_outputs", "", given)
        if outputs.shape[:1] != (len(x),) or outputs.size != len(x) * self.output_count:
            wanted = f"{len(x)} rows of the {self.output_count} outputs of {self.system.name}"
            raise self._fault("system_outputs", f"gave the shape {outputs.shape}, and must give {wanted}.")
        return np.array(outputs.reshape(len(x), -1), order="C")

    def objectives_of(self, x: Floats) -> dict[str, Floats]:
        """Return each objective's value in each row."""
        objectives = self._by_name("objectives", self.model.objectives(self, x.copy()))
        for name, values in objectives.items():
            if values.shape != (len(x),):
                wanted = f"one number for each of the {len(x)} rows of x, as sum(axis=1) does"
                raise self._fault("objectives", f"gave {name!r} the shape {values.shape}, and must give {wanted}.")
        for name in self.objective_names:
            if name not in objectives:
                raise self._fault("objectives", f"left out {name!r}. Name the same objectives in every call.")
        return objectives

    def constraints_of(self, x: Floats, objectives: Mapping[str, Floats]) -> dict[str, Floats]:
        """Return the model's constraints and the emission cap, each with a row for each candidate.

        A constraint is met where it is at most the model's `constraint_tolerance`.
        """
        constraints = self._by_name("constraints", self.model.constraints(self, x.copy()))
        for name, values in constraints.items():
            if values.shape[:1] != (len(x),):
                wanted = f"a number, or an array of them, for each of the {len(x)} rows of x"
                raise self._fault("constraints", f"gave {name!r} the shape {values.shape}, and must give {wanted}.")
            constraints[name] = values.reshape(len(x), -1)
        if self.emission_cap is not None:
            allowed = self.emission_cap * (1 + math.copysign(1e-3 * TOLERANCE, self.emission_cap))
            over = objectives["emission"] - allowed + self.model.constraint_tolerance
            constraints[_CAP] = over[:, None]
        return constraints

    def _by_name(self, method: str, given: object) -> dict[str, Floats]:
        if not isinstance(given, dict):
            example = '{"cost": values}' if method == "objectives" else '{"limit": values}'
            raise self._fault(method, f"must give a dict by name, such as {example}, not {type(given).__name__}.")
        return {name: self._numbers(method, name, values) for name, values in given.items()}

    def _numbers(self, method: str, name: str, given: Any) -> Floats:
        if type(given) is np.ndarray and given.dtype is _FLOAT:
            return given
        try:
            values = np.asarray(given)
        except ValueError:  # rows of unequal length
            values = np.array(None)
        if values.dtype.kind not in "fiu":
            found = {"b": "True and False", "c": "complex numbers"}.get(values.dtype.kind, type(given).__name__)
            remedy = " Write a ≤ b as a - b." if method == "constraints" else ""
            place = f" as {name!r}" if name else ""
            raise self._fault(method, f"gave {found}{place}, and must give an array of real numbers.{remedy}")
        return values.astype(float, copy=False)

    def _fault(self, method: str, text: str) -> EeldError:
        place = f"{self.source.file.filename}: " if isinstance(self.source, ModelFile) else ""
        return EeldError(f"{place}{self.model.name}.{method} {text}")

    # The evaluator, under the model.

    def evaluate(self, dispatch: Floats) -> ModelEvaluation:
        """Price and check one candidate: by the system's evaluator if its constraints hold, and by the model."""
        x = np.array(dispatch, dtype=float).reshape(1, -1)
        objectives = self.objectives_of(x)
        totals = {name: float(values[0]) for name, values in objectives.items()}
        own = [*self._bound_breaches(x[0]), *self._own_breaches(x, objectives)]
        system = Evaluation(math.nan, None, 0.0, 0.0, True, ())
        if self.keeps_system and (outputs := self.outputs_of(x)) is not None:
            if np.isfinite(outputs).all():
                system = self.system_problem.evaluate(outputs)
            else:
                own.append(_breach("the system's outputs", math.nan))
            if not overrides(self.model, "objectives"):  # the bound covers the evaluator's own totals
                totals = {name: getattr(system, name) for name in totals}
                own = [breach for breach in own if breach.subject != _CAP]  # and the evaluator has checked the cap
        own += [_breach(name, totals[name]) for name in self.weights if not math.isfinite(totals[name])]
        return ModelEvaluation(
            cost=totals.get("cost", math.nan),
            emission=totals.get("emission"),
            loss=system.loss,
            violation=max([system.violation, *(breach.amount for breach in own if breach.subject != _CAP)]),
            feasible=system.feasible and not own,
            breaches=(*system.breaches, *own),
            emissions=system.emissions,
            objectives=totals,
        )

    def value(self, evaluation: Evaluation) -> float:
        assert isinstance(evaluation, ModelEvaluation)
        return sum(weight * evaluation.objectives[name] for name, weight in self.weights.items())

    def _bound_breaches(self, x: Floats) -> list[Breach]:
        excess = np.maximum(self.lower - x, x - self.upper)
        outside = np.flatnonzero(~(excess <= self.bound_tolerance))
        return [_breach(self.variable_names[index], excess[index], "outside its bounds") for index in outside]

    def _own_breaches(self, x: Floats, objectives: Mapping[str, Floats]) -> list[Breach]:
        breaches = []
        for name, (values,) in self.constraints_of(x, objectives).items():
            for index in np.flatnonzero(~(values <= self.model.constraint_tolerance)):
                breaches.append(_breach(f"{name}[{index}]" if len(values) > 1 else name, values[index]))
        return breaches


def _breach(subject: str, amount: float, wording: str = "above its limit") -> Breach:
    if not math.isfinite(amount):
        amount, wording = math.inf, "as it is no finite number"
    return Breach(wording, float(amount), None, None, subject, quantity="constraint")


def check_named(problem: ModelProblem, name: str, need: str = "") -> None:
    """Refuse an objective that the model does not name. `need` is what asks for it, if the user did not."""
    if name not in problem.objective_names and need:
        named = ", ".join(problem.objective_names)
        raise EeldError(f"{problem.model.name} names no objective {name!r}, which {need} needs. It names: {named}.")
    if name not in problem.objective_names:
        raise EeldError(f"{problem.model.name}: {unknown('objective', name, problem.objective_names)}")
