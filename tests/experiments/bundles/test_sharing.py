"""An experiment goes from one folder to another, and back."""

import json
import re
import shutil
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest

import eeld
from eeld.cli import main
from eeld.experiments.fingerprints import system_hash
from eeld.experiments.store.client import ClientStore
from eeld.experiments.store.location import open_store
from eeld.experiments.store.sqlite import SqliteStore
from eeld.experiments.sweep import run_sweep
from eeld.reports.comparisons import sort_runs
from eeld.reports.findings import cautions
from tests.experiments.bundles.forgery import BUILT_IN, FILES, dump, members, with_run

FIXTURES = Path(__file__).parents[2] / "fixtures"
LOCAL_TAGS = ("eeld.imported_from", "eeld.bound_imported", "mlflow.eeld.bound")


def whole_runs(experiment="paper"):
    """All that the store has of each run, but its id and where its bound was found."""
    with open_store() as store:
        runs = [store.get_whole(run.id) for run in store.read(store.find_experiment(experiment).id)]
    for run in runs:
        run.id, run.tags = "", {key: value for key, value in run.tags.items() if key not in LOCAL_TAGS}
    return {run.tags["eeld.key"]: run for run in runs}


def warned():
    return [lead for lead, _ in cautions(sort_runs(eeld.load_runs("paper")))]


def test_a_bundle_has_the_data_the_code_the_versions_and_the_command(author, paper):
    files = members(paper)
    by_ending = {re.sub(r"[0-9a-f]{20}", "HASH", name): content.decode() for name, content in files.items()}
    for name in ("walk.py", "steps.py", "library/walk_length.py", "taxed.py"):
        assert by_ending[f"sources/HASH/{Path(name).name}"] == FILES[f"own/{name}"]
    assert by_ending["sources/HASH/own/tax.txt"] == FILES["own/tax.txt"]
    assert by_ending["commands/HASH.txt"] == "eeld run -m 'seed=range(3)'\n"
    pins = [line for line in by_ending["requirements.txt"].splitlines() if not line.startswith("#")]
    assert f"numpy=={np.__version__}" in pins and all(re.fullmatch(r"[\w-]+==[\w.!+]+", pin) for pin in pins)
    assert not any(str(author) in text for name, text in by_ending.items() if name != "runs.jsonl")
    for name in (name for name in files if name.startswith("systems/")):
        Path("system.yaml").write_bytes(files[name])
        assert system_hash(eeld.load_system("system.yaml")) == Path(name).stem
    assert [json.loads(line)["status"] for line in files["runs.jsonl"].splitlines()] == ["FINISHED"] * 8 + ["FAILED"]


def test_a_co_author_gets_every_run_whole_and_nothing_twice(author, paper, capsys):
    assert main(["import", paper]) == 0
    assert "Added 9 runs" in capsys.readouterr().out and not list(Path().glob("*-was-run"))
    theirs, before = whole_runs(), dump()
    with chdir(author):
        assert theirs == whole_runs()
    assert set(eeld.load_runs("paper").system) == {"textbook3", "Süd ${oc.env:HOME}"}
    with open_store() as store:
        assert store.find_experiment("paper").tags["mlflow.note.content"] == "For the second revision."

    assert main(["export", "paper"]) == 0
    for place in (paper, "paper.zip", str(author), str(author / "mlruns/mlflow.db"), "."):
        assert main(["import", place]) == 0
    assert dump() == before


def test_imported_runs_are_resumed_and_their_bounds_proven_again(paper):
    assert (
        main(
            [
                "import",
                with_run(paper, "textbook3 pso", lambda run: run["metrics"].update(bound=run["metrics"]["cost"])),
            ]
        )
        == 0
    )
    assert "Imported bound" in warned()
    outcome = run_sweep([word.replace(",exact", "") for word in BUILT_IN])
    runs = eeld.load_runs("paper")
    assert outcome.reused == 1 and not runs.bound_imported.any() and "Imported bound" not in warned()
    assert list(runs.bound) == pytest.approx([eeld.solve("textbook3").cost] * 2) and (runs.gap > 0).all()


def test_a_sweep_says_that_an_imported_optimum_is_not_proven(paper, capsys):
    assert main(["import", paper]) == 0
    assert run_sweep(BUILT_IN).reused == 4
    assert "bounds and gaps of 2 imported runs are not proven here" in capsys.readouterr().err


def test_the_same_run_with_another_result_is_reported_and_not_merged(paper, capsys):
    assert main(["import", paper]) == 0
    before, other = dump(), with_run(paper, "textbook3 pso", lambda run: run["metrics"].update(evaluations=41))
    assert main(["import", other]) == 1
    assert "textbook3 pso seed=0 budget=40: evaluations 40.0 against 41.0" in capsys.readouterr().out
    assert dump() == before
    assert main(["import", other, "--into", "theirs"]) == 0 and len(eeld.load_runs("theirs")) == 1


def test_a_finished_run_replaces_a_failed_one_and_never_the_reverse(paper):
    failed = with_run(paper, "textbook3 pso", lambda run: run.update(status="FAILED"))
    assert [main(["import", place]) for place in (failed, paper, failed)] == [0, 0, 0]
    with open_store() as store:
        assert [run.status for run in store.read("1") if "textbook3" in run.name] == ["FINISHED"] * 4


def until_the_last(write):
    def interrupted(store, experiment_id, run):
        if run.status == "FAILED":
            raise KeyboardInterrupt
        return write(store, experiment_id, run)

    return interrupted


def test_an_import_that_is_cut_short_leaves_nothing(paper, monkeypatch):
    run_sweep(["budget=20", "bound_seconds=0"])
    before = dump()
    monkeypatch.setattr(SqliteStore, "write", until_the_last(SqliteStore.write))
    assert main(["import", paper]) == 130 and dump() == before


def test_mlflows_client_takes_back_an_import_that_is_cut_short_and_exports_whole_runs(author, paper, monkeypatch):
    with chdir(author):
        expected = whole_runs()
    monkeypatch.setattr(SqliteStore, "fits", lambda store: False)
    with monkeypatch.context() as patch:
        patch.setattr(ClientStore, "write", until_the_last(ClientStore.write))
        assert main(["import", paper]) == 130 and whole_runs() == {}
    assert main(["import", paper]) == 0 and whole_runs() == expected


@pytest.mark.parametrize(("release", "counts"), [("0.1.0", {"release": 10}), ("0.2.0", {"release": 8, "tuning": 6})])
def test_the_stores_of_the_releases_export_and_import(release, counts, folder):
    shutil.unpack_archive(FIXTURES / f"store-{release}.tar.xz", "old")
    with chdir("old"):
        assert main(["export", "release", "--out", "../release.zip"]) == 0
        originals = {name: whole_runs(name) for name in counts}
    assert main(["import", "release.zip"]) == 0 and main(["import", "old"]) == 0
    assert {name: whole_runs(name) for name in counts} == originals
    assert {name: len(eeld.load_runs(name)) for name in counts} == counts


def test_an_export_replaces_only_a_bundle(author, folder):
    (folder / "notes.txt").write_text("mine")
    with chdir(author):
        assert main(["export", "paper", "--out", str(folder / "notes.txt")]) == 2
    assert (folder / "notes.txt").read_text() == "mine"
