"""`eeld tune`, on an algorithm whose best option is known."""

import csv
import shutil

import numpy as np
import pytest

import eeld
from eeld.cli import main
from eeld.experiments.tuning.verdict import Verdict
from eeld.experiments.workers import tasks
from tests.experiments.support import logged

pytest.importorskip("optuna")

# textbook3 at 800 MW is cheapest at 400, 250 and 150 MW. This misses that by more, the further `aim` is from 0.3.
ARCHER = """
from dataclasses import dataclass

import eeld


@dataclass(frozen=True)
class Archer(eeld.Algorithm):
    aim: float = 0.9
    arrows: int = 1
    bow: str = "long"

    def run(self, search):
        for _ in range(self.arrows):
            miss = 80 * (self.aim - 0.3) * search.rng.uniform(0.8, 1.2)
            search.evaluate([400 + miss, 250 - miss, 150])
"""
TUNE = ["tune", "system=textbook3", "demand=800", "algorithm=archer.py", "seed=0,1", "--test-seeds=8"]
AIM = "algorithm.aim=interval(0,1)"


@pytest.fixture(autouse=True)
def archer(folder):
    (folder / "archer.py").write_text(ARCHER)


def trials(folder):
    return list(csv.DictReader((folder / "Archer_tuned_trials.csv").read_text(encoding="utf-8-sig").splitlines()))


def test_it_finds_the_best_option_tests_it_on_new_seeds_and_writes_a_config_that_runs(folder, capsys):
    assert main([*TUNE, AIM, "--trials=12", "--out=out"]) == 0
    assert "the gain is significant" in capsys.readouterr().out
    seeds = {role: set() for role in ("trial", "default", "tuned")}
    for run in logged():
        seeds[run.data.tags["eeld.tuning"]].add(int(run.data.params["seed"]))
    assert seeds == {"trial": {0, 1}, "default": set(range(2, 10)), "tuned": set(range(2, 10))}

    best = min(trials(folder / "out"), key=lambda trial: float(trial["gap"]))
    runs = eeld.sweep("system=textbook3 demand=800 algorithm=Archer_tuned seed=0,1 experiment=use", config_dir="out")
    assert runs["algorithm.aim"][0] == float(best["aim"]) == pytest.approx(0.3, abs=0.06)
    assert float(best["gap"]) == pytest.approx(np.exp(np.log(runs.gap.clip(1e-6)).mean()))


def test_a_copied_folder_runs_its_own_algorithm_from_any_working_folder(folder, tmp_path_factory, monkeypatch):
    assert main([*TUNE, AIM, "--trials=1"]) == 0
    copy = shutil.copytree(folder, tmp_path_factory.mktemp("elsewhere") / "a copy", symlinks=True)
    (copy / "archer.py").write_text(ARCHER.replace("miss = 80", "miss = 0"))
    for place in (copy, folder):
        monkeypatch.chdir(place)
        runs = eeld.sweep("system=textbook3 demand=800 algorithm=Archer_tuned", config_dir=copy / "tuned")
        assert runs.dispatch[0].tolist() == [400, 250, 150]


@pytest.mark.parametrize("deterministic", [False, True])
def test_an_overall_gain_names_each_problem_that_got_worse(deterministic):
    default = np.random.default_rng(0).normal(-3, 0.01 * (not deterministic), (3, 12))
    tuned = default + np.array([[-2], [0.5], [0]])
    text = Verdict(["easy", "hard", "flat"], default, tuned, deterministic).conclusion()
    assert "3.16 times smaller" in text and "easy" not in text and "flat" not in text
    assert ("are worse on hard." if deterministic else "significantly worse on hard (p = ") in text


def test_a_longer_search_resumes_a_shorter_one_and_equals_an_unbroken_one(folder, monkeypatch):
    assert main([*TUNE, AIM, "--trials=7", "--out=unbroken", "experiment=unbroken"]) == 0
    assert main([*TUNE, AIM, "--trials=6"]) == 0
    seeds, solve_problem = [], tasks.solve_problem
    monkeypatch.setattr(tasks, "solve_problem", lambda *given: seeds.append(given[2]) or solve_problem(*given))
    assert main([*TUNE, AIM, "--trials=7"]) == 0
    assert [seed for seed in seeds if seed < 2] == [0, 1]
    assert trials(folder / "tuned") == trials(folder / "unbroken")


def test_choices_and_logarithmic_whole_numbers_are_drawn_and_no_gain_is_called_none(folder, capsys):
    space = ["algorithm.arrows=tag(log,interval(1,100))", "algorithm.bow=choice(long,cross)", "budget=1"]
    assert main([*TUNE, *space, "--trials=6", "--seed=1"]) == 0
    assert "not significant" in capsys.readouterr().out
    drawn = trials(folder / "tuned")
    assert {trial["bow"] for trial in drawn} == {"long", "cross"}
    assert 1 <= np.median([int(trial["arrows"]) for trial in drawn]) < 20


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "nothing to tune"),
        ("algorithm.aim=tag(log,interval(0,1))", "must lie above 0"),
        ("algorithm.arrows=interval(1,2.5)", "whole number"),
        ("algorithm.aimm=interval(0,1)", "Did you mean 'aim'"),
        ("algorithm=pso algorithm.inertia=interval(-1,1)", "inertia"),
        ("algorithm=pso,ga algorithm.population=10,20", "one algorithm at a time"),
        (f"{AIM} demand=interval(700,800)", "cannot be tuned"),
        (f"{AIM} bound_seconds=0", "goes by the gap"),
        (f"{AIM} --trials=0", "--trials"),
        (f"{AIM} --out=archer.py", "Cannot write"),
    ],
)
def test_bad_input_is_refused_before_any_run(words, message, folder, capsys):
    assert main([*TUNE, *words.split()]) == 2
    assert message in capsys.readouterr().err and not (folder / "mlruns").exists()
