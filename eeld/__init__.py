"""Economic emission load dispatch: checked answers with proven bounds.

Names are imported on first use, so that `import eeld` loads neither numba, Hydra nor MLflow.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from eeld.errors import DeclinedError, EeldError, InfeasibleError

__version__ = "0.2.0"

if TYPE_CHECKING:
    from eeld.algorithms import make_algorithm
    from eeld.analysis.audits import audit
    from eeld.analysis.fronts import pareto_front
    from eeld.api import evaluate, solve
    from eeld.certificates.files import verify
    from eeld.experiments.store.frame import load_runs
    from eeld.experiments.sweep import sweep
    from eeld.formats import load_system
    from eeld.model.constraint import Constraint
    from eeld.model.generator import Pollutant
    from eeld.model.network import Bus, Line, Link, Network
    from eeld.model.objectives import make_objective
    from eeld.model.result import Result
    from eeld.model.storage import Storage
    from eeld.model.system import Fuel, Generator, Losses, System, Units
    from eeld.search.algorithm import Algorithm
    from eeld.search.model import Model
    from eeld.search.search import Search

_HOMES = {
    "algorithms": "make_algorithm",
    "search.algorithm": "Algorithm",
    "search.model": "Model",
    "search.search": "Search",
    "analysis.audits": "audit",
    "analysis.fronts": "pareto_front",
    "experiments.store.frame": "load_runs",
    "certificates.files": "verify",
    "experiments.sweep": "sweep",
    "formats": "load_system",
    "api": "evaluate solve",
    "model.constraint": "Constraint",
    "model.generator": "Pollutant",
    "model.network": "Bus Line Link Network",
    "model.objectives": "make_objective",
    "model.result": "Result",
    "model.storage": "Storage",
    "model.system": "Fuel Generator Losses System Units",
}
__all__ = [
    "Algorithm",
    "Bus",
    "Constraint",
    "DeclinedError",
    "EeldError",
    "Fuel",
    "Generator",
    "InfeasibleError",
    "Line",
    "Link",
    "Losses",
    "Model",
    "Network",
    "Pollutant",
    "Result",
    "Search",
    "Storage",
    "System",
    "Units",
    "audit",
    "evaluate",
    "load_runs",
    "load_system",
    "make_algorithm",
    "make_objective",
    "pareto_front",
    "solve",
    "sweep",
    "verify",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            globals()[name] = getattr(import_module(f"eeld.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'eeld' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
