"""The base class of a user's own model, and a model as a file with its options."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from eeld.errors import EeldError
from eeld.kernels.layout import candidate_limits, candidate_totals
from eeld.model.fleet import Floats
from eeld.options import check_options, configure
from eeld.search.user_file import UserFile, read_user_file

if TYPE_CHECKING:
    from eeld.search.model_problem import ModelProblem


@dataclass(frozen=True)
class Model:
    """A problem of your own. Subclass it as a frozen dataclass, whose fields are the options.

    Every method has a default, which is the system's own problem. `x` holds one candidate in each row, and is a copy
    that the method may change. A row starts with the system's outputs, period after period, and any further columns
    are the model's own variables. docs/models.md has the whole contract.
    """

    name: ClassVar[str] = "Model"
    constraint_tolerance: ClassVar[float] = 1e-9
    """How far above 0 a constraint may be, in its own unit of measure. It allows for rounding."""

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__

    def __post_init__(self) -> None:
        check_options(self)

    def bounds(self, problem: "ModelProblem") -> tuple[ArrayLike, ArrayLike]:
        """Return the lower and the upper limit of each variable."""
        problem.require_system("bounds(problem)")
        return candidate_limits(problem.system_problem)

    def objectives(self, problem: "ModelProblem", x: Floats) -> dict[str, Floats]:
        """Return a value for each row, by the objective's name. The system has "cost", and may have "emission"."""
        problem.require_system("objectives(problem, x)")
        return candidate_totals(problem.system_problem, problem.leading_outputs(x))

    def constraints(self, problem: "ModelProblem", x: Floats) -> dict[str, Floats]:
        """Return, by name, a value or an array of values for each row. Each must be at most 0.

        They hold in addition to the system's constraints.
        """
        return {}

    def repair(self, problem: "ModelProblem", x: Floats) -> Floats:
        """Return the rows moved toward feasibility. By default the system's outputs get its repair."""
        repaired = np.array(x, dtype=float, order="C")
        if problem.has_system and repaired.shape[1] >= problem.output_count:
            repaired[:, : problem.output_count] = problem.with_system_repair(problem.leading_outputs(repaired))
        return repaired

    def system_outputs(self, problem: "ModelProblem", x: Floats) -> Floats | None:
        """Return the outputs, for each row, on which the system's constraints hold; or None if those do not hold."""
        return problem.leading_outputs(x)

    def variable_names(self, problem: "ModelProblem") -> list[str]:
        """Return a name for each variable, for tables. By default they are x1, x2 and so on."""
        return [f"x{number}" for number in range(1, len(problem.lower) + 1)]

    @staticmethod
    def with_total(x: Floats, total: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Floats:
        """For a repair: return the rows within the limits, and summing to `total` if the limits allow that.

        Each column takes up the difference in proportion to its room. Total and limits may differ from row to row.
        """
        within = np.clip(x, lower, upper)
        missing = (total - within.sum(axis=1))[:, None]
        room = np.where(missing > 0, upper, lower) - within
        available = room.sum(axis=1, keepdims=True)
        share = np.divide(missing, available, out=np.zeros_like(missing), where=available != 0)
        return within + np.minimum(share, 1.0) * room


def overrides(model: Model, method: str) -> bool:
    """Return whether the model has a method of its own in place of the default."""
    return getattr(getattr(model, method), "__func__", None) is not getattr(Model, method)


@dataclass(frozen=True)
class ModelFile:
    """A user's file and the options of its model, from which a worker on any machine can build the model."""

    file: UserFile
    options: Mapping[str, Any]

    def build(self) -> Model:
        kind = self.file.load(Model)
        return configure(kind, kind.name, self.options)


def model_source(model: object, /, **options: Any) -> Model | ModelFile:
    """Return the model that a user's argument gives: an instance, or the path of a Python file with these options."""
    if isinstance(model, Model | ModelFile):
        return model
    if isinstance(model, str | os.PathLike) and os.fspath(model).endswith(".py"):
        return ModelFile(read_user_file(model, "model"), options)
    raise EeldError(f"A model is the path of a .py file, or an instance of eeld.Model such as Cubic(), not {model!r}.")
