"""A user's config folder and Hydra's own keys and flags: each is honoured, or refused or warned of by name."""

import json
import shlex

import pytest
import yaml

import eeld
from eeld.cli import main
from eeld.experiments.config import systems
from eeld.experiments.config.plan import plan_sweep
from eeld.experiments.sweep import run_sweep

GLOBAL = "# @package _global_\n"


@pytest.fixture
def write(folder):
    def write(name, text):
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)

    return write


def plan(*words, name=None):
    return plan_sweep(words, config_dir="conf", config_name=name)


def test_a_value_in_the_config_outlasts_a_choice_of_its_group(write):
    write("conf/mine.yaml", "defaults: [config, _self_]\nsystem: {demand: 2000}")
    write("fleet.csv", "p_min,p_max,cost_lin\n0,3000,2\n")
    cases = plan("system=valve13,fleet.csv", name="mine").cases
    assert [(case.problem.system.name, case.problem.demand) for case in cases] == [("valve13", 2000), ("fleet", 2000)]


def test_a_defaults_list_may_choose_one_group_by_another(write):
    write("conf/mine.yaml", "defaults: [config, {effort: '${algorithm}'}, _self_]")
    write("conf/effort/pso.yaml", GLOBAL + "budget: 11")
    write("conf/effort/ga.yaml", GLOBAL + "budget: 22")
    assert [case.budget for case in plan("algorithm=pso,ga", name="mine").cases] == [11, 22]


def test_a_group_that_is_left_open_must_be_chosen(write):
    write("conf/mine.yaml", "defaults: [config, {effort: '???'}, _self_]")
    write("conf/effort/low.yaml", GLOBAL + "budget: 11")
    assert [case.budget for case in plan("effort=low", name="mine").cases] == [11]
    with pytest.raises(eeld.EeldError, match="effort"):
        plan(name="mine")


def test_swept_presets_keep_their_steering_keys_params_and_launcher(write):
    write("conf/preset/a.yaml", GLOBAL + "rerun: true\nbudget: 5\nhydra: {sweeper: {params: {seed: range(3)}}}")
    write(
        "conf/preset/b.yaml", GLOBAL + "defaults: [override /hydra/launcher: joblib]\nbound_seconds: ${seed}\nseed: 4"
    )
    write("conf/preset/c.yaml", GLOBAL + "max_runs: 2")
    first, second = plan("+preset=a,b").stages
    assert (first.settings.rerun, first.settings.bound_seconds, first.cases[0].seeds) == (True, 10, [0, 1, 2])
    assert (second.settings.rerun, second.settings.bound_seconds, second.cases[0].seeds) == (False, 4, [4])
    launchers = [stage.master.hydra.launcher._target_.rpartition(".")[2] for stage in (first, second)]
    assert launchers == ["BasicLauncher", "JoblibLauncher"]
    with pytest.raises(eeld.EeldError, match="the limit is 2"):
        plan("+preset=c", "seed=range(3)")


def test_a_swept_key_that_changes_nothing_is_warned_of_and_left_out_of_the_name():
    idle = plan_sweep(["+alpha=0.1,0.9"])
    assert [case.title() for case in idle.cases] == ["paper6 firefly"] and "alpha" not in idle.cases[0].config
    assert "alpha is swept but changes nothing" in idle.notes[0] and "algorithm.alpha?" in idle.notes[0]
    read = plan_sweep(["+alpha=0.1,0.9", "algorithm.alpha=${alpha}"])
    assert [case.method.options["alpha"] for case in read.cases] == [0.1, 0.9] and not read.notes


def test_a_folder_named_experiment_leaves_the_key_usable_and_names_keep_their_digits(write):
    write("conf/experiment/long.yaml", GLOBAL + "budget: 77")
    cases = plan("+experiment=long", "experiment=1.10,007").cases
    assert [(case.experiment, case.budget) for case in cases] == [("1.10", 77), ("007", 77)]
    assert "write +experiment=long" in plan("experiment=long").notes[0]


def test_the_search_path_can_be_given_on_the_command_line(write, folder):
    write("lent/algorithm/tiny.yaml", "name: pso\npopulation: 7")
    (case,) = plan_sweep([f"hydra.searchpath=['file://{folder}/lent']", "algorithm=tiny"]).cases
    assert case.method.options["population"] == 7


@pytest.mark.parametrize(
    ("flags", "shown"),
    [
        ("algorithm=pso --cfg job --package algorithm", "# @package algorithm\nname: pso\n"),
        ("--cfg hydra -p hydra.launcher", "BasicLauncher"),
        ("system=valve3 --info defaults-tree", "system: valve3"),
        ("--hydra-help", "hydra/launcher:"),
    ],
)
def test_hydras_flags_print_and_run_nothing(flags, shown, folder, capsys):
    assert main(["run", *flags.split()]) == 0
    assert shown in capsys.readouterr().out and not (folder / "mlruns").exists()


