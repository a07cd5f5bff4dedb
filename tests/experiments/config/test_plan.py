"""What a command line expands to, and what is refused before any run starts."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eeld import EeldError
from eeld.cli import main
from eeld.experiments.config.overrides import parse_axes, spell
from eeld.experiments.config.plan import plan_sweep
from eeld.experiments.sweep import check_sweep

FLEET = "p_min,p_max,cost_lin,cost_quad\n10,100,2,0.01\n20,150,2.2,0.004\n"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("system=paper6,papr6", "Did you mean 'paper6'"),
        ("algorithm=firefli", "Did you mean 'firefly'"),
        ("objective=costs", "Did you mean 'cost'"),
        ("front=nsg2", "Did you mean 'nsga2'"),
        ("budgte=5", "Did you mean 'budget'"),
        ("algorithm=firefly,pso algorithm.alfa=1", "Did you mean 'alpha'"),
        ("algorithm=scripted.py +algorithm.actt=die", "Did you mean 'act'"),
        ("system.generators.0.pmax=1", "p_max"),
        ("system.generators.6.p_max=1", "Count from 0 to 5"),
        ("hydra/launcher=joblob", "Did you mean 'joblib'"),
        ("system=textbook3 demand=800,5000", "from 450 to 1025 MW"),
        ("system=paper6,valve3 objective=emission", "valve3 has no emission curves"),
        ("system=ieee30 emission_cap=0.1", "0.194"),
        ("demand=nan", "nan"),
        ("algorithm.alpha=nan", "alpha must be a number"),
        ("budget=100,-5", "budget must be a whole number"),
        ("seed=0,-1", "seed must be a whole number"),
        ("seed=range(0)", "gives no values"),
        ("seed=range(0,5,0)", "a step other than 0"),
        ("seed=range(30", "Cannot read"),
        ("seed=range(1000000000000)", "1,000,000,000,000 runs"),
        ("seed=range(3) budget=1,2 max_runs=5", "the limit is 5"),
        ("algorithm.alpha=interval(0,1)", "Use range"),
        ("losses=maybe", "true or false"),
        ("rerun=true,false", "takes one value"),
        ("bound_seconds=-1", "bound_seconds must be"),
        ("experiment=", "experiment must be a name"),
        ("experiment=${nowhere}", "nowhere"),
        ("system=file", "add system.path"),
        ("system.path=fleet.csv", "add system=file"),
        ("system=absent.csv", "absent.csv"),
        ("algorithm=file", "add algorithm.path"),
        ("algorithm=absent.py", "absent.py"),
        ("front=firefly algorithm=pso", "algorithm has no part in a front"),
        ("system=valve3 front=exact", "emission"),
        ("firefly", "KEY=VALUE"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(words, message, folder, capsys):
    assert main(["run", "-m", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in folder.iterdir()] == ["scripted.py"]


def test_all_faults_are_listed_at_once():
    with pytest.raises(EeldError, match=r"(?s)2 faults.*papr6.*kumr6"):
        check_sweep(["system=papr6,kumr6", "algorithm=firefly,pso"])


def test_several_values_need_the_multirun_flag(capsys):
    assert main(["run", "seed=1,2"]) == 2
    assert "add -m" in capsys.readouterr().err


def test_an_option_is_swept_only_for_those_that_have_it():
    plan = plan_sweep(["algorithm=firefly,pso", "algorithm.alpha=0.1,0.2", "seed=range(3)"])
    found = [(case.method.name, case.method.options.get("alpha"), case.seeds) for case in plan.cases]
    assert found == [("firefly", 0.1, [0, 1, 2]), ("firefly", 0.2, [0, 1, 2]), ("pso", None, [0, 1, 2])]
    assert "algorithm.alpha is no option of pso" in plan.notes[0]


def test_the_default_objective_follows_the_system_and_takes_options():
    plan = plan_sweep(["system=paper6,valve3", "objective.weight=range(0.1,0.4,0.1)"])
    objectives = [case.config["objective"] for case in plan.cases]
    assert [objective.get("weight") for objective in objectives] == [0.1, 0.2, 0.3, None]
    assert objectives[-1] == {"name": "cost"}


def test_two_spellings_of_one_run_are_one_run():
    assert check_sweep(["system=textbook3", "demand=800,800.0", "losses=true,false", "seed=1,1"]) == 1


def test_a_built_in_systems_data_can_be_swept():
    plan = plan_sweep(["system.generators.0.p_max=0.3,0.4"])
    assert [case.problem.system.generators[0].p_max for case in plan.cases] == [0.3, 0.4]
    assert len({case.problem_id for case in plan.cases}) == 2


def test_a_glob_takes_the_built_in_systems_and_not_the_file_stub():
    assert [case.problem.system.name for case in plan_sweep(["system=glob([f*,valve3])"]).cases] == ["valve3"]


def test_interpolation_sees_the_swept_values():
    plan = plan_sweep(["system=paper6,kumar6", "seed=5,6", "algorithm.population=${seed}", "experiment=${system.name}"])
    found = [(case.experiment, case.method.options["population"], case.seeds) for case in plan.cases]
    assert found == [("paper6", 5, [5]), ("paper6", 6, [6]), ("kumar6", 5, [5]), ("kumar6", 6, [6])]


def test_a_file_name_needs_no_quoting_for_hydra(folder):
    (folder / "données (2).csv").write_text(FLEET)
    spellings = (["system=données (2).csv"], ["system=file", "system.path=données (2).csv"])
    short, long = (plan_sweep([*words, "demand=100"]).cases[0] for words in spellings)
    assert short.identity == long.identity


def test_a_users_config_folder_comes_first_and_its_data_is_not_interpolated(folder):
    for group in ("system", "algorithm"):
        (folder / "mine" / group).mkdir(parents=True)
    unit = "{name: '${oc.env:HOME}', p_min: 0, p_max: 10, cost_lin: 1}"
    (folder / "mine/system/paper6.yaml").write_text(f"name: own\ndemand: 5\ngenerators: [{unit}]")
    (folder / "mine/algorithm/pso.yaml").write_text("name: pso\npopulation: 7")
    (folder / "mine/grid.yaml").write_text(
        "defaults: [config, _self_]\nbudget: 70\nhydra: {mode: MULTIRUN, sweeper: {params: {seed: range(3)}}}"
    )
    for words in (["algorithm=pso", "system=paper6"], ["algorithm=pso"]):
        (case,) = plan_sweep(words, multirun=False, config_dir="mine", config_name="grid").cases
        assert case.problem.system.unit_names == ["${oc.env:HOME}"]
        assert (case.method.options["population"], case.budget, case.seeds) == (7, 70, [0, 1, 2])


def test_the_config_can_be_printed(capsys):
    assert main(["run", "--cfg", "job", "algorithm=scripted.py", "experiment=1.10"]) == 0
    assert {"budget: 50", "  name: scripted", "experiment: '1.10'"} <= set(capsys.readouterr().out.splitlines())


_scalars = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(max_size=8)


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.recursive(_scalars, lambda items: st.lists(items, max_size=3), max_leaves=4))
def test_a_spelt_value_reads_back_the_same(value):
    (axis,) = parse_axes([f"key={spell(value)}"], None)
    assert repr(axis.values()) == repr([value])
