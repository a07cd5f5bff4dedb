"""Long work shows progress on standard error, whatever solves it, and that changes no result."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest

import eeld
from eeld.cli import main
from eeld.exact import progress


@pytest.fixture
def at_once(monkeypatch):
    monkeypatch.setattr(progress, "_FIRST", 0.0)


@dataclass(frozen=True)
class Slow(eeld.Algorithm):
    def run(self, search):
        while search.remaining:
            time.sleep(0.02)
            search.evaluate(search.random(1))


def test_a_search_shows_its_evaluations_and_gives_the_same_result(monkeypatch, capsys):
    quiet = eeld.solve("textbook3", Slow(), budget=5)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "_FIRST", 0.0)
    result = eeld.solve("textbook3", Slow(), budget=5)
    shown = capsys.readouterr()
    lines = re.findall(r"textbook3 after \d+ s: (\d) of 5 evaluations, cost ([\d,.]+)", shown.err)
    assert shown.out == "" and len(lines) > 1 and np.array_equal(result.dispatch, quiet.dispatch)
    for used, cost in lines:
        assert float(cost.replace(",", "")) == pytest.approx(result.history.cost[int(used) - 1])


@pytest.mark.parametrize(
    ("command", "line"),
    [
        ("solve valve3 --algorithm pso --budget 40", ", lower bound: "),
        ("front paper6 --points 3", ", front: "),
        ("front paper6 --points 3 --method firefly --budget 60", " of 60 evaluations"),
        ("audit valve3 --cost 9000", ", audit: "),
    ],
)
def test_each_command_says_what_it_is_working_on(command, line, at_once, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_GROWTH", 0.0)
    assert main([*command.split(), "--json"]) == 0
    assert line in capsys.readouterr().err


def test_short_solves_of_one_task_count_from_its_start(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_FIRST", 0.5)
    with progress.task("study"):
        time.sleep(0.5)
        eeld.solve("textbook3", Slow(), budget=1)
    assert ", study: " in capsys.readouterr().err


def test_a_silenced_worker_shows_nothing(at_once, capsys):
    with ThreadPoolExecutor(1, initializer=progress.silence) as pool:
        assert pool.submit(eeld.solve, "textbook3", Slow(), budget=2).result().feasible
    assert capsys.readouterr().err == ""