def test_each_run_gets_its_folder_environment_logging_and_callbacks(write, folder, monkeypatch, capsys):
    monkeypatch.syspath_prepend(folder)
    write(
        "listener.py",
        """
import json, logging, os
from hydra.experimental.callback import Callback

class Listener(Callback):
    def on_multirun_start(self, config, **_):
        print("started")
    def on_job_start(self, config, **_):
        print(json.dumps([config.seed, config.algorithm.path, config.system.name, config.hydra.job.num]))
    def on_multirun_end(self, config, **_):
        print("ended")
""",
    )
    noting = "    def run(self, search):\n        Path('seen').write_text(os.environ['MARK'])\n"
    noting += "        import logging; Path('level').write_text(str(logging.getLogger('own').getEffectiveLevel()))\n"
    write("noting.py", (folder / "scripted.py").read_text().replace("    def run(self, search):\n", noting))
    own = {
        "callbacks": {"listener": {"_target_": "listener.Listener"}},
        "job": {"chdir": True, "env_set": {"MARK": "job ${hydra:job.num}, seed ${seed}"}},
        "sweep": {"dir": "out", "subdir": "${system.name}-${seed}"},
        "verbose": "own",
    }
    write("conf/mine.yaml", yaml.safe_dump({"defaults": ["config", "_self_"], "hydra": own}))
    words = ["-cd", "conf", "-cn", "mine", "system=valve3", "algorithm=noting.py", "budget=${seed}"]
    assert main(["run", "-m", *words, "seed=4,7"]) == 0
    jobs = [json.dumps([seed, "noting.py", "valve3", number]) for number, seed in enumerate((4, 7))]
    assert capsys.readouterr().out.splitlines()[:4] == ["started", *jobs, "ended"]
    assert [(folder / f"out/valve3-{seed}/seen").read_text() for seed in (4, 7)] == ["job 0, seed 4", "job 1, seed 7"]
    assert (folder / "out/valve3-4/level").read_text() == "10" and len(eeld.load_runs("eeld")) == 2
    assert main(["run", *words, "seed=9", "hydra.run.dir=alone"]) == 0
    assert (folder / "alone/seen").read_text() == "job 0, seed 9"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("hydra.run.dir=there", "hydra.run.dir has no effect with -m"),
        ("hydra.sweeper.max_batch_size=2", "max_batch_size has no effect"),
        ("+bugdet=5", "Did you mean budget?"),
    ],
)
def test_what_has_no_effect_is_warned_of(words, message):
    assert any(message in note for note in plan_sweep(words.split()).notes)


def test_a_key_that_reads_the_number_of_its_job_is_refused():
    with pytest.raises(eeld.EeldError, match=r"seed reads .*job\.num"):
        plan_sweep(["seed=${hydra:job.num}"])


def test_the_logged_command_repeats_a_run_that_passed_over_an_option(write, monkeypatch):
    params = "{algorithm: 'firefly,pso', algorithm.alpha: '0.1,0.2'}"
    write(
        "conf/preset/a.yaml",
        GLOBAL + f"budget: ${{oc.decode:${{oc.env:SIZE}}}}\nhydra: {{sweeper: {{params: {params}}}}}",
    )
    monkeypatch.setenv("SIZE", "60")
    cases = plan("+preset=a").cases
    monkeypatch.setenv("SIZE", "61")
    assert len(cases) == 3
    for case in cases:
        assert case.words[0] == "--config-dir=conf"
        (again,) = plan_sweep(shlex.split(shlex.join(case.words[1:])), False, "conf").cases
        assert again.identity == case.identity


def test_period_hours_is_swept_logged_and_labelled():
    sweep = ["system=textbook3", "algorithm=exact", "demand=[700,800]"]
    run_sweep([*sweep, "period_hours=0.25,1"])
    assert run_sweep(sweep).reused == 1
    runs = eeld.load_runs("eeld").sort_values("period_hours")
    assert list(runs.period_hours) == [0.25, 1] and runs.cost.iloc[0] == pytest.approx(runs.cost.iloc[1] / 4)
    assert runs.demand.iloc[0].startswith("2 periods of 15 min")


def test_a_key_of_the_reader_reaches_a_system_that_hydra_has_composed():
    system = eeld.load_system("zones6")
    loaded = systems.read_node(system.to_dict(), None, {"losses": True, "period_hours": 0.5}).system
    assert (loaded.period_hours, loaded.generators, loaded.losses) == (0.5, system.generators, system.losses)
