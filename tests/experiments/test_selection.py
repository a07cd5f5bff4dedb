"""Which runs a report shows, in which version and under which names, on a real store."""

import shutil
from collections import Counter
from pathlib import Path

import pytest

import eeld
from eeld.cli import main
from eeld.experiments import fingerprints
from eeld.experiments.sweep import run_sweep
from tests.experiments.support import copy_algorithm
from tests.reports.frames import records

QUICK = ["budget=20", "bound_seconds=0"]


@pytest.fixture(autouse=True)
def without_figures_or_a_link(monkeypatch):
    monkeypatch.setattr("eeld.experiments.publication.USUAL_OUTPUTS", ["versus"])
    monkeypatch.setattr("eeld.experiments.publication.attach_report", lambda *_: None)


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    folder = tmp_path_factory.mktemp("selection")
    copy_algorithm(folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        sweep("system=valve3,textbook3", "algorithm=scripted.py,pso", "+algorithm.at=7,8", "seed=0,1")
        sweep("system=valve3", "algorithm=pso,ga", "seed=1,2", "experiment=other")
    return folder


@pytest.fixture(autouse=True)
def store(template, folder):
    shutil.copytree(template / "mlruns", folder / "mlruns")


def sweep(*words):
    return run_sweep([*QUICK, *words])


def shown(*words, command="report"):
    """The number of runs under each label."""
    assert main([command, *words, "--out", "out"]) == 0
    return Counter(row["algorithm"] for row in records(Path("out/runs.csv")))


def page():
    return Path("out/index.html").read_text(encoding="utf-8")


def edit(text="# a comment\n"):
    Path("scripted.py").write_text(Path("scripted.py").read_text() + text)


def test_conditions_choose_runs_and_the_page_says_so():
    assert shown("--where", "system=valve3", "--where", "algorithm=scripted.py", "--where", "seed!=range(1)") == {
        "scripted (at=7)": 1,
        "scripted (at=8)": 1,
    }
    assert "Chosen from 12 runs by system=valve3 algorithm=scripted.py seed!=range(1)." in page()
    assert shown("--where", "algorithm.at=7", "--where", "objective=cost") == {"scripted": 4, "pso": 4}
    assert shown("--where", "feasible=true").total() == 12 and "biases every test" in page()


def test_a_run_in_two_experiments_counts_once():
    assert shown("eeld", "other", "--where", "algorithm=pso,ga") == {"pso": 5, "ga": 2}
    assert "Of 1 run that several of them hold, one copy counts." in page()


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--where", "sistem=valve3"], "Did you mean 'system'"),
        (["--where", "algorithm=pso,psp"], "no run has the algorithm psp"),
        (["--where", "dispatch=1"], "Unknown key 'dispatch'"),
        (["--where", "seed"], "Cannot read 'seed'"),
        (["--where", "seed=0", "--where", "seed=1"], "No run meets all of seed=0 seed=1"),
        (["--versions", "zz"], "The codes are"),
        (["--name", "A", "scripted at=9"], "'A' names no run"),
        (["--name", "A", "pso seed=0"], "takes only the algorithm"),
        (["--name", "pso", "scripted at=7"], "would be called 'pso'"),
        (["--name", "A", "pso", "--name", "B", "pso"], "fit the same runs"),
        (["--name", "a\x1b", "pso"], "printable"),
        (["eeld", "seed=0"], "write --where seed=0"),
    ],
)
def test_a_faulty_choice_is_refused_and_nothing_is_written(capsys, words, complaint):
    assert main(["report", *words]) == 2
    assert complaint in capsys.readouterr().err and not Path("reports").exists()


def test_after_an_edit_the_latest_version_stands_alone_until_the_edit_is_undone(folder):
    (first,) = set(eeld.load_runs("eeld").query("algorithm == 'scripted'")["code"])
    edit()
    sweep("system=valve3", "algorithm=scripted.py", "+algorithm.at=7", "seed=0")
    assert shown() == {"scripted": 1, "pso": 4}
    assert f"leaves out 8 runs of scripted with the code {first[:8]}" in page() and "not repeated 7 of" in page()
    assert shown("--versions", "all").total() == 13
    before = {"scripted (at=7)": 4, "scripted (at=8)": 4, "pso": 4}
    assert shown("--versions", first[:8]) == before
    assert main(["report", "--where", "system=textbook3", "--where", "algorithm=scripted"]) == 2
    copy_algorithm(folder)
    assert shown() == before
    Path("scripted.py").unlink()  # as with imported runs, the time decides
    assert shown() == {"scripted": 1, "pso": 4}


def test_after_an_upgrade_earlier_runs_stand_where_no_later_ones_do(monkeypatch):
    monkeypatch.setattr(fingerprints, "library_hash", lambda: "0" * 20)
    sweep("system=valve3", "algorithm=scripted.py,pso", "+algorithm.at=7", "seed=0")
    assert shown() == {"scripted (at=7)": 3, "scripted (at=8)": 4, "pso": 3}
    assert "more than one version of eeld" in page()


def test_two_files_with_one_name_are_rivals():
    shutil.copy("scripted.py", "copy.py")
    edit()
    sweep("system=valve3", "algorithm=scripted.py,copy.py", "experiment=two")
    assert shown("two", "--name", "Old", "copy.py", "--name", "New", "scripted.py") == {"Old": 1, "New": 1}


def test_the_narrower_name_holds_and_stays_text():
    name = "=a_b & <i>$"
    assert shown("--name", name, "scripted at=7", "--name", "S", "scripted", "--focus", "S") == {
        f"'{name}": 4,
        "S": 4,
        "pso": 4,
    }
    assert "<td>=a_b &amp; &lt;i&gt;$</td>" in page() and "<i>" not in page()
    assert r"=a\_b \& \textless{}i\textgreater{}\$ &" in Path("out/tables/versus.tex").read_text()
    assert set(shown("--name", "S", "scripted")) == {"S (at=7)", "S (at=8)", "pso"}


def test_a_study_names_a_config_from_its_config_dir(folder):
    (folder / "tuned/algorithm").mkdir(parents=True)
    (folder / "tuned/algorithm/pso_tuned.yaml").write_text("defaults: [pso, _self_]\ninertia: 0.5\n")
    (folder / "mine.yaml").write_text(
        "sweeps: [system=valve3 algorithm=pso, system=valve3 algorithm=pso_tuned]\noutputs: [versus]\nfocus: Tuned\n"
        "names:\n  Tuned: pso_tuned\n  PSO: pso\n  GA: ga\n"
    )
    assert shown("mine.yaml", *QUICK, "--config-dir", "tuned", command="study") == {"Tuned": 1, "PSO": 1}
    assert "on which Tuned is" in page() and "Unused name" in page()
