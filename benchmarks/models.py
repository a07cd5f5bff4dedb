"""What eeld adds to the time of a user's NumPy model: 150,000 evaluations on 40 units."""

import time
from dataclasses import dataclass

from _harness import QUICK, median_seconds, show

import eeld
from eeld.search.problems import make_problem
from eeld.search.run import solve_problem

BUDGET, ROUNDS = (15_000, 1) if QUICK else (150_000, 3)


@dataclass(frozen=True)
class Cubic(eeld.Model):
    k: float = 1e-5

    def objectives(self, problem, x):
        given = super().objectives(problem, x)
        return given | {"cost": given["cost"] + self.k * (x**3).sum(axis=1)}

    def constraints(self, problem, x):
        return {"product": x[:, 0] * x[:, 1] - 85_000}


@dataclass(frozen=True)
class Replay(eeld.Algorithm):
    """Scores random populations that were drawn beforehand, so that it takes no time of its own."""

    population: int = 20

    def run(self, search):
        populations = [search.random(self.population) for _ in range(20)]
        while search.remaining:
            search.evaluate(populations[search.used // self.population % 20])


def model_alone(problem, population):
    search = eeld.Search(problem, 20 * population, 0)
    populations = [search.evaluate(search.random(population))[0] for _ in range(20)]

    def run(seed):
        for generation in range(BUDGET // population):
            x = populations[generation % 20]
            problem.model.objectives(problem, x)
            problem.model.constraints(problem, x)

    return run


def solving(problem, algorithm):
    return lambda seed: solve_problem(problem, algorithm, seed, BUDGET)


if __name__ == "__main__":
    problem, rows = make_problem("valve40", model=Cubic()), []
    for population in (20, 50, 200):
        contenders = {"model": model_alone(problem, population), "scoring": solving(problem, Replay(population))}
        for name in ("pso", "ga", "firefly")[: 3 if population == 20 else 2]:
            contenders[name] = solving(problem, eeld.make_algorithm(name, population=population))
        seconds = median_seconds(contenders, ROUNDS, time.process_time)
        alone = seconds.pop("model")
        added = [
            f"{seconds[name] / alone - 1:+.0%}" if name in seconds else ""
            for name in ("scoring", "pso", "ga", "firefly")
        ]
        rows.append([population, alone, *added])
    show(
        f"CPU time added to that of the model alone, at {BUDGET:,} evaluations on valve40",
        ["population", "model alone (s)", "repair and scoring", "whole pso", "whole ga", "whole firefly"],
        rows,
    )
