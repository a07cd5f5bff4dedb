"""Each run's config is the one that Hydra's own `compose` gives, on seeded config folders and command lines.

For a longer search: EELD_HYDRA_CASES=300 pytest tests/experiments/config/test_hydra.py
"""

import random
import shlex
import shutil
from dataclasses import astuple, replace
from itertools import product

import pytest
import yaml
from hydra import compose, initialize_config_dir
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf

import eeld
from eeld.experiments.config.plan import plan_sweep
from eeld.formats import system_from_dict
from eeld.paths import CONF
from tests.seeds import seed_count

CASES = seed_count(4, 8, "EELD_HYDRA_CASES")
SYSTEMS = ["textbook3", "valve3", "kumar6", "heavy"]
ALGORITHMS = ["pso", "ga", "firefly", "small", "shared"]
VALUES = {
    "budget": [70, 90, "${size}"],
    "seed": [3, "${size}"],
    "size": [8, 14],
    "demand": [610, 720.5, [600, 650]],
    "losses": [False],
    "period_hours": [0.5],
    "rerun": [True],
    "bound_seconds": [0, 2, "${size}"],
    "experiment": ["mine", "on-${system.name}", "${algorithm.name}-${budget}"],
    "system.demand": [640, 800],
    "system.name": ["renamed"],
    "algorithm.population": [10, 16, "${size}"],
}


def some_values(rng, most):
    chosen = rng.sample(list(VALUES), rng.randint(0, most))
    return OmegaConf.to_container(OmegaConf.from_dotlist([f"{key}={rng.choice(VALUES[key])}" for key in chosen]))


def some_groups(rng, root):
    choices = {"system": SYSTEMS, "algorithm": ALGORITHMS, "objective": ["cost"]}
    return [{f"override {root}{group}": rng.choice(names)} for group, names in choices.items() if rng.random() < 0.4]


def write_folder(rng, folder):
    """A primary config, presets in two groups, a user's own options, and a second folder on the search path."""
    files = {
        "own/algorithm/small": {"defaults": rng.sample(["pso", "_self_"], 2), "population": 6},
        "own/system/heavy": {"defaults": ["valve3", "_self_"], "demand": 1000},
        "lent/algorithm/shared": {"defaults": ["ga", "_self_"], "population": "${size}"},
    }
    for name in ("own/preset/a", "own/preset/b", "own/experiment/first", "lent/preset/c"):
        files[name] = {"defaults": some_groups(rng, "/"), **some_values(rng, 3)}
        if rng.random() < 0.25:
            files[name]["hydra"] = {"sweeper": {"params": rng.choice([{"seed": "1,2"}, {"budget": "30,40"}])}}
    parts = ["config", *[{"preset": rng.choice(["a", None])}] * rng.randint(0, 1)]
    parts.insert(rng.randint(0, len(parts)), "_self_")
    overrides = [{"override system": rng.choice(SYSTEMS)}, *some_groups(rng, "")[1:]]
    files["own/main"] = {"defaults": parts + overrides, "size": 12, **some_values(rng, 4)}
    files["own/main"]["hydra"] = {"searchpath": [f"file://{folder / 'lent'}"]}
    for name, content in files.items():
        path = folder / f"{name}.yaml"
        path.parent.mkdir(parents=True, exist_ok=True)
        header = "# @package _global_\n" * (path.parent.name in ("preset", "experiment"))
        path.write_text(header + yaml.safe_dump(content, sort_keys=False))
    return any(isinstance(part, dict) for part in parts)


def some_words(rng, lists_presets):
    choices = {"system": SYSTEMS, "algorithm": ALGORITHMS, "+" * (not lists_presets) + "preset": ["a", "b", "c"]}
    choices |= {"+experiment": ["first"], "system.generators.0.cost_lin": [7.5, 41]}
    choices |= {key: VALUES[key] for key in rng.sample([key for key in VALUES if key != "experiment"], 4)}
    keys = [key for key in choices if rng.random() < 0.45]
    swept = rng.choice([None, *(key for key in keys if key not in ("rerun", "bound_seconds", "size"))])
    words = []
    for key in keys:
        values = rng.sample(choices[key], min(len(choices[key]), 1 + (key == swept)))
        force = "++" * (key in VALUES and rng.random() < 0.2)
        words.append(f"{force}{key}={','.join(str(value).replace(' ', '') for value in values)}")
    return rng.sample(words, len(words))


def expanded(words):
    axes = []
    for word in OverridesParser.create().parse_overrides(words):
        values = list(word.sweep_string_iterator()) if word.is_sweep_override() else [word.get_value_element_as_str()]
        axes.append([f"{word.get_key_element()}={value}" for value in values])
    return [list(point) for point in product(*axes)]


def by_hydra(folder, words):
    """The resolved config of each job, with the built-in configs and the user's in one folder."""
    merged = shutil.copytree(CONF, folder / "merged")
    shutil.copytree(folder / "own", merged, dirs_exist_ok=True)
    given = {word.partition("=")[0].lstrip("+") for word in words}
    with initialize_config_dir(str(merged), version_base="1.3"):
        for point in expanded(words):
            whole = compose("main", point, return_hydra_config=True)
            params = [f"{key}={value}" for key, value in (whole.hydra.sweeper.params or {}).items() if key not in given]
            for config in [compose("main", [*more, *point]) for more in expanded(params)] if params else [whole]:
                yield OmegaConf.to_container(
                    OmegaConf.masked_copy(config, list(config.keys() - {"hydra"})), resolve=True
                )


def meaning(config):
    """The run that a config asks for, worked out without eeld's own handling of configs."""
    system = system_from_dict(config["system"])
    demand = system.demand if config["demand"] is None else config["demand"]
    system = replace(system, losses=system.losses if config["losses"] else None)
    options = dict(config["algorithm"])
    algorithm = eeld.make_algorithm(options.pop("name"), **options)
    objective = config.get("objective", {"name": "weighted" if system.has_emission else "cost"})["name"]
    problem = (system.name, system.generators, system.losses is None, config["period_hours"] or 1, objective)
    run = (
        tuple(demand) if isinstance(demand, list) else demand,
        algorithm,
        config["budget"] or algorithm.default_budget,
    )
    steering = (config["rerun"], config["bound_seconds"])
    return config["experiment"], *problem, *run, config["seed"], *steering


def planned(plan):
    for stage in plan.stages:
        for case, seed in [(one, seed) for one in stage.cases for seed in one.seeds]:
            system = case.problem.system
            problem = (system.name, system.generators, system.losses is None, system.period_hours)
            run = (case.problem.objective.name, case.problem.demand, case.method.algorithm(), case.budget, seed)
            yield case.experiment, *problem, *run, *astuple(stage.settings)[:2]


@pytest.mark.parametrize("seed", range(CASES))
def test_each_run_has_the_config_that_hydra_composes_and_its_command_repeats_it(seed, folder):
    rng = random.Random(seed)
    words = some_words(rng, write_folder(rng, folder))
    expected = set(map(meaning, by_hydra(folder, words)))
    plan = plan_sweep(words, True, "own", "main")
    assert set(planned(plan)) == expected, shlex.join(words)

    case = rng.choice(plan.cases)
    command = [word for word in case.words if not word.startswith("--")]
    (again,) = plan_sweep([*command, f"seed={case.seeds[-1]}"], False, "own", "main").cases
    assert (again.experiment, again.identity, again.seeds) == (case.experiment, case.identity, case.seeds[-1:])
