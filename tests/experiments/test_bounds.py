"""A run is stored before its bound, and learns later what that is worth."""

from dataclasses import replace

import pytest

import eeld
from eeld.cli import main
from eeld.experiments.sweep import run_sweep
from eeld.experiments.workers import launchers, tasks
from eeld.model.bound import Bound
from eeld.reports.contents import make_page
from tests.experiments.support import client, logged
from tests.reports.frames import blocks, records

SWEEP = ["system=valve3", "algorithm=scripted.py", "seed=range(4)"]


def page(experiment="eeld"):
    return make_page(eeld.load_runs(experiment), experiment)


def test_runs_that_end_before_their_bound_outlast_a_stop_and_get_their_gaps_on_resume(monkeypatch):
    def runs_first(given, stage, callbacks, deliver):
        for task in given:
            if isinstance(task, tasks.Solve):
                deliver(task, launchers.perform(task, callbacks))
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("eeld.experiments.sweep.run_tasks", runs_first)
        assert main(["run", "-m", *SWEEP]) == 130
    before = eeld.load_runs("eeld")
    assert len(before) == 4 and before.gap.isna().all()

    assert run_sweep(SWEEP).reused == 4
    after, least = eeld.load_runs("eeld"), eeld.solve("valve3").objective
    assert list(after.run_id) == list(before.run_id) and after.bound_closed.all()
    assert list(after.gap) == pytest.approx(list(after.objective / least - 1), abs=1e-6)
    assert client().get_metric_history(after.run_id[0], "best_gap")[-1].value == pytest.approx(after.gap[0])


def test_a_bound_that_was_cut_short_gives_no_optimal_share_until_more_time_closes_it(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(tasks, "lower_bound", lambda *_: Bound(8000.0, closed=False))
        assert "≤" in run_sweep(SWEEP).summary
    assert list(eeld.load_runs("eeld").bound_closed) == [False] * 4
    assert "Open bound" in dict(page().warnings) and records(blocks(page())["summary"])[0]["optimal"] == ""

    outcome = run_sweep([*SWEEP, "bound_seconds=20"])
    assert outcome.reused == 4 and "≤" not in outcome.summary
    assert "Open bound" not in dict(page().warnings) and records(blocks(page())["summary"])[0]["optimal"] != ""


def test_a_sweep_says_when_it_found_no_bound(monkeypatch, capsys):
    monkeypatch.setattr(tasks, "lower_bound", lambda *_: None)
    assert "gap" not in run_sweep(SWEEP).summary
    assert "valve3: no bound was found in bound_seconds=10" in capsys.readouterr().err


def test_a_bound_that_one_run_refutes_is_withdrawn_from_all(monkeypatch, capsys):
    run_sweep([*SWEEP, "bound_seconds=0", "experiment=unbounded"])
    worst_first = eeld.load_runs("unbounded").sort_values("objective", ascending=False)
    false = Bound(worst_first.objective.iloc[-2:].mean(), closed=True)  # only the best run lies below it
    monkeypatch.setattr(tasks, "lower_bound", lambda *_: false)
    run_sweep([*SWEEP, f"seed={worst_first.seed.iloc[0]}", "experiment=earlier"])
    assert eeld.load_runs("earlier").gap.notna().all()

    capsys.readouterr()
    for _ in range(2):  # it stays withdrawn on resume
        run_sweep([*SWEEP, f"seed={','.join(map(str, worst_first.seed))}"])
        assert capsys.readouterr().err.count("This is a fault in eeld") == 1
    for experiment in ("eeld", "earlier"):
        assert not any({"bound", "gap", "best_gap"} & set(run.data.metrics) for run in logged(experiment))
        assert eeld.load_runs(experiment).bound_withdrawn.str.contains("fault in eeld").all()
        assert "fault in eeld" in dict(page(experiment).warnings)["Withdrawn bound"]


def test_a_proof_that_another_run_refutes_is_no_longer_called_optimal(monkeypatch, capsys):
    solve_problem = tasks.solve_problem

    def with_a_false_proof(problem, algorithm, *rest):
        if algorithm.name != "exact":
            return solve_problem(problem, algorithm, *rest)
        poor = solve_problem(problem, eeld.make_algorithm("pso"), 0, 1)
        return replace(poor.with_bound(poor.objective), status="optimal")

    monkeypatch.setattr(tasks, "solve_problem", with_a_false_proof)
    run_sweep([*SWEEP, "algorithm=exact,scripted.py", "bound_seconds=0"])
    assert "fault in eeld" in capsys.readouterr().err
    assert {(run.data.tags["eeld.status"], "gap" in run.data.metrics) for run in logged()} == {("feasible", False)}


def test_goal_attainment_is_measured_against_the_front_and_loses_no_comparison():
    sweep = ["algorithm=goal_attainment,pso", "seed=0,1"]
    assert "it found another point of the front" in run_sweep([*sweep, "budget=200"]).summary
    runs = eeld.load_runs("eeld").set_index("algorithm")
    assert (runs.gap["goal_attainment"] > 0.02).all() and (runs.front_gap["goal_attainment"] < 1e-6).all()
    assert runs.front_gap["pso"].isna().all()
    sentence = page().findings[-1][1]
    assert "found another point of the front" in sentence and "higher" not in sentence

    stopped = run_sweep(["algorithm=goal_attainment", "budget=2", "experiment=stopped"])
    (run,) = eeld.load_runs("stopped").itertuples()
    least = eeld.solve("paper6", objective="cost", emission_cap=run.emission).cost
    assert run.front_gap == pytest.approx(run.cost / least - 1, abs=1e-6) and run.front_gap > 1e-4
    assert "above the least at its own emission" in stopped.summary
