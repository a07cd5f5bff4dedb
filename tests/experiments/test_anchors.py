"""A sweep finds a problem's anchor only for a search, and refuses an infeasible problem without one too."""

import numpy as np
import pytest

import eeld
from eeld.cli import main
from eeld.experiments.config.plan import plan_sweep
from eeld.search.problems import make_problem

DAY = ["system=dynamic5", "objective=cost", "demand=[410,530]"]


def test_only_the_search_of_a_sweep_gets_an_anchor():
    exact, search = plan_sweep([*DAY, "emission_cap=5000", "algorithm=exact,pso"]).cases
    assert exact.problem_id == search.problem_id and not len(exact.problem.anchor)
    alone = make_problem("dynamic5", "cost", [410, 530], 5000)
    assert len(alone.anchor) and np.array_equal(search.problem.anchor, alone.anchor)
    fronts = plan_sweep([DAY[0], DAY[2], "front=exact,weights,firefly"]).cases
    assert [len(case.problem.anchor) for case in fronts] == [0, 0, 2]


def test_an_infeasible_day_ends_an_exact_sweep_as_bad_input_and_the_other_runs_are_kept(capsys):
    words = ["system=textbook3", "algorithm=exact", "demand=[800,850]", "reserve=900,10"]
    assert main(["run", "-m", *words]) == 2
    assert "eeld: textbook3 exact reserve=900" in capsys.readouterr().err
    assert eeld.load_runs("eeld")[["reserve", "status"]].to_numpy().tolist() == [[10, "FINISHED"]]
    with pytest.raises(eeld.InfeasibleError, match="reserve"):
        eeld.sweep(words)


@pytest.mark.parametrize("words", [[*DAY[:2], "demand=[410,5300]"], ["system=paper6", "emission_cap=0.001"]])
def test_what_takes_no_solve_to_see_is_refused_before_any_run(words):
    with pytest.raises(eeld.EeldError, match=r"5,?300|Raise the cap"):
        plan_sweep([*words, "algorithm=exact"])
