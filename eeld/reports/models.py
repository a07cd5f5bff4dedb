"""What the tables and texts of a result say under a user's model."""

from eeld.model.problem import Problem
from eeld.model.result import Result
from eeld.reports.text import Rows, as_rows
from eeld.search.model import overrides
from eeld.search.model_problem import ModelProblem

NO_BOUND = "nothing is proven under a model that does more than add constraints"
SYSTEM_BOUND = (
    "the bound is that of the system without the model's constraints, so the optimum may lie above it, and a gap may "
    "overstate the distance from it"
)


def has_system_prices(problem: Problem) -> bool:
    """Whether the units' own curves give the cost and the emission, so that tables may show each unit's share."""
    return not (isinstance(problem, ModelProblem) and overrides(problem.model, "objectives"))


def variable_rows(problem: ModelProblem, result: Result) -> Rows:
    """A row for each of a model's own variables."""
    limits = [("lower", problem.lower.tolist()), ("upper", problem.upper.tolist())]
    return as_rows([("variable", list(result.variables)), ("value", list(result.variables.values())), *limits])


def model_remark(problem: ModelProblem) -> str:
    """Name the model, and say what was checked and what is proven under it."""
    name = problem.model.name
    if problem.has_system and not problem.keeps_system:
        return f"{name}; {problem.system.name} is only its data, and the system's balance and limits are not checked"
    return f"{name}; {SYSTEM_BOUND if problem.keeps_bound else NO_BOUND}"
