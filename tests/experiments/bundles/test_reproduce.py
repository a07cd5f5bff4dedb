"""A reviewer runs a bundle again."""

import json
from pathlib import Path

import pytest

from eeld.cli import main
from eeld.experiments.bundles import versions
from tests.experiments.bundles.forgery import with_run


def test_the_bundles_code_runs_only_with_trust(paper, capsys):
    assert main(["reproduce", paper]) == 3
    said = capsys.readouterr().out
    assert "Ran 5 of 9 runs: 5 the same to the bit, 0 not." in said and "pso, 2 runs: it runs a file" in said
    assert "pso, 1 run: it runs the bundle's model Taxed" in said
    assert [path.name for path in Path().iterdir()] == ["scripted.py"]

    assert main(["reproduce", paper, "--trust"]) == 0
    said = capsys.readouterr().out
    assert "Ran 8 of 9 runs: 8 the same" in said and "Not run: 1 run" in said and "No versions differ" in said
    assert "Proven again: the bound of 2 problems" in said
    assert {path.name for path in Path().glob("*-was-run")} == {"walk-was-run", "model-was-run"}


@pytest.mark.parametrize(
    "config",
    [
        {"algorithm": {"name": "local.py"}},
        {"algorithm": {"name": "file", "path": "local.py"}},
        {"algorithm": {"name": "pso", "path": "local.py"}},
        {"algorithm": {"name": "local.Walk", "_target_": "local.Walk"}},
        {"algorithm": {"name": "pso", "population": {"_target_": "os.mkdir", "path": "was-run"}}},
        {"algorithm": {"name": "pymoo", "method": "CMAES", "settings": {}}},
        {"algorithm": {"name": "niapy", "method": "GreyWolfOptimizer"}},
        {"front": {"name": "local.py", "points": 3}, "objective": {"name": "cost"}},
        {"front": {"name": "file", "path": "local.py", "points": 3}},
        {"front": {"name": "weights", "algorithm": "local.py", "points": 3}},
        {"front": {"name": "weights", "algorithm": "pymoo", "method": "CMAES", "points": 3}},
        {"front": {"name": "exact", "algorithm": "local.py", "points": 3}},
        {"front": {"name": "nsga2", "settings": {"eliminate_duplicates": False}, "points": 3}},
        {"objective": {"name": "local.py"}},
        {"model": {"name": "Walk", "path": "local.py"}},
    ],
    ids=json.dumps,
)
def test_no_config_can_name_code_to_run(config, paper, capsys):
    Path("local.py").write_text("open('was-run', 'w')")

    def edit(run):
        run["config"] |= config

    start = "Süd ${oc.env:HOME} firefly" if "front" in config else "textbook3 pso"
    assert main(["reproduce", with_run(paper, start, edit)]) == 3
    assert "Ran 0 of 1 run" in capsys.readouterr().out and not Path("was-run").exists()


def test_a_sample_takes_one_run_of_each_case_first(paper, capsys):
    main(["reproduce", paper, "--sample=3", "--bound-seconds=0"])
    names = capsys.readouterr().out.partition("The same to the bit:\n")[2].splitlines()[:3]
    assert sorted(name.split(" seed=")[0].split()[-1] for name in names) == ["exact", "firefly", "pso"]


def another_seed(run):
    run["config"]["seed"] = 7


def cut_short(run):
    run["tags"]["eeld.status"] = "time_limit"
    run["metrics"]["cost"] += 1


@pytest.mark.parametrize(
    ("start", "edit", "code", "message"),
    [
        ("textbook3 pso", another_seed, 1, "DIFFERENT, with the bundle's value first:\n  textbook3 pso seed=0"),
        ("textbook3 pso", cut_short, 1, "DIFFERENT"),
        ("textbook3 exact", cut_short, 3, "a time limit cuts short may be:\n  textbook3 exact seed=0"),
        ("textbook3 pso", lambda run: run["metrics"].update(bound=run["metrics"]["cost"]), 1, "FALSE bounds"),
        (
            "Süd ${oc.env:HOME} firefly",
            lambda run: run["metrics"].update(hypervolume=2.0),
            1,
            "hypervolume 2.0 against",
        ),
        ("textbook3 pso", lambda run: run.update(name="\x1b[2J") or another_seed(run), 1, r"\x1b[2J: objective"),
    ],
)
def test_what_differs_is_named_and_sets_the_exit_code(start, edit, code, message, paper, capsys):
    assert main(["reproduce", with_run(paper, start, edit)]) == code
    assert message in capsys.readouterr().out


def test_the_versions_that_differ_are_named(paper, monkeypatch, capsys):
    then = versions.current_environment()
    packages = {name: version for name, version in then["packages"].items() if name != "scipy"} | {"numpy": "9.0"}
    monkeypatch.setattr(versions, "current_environment", lambda: then | {"packages": packages})
    assert main(["reproduce", with_run(paper, "textbook3 pso", lambda run: None)]) == 0
    expected = f"numpy: {then['packages']['numpy']} in the bundle, 9.0 here\n  not installed here: scipy\n"
    assert capsys.readouterr().out.endswith(f"Versions that differ:\n  {expected}")
