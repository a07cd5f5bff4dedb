"""Damaged and hostile bundles and stores."""

import json
import shutil
import sqlite3
import stat
from contextlib import closing
from pathlib import Path
from zipfile import ZIP_BZIP2, ZipFile, ZipInfo

import pytest

import eeld
from eeld.cli import main
from eeld.experiments.bundles import archive, lines
from eeld.experiments.store.texts import packed
from tests.experiments.bundles.forgery import members, repacked, with_run


def with_member(name, content=b"", **attributes):
    def forge(paper):
        info = ZipInfo(name)
        for key, value in attributes.items():
            setattr(info, key, value)
        with ZipFile(shutil.copy(paper, "forged.zip"), "a") as forged:
            forged.writestr(info, content)
        return "forged.zip"

    return forge


def with_edit(folder, old, new, signed=True):
    def forge(paper):
        files = members(paper)
        return repacked(files | {k: v.replace(old, new) for k, v in files.items() if k.startswith(folder)}, signed)

    return forge


def with_values(part, **values):
    return lambda paper: with_run(paper, "textbook3 pso", lambda run: (run[part] if part else run).update(values))


def cut_short(paper):
    Path("forged.zip").write_bytes(Path(paper).read_bytes()[:-200])
    return "forged.zip"


REFUSED = [
    (with_member("../escape.py"), "does not stay inside"),
    (with_member("/tmp/escape.py"), "does not stay inside"),
    (with_member("sources\\..\\escape.py"), "does not stay inside"),
    (with_member("C:escape.py"), "does not stay inside"),
    (with_member("link", b"..", external_attr=(stat.S_IFLNK | 0o777) << 16), "is a link"),
    (with_member("dense", compress_type=ZIP_BZIP2), "not compressed by deflate"),
    (with_member("runs.jsonl"), "the same name"),
    (with_member("extra.pkl"), "not in the manifest"),
    (cut_short, "no whole ZIP file"),
    (with_edit("runs", b"pso", b"osp", signed=False), "does not match its checksum"),
    (with_edit("systems", b'"p_max": 80', b'"p_max": 90'), "does not match its hash"),
    (with_edit("sources", b"LENGTH = 10", b"LENGTH = 20"), "does not match its hash"),
    (with_edit("environments", b'"numpy"', b'"--index-url x"'), "no valid 'packages'"),
    (lambda paper: repacked({k: v for k, v in members(paper).items() if "systems/" not in k}), "lacks the system"),
    (lambda paper: repacked(members(paper) | {"runs.jsonl": b"[" * 100_000}), "not valid JSON"),
    (lambda paper: repacked(members(paper), format=2), "upgrade eeld"),
    (lambda paper: repacked(members(paper), experiment=["paper"]), "no valid 'experiment'"),
    (with_values("", start_time=2**70), "no valid 'start_time'"),
    (with_values("metrics", cost="low"), "no valid 'metrics'"),
    (with_values("config", demand="loads.csv"), "no valid 'demand'"),
    (with_values("config", seed="${oc.env:HOME}"), "no valid 'seed'"),
    (with_values("curves", hypervolume=[[1, 9e9]]), "a metric as a curve"),
    (with_values("tags", **{"eeld.format": "2"}), "upgrade eeld"),
    (with_values("tags", **{"eeld.dispatch": "[1,"}), "edited or cut short"),
    (with_values("tags", **{"mlflow.eeld.readings": packed({"bound_imported": False})}), "of an unknown kind"),
    (with_values("tags", **{"eeld.front": '{"cost": [], "emission": []}'}), "both a dispatch and a front"),
    (
        lambda paper: with_run(
            paper, "Süd ${oc.env:HOME} firefly", lambda run: run["tags"].update({"eeld.dispatch": "[1]"})
        ),
        "both a dispatch and a front",
    ),
]


def assert_refused(place, message, capsys):
    before = set(Path().rglob("*"))
    assert main(["import", place]) == 2
    assert message in capsys.readouterr().err and set(Path().rglob("*")) == before


@pytest.mark.filterwarnings("ignore:Duplicate name")
@pytest.mark.parametrize(("forge", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_damaged_bundle_is_refused_before_a_store_is_made(forge, message, paper, capsys):
    assert_refused(forge(paper), message, capsys)
    assert main(["reproduce", "forged.zip", "--trust"]) == 2 and not list(Path().glob("*-was-run"))


@pytest.mark.parametrize(
    ("module", "limit", "forge", "message"),
    [
        (archive, "MOST_BYTES", with_member("zeros", bytes(200_000)), "it unpacks to over 100,000"),
        (archive, "MOST_HELD", lambda paper: repacked(members(paper) | {"zeros": bytes(200_000)}), "with 'zeros'"),
        (archive, "MOST_HELD", lambda paper: repacked(members(paper) | {"runs.jsonl": bytes(200_000)}), "a line of"),
        (
            lines,
            "MOST_HELD",
            with_values("tags", **{"mlflow.eeld.readings": packed(" " * 200_000)}),
            "readings of over",
        ),
    ],
)
def test_what_unpacks_to_too_much_is_refused(module, limit, forge, message, paper, monkeypatch, capsys):
    monkeypatch.setattr(module, limit, 100_000)
    assert_refused(forge(paper), message, capsys)


def test_too_many_members_are_refused(paper, monkeypatch, capsys):
    monkeypatch.setattr(archive, "MOST_MEMBERS", len(members(paper)) - 1)
    assert_refused(paper, "members", capsys)


def test_a_store_whose_table_is_a_query_is_not_read(author, capsys):
    with closing(sqlite3.connect(shutil.copy(author / "mlruns/mlflow.db", "theirs.db"))) as db:
        db.executescript("ALTER TABLE tags RENAME TO kept; CREATE VIEW tags AS SELECT * FROM kept")
    assert_refused("theirs.db", "lacks the tables", capsys)


def lower_front(run):
    front = json.loads(run["tags"]["eeld.front"])
    front["cost"][0] -= 1
    run["tags"]["eeld.front"] = json.dumps(front)


@pytest.mark.parametrize(
    ("forge", "message"),
    [
        (with_values("metrics", objective=1.0), "its objective is given as 1,"),
        (with_values("tags", **{"eeld.dispatch": "[200,200,100]"}), "its dispatch breaks a constraint"),
        (with_values("tags", **{"eeld.dispatch": "[450,325,200,0]"}), "does not fit its problem"),
        (with_values("config", demand=900.0), "another problem"),
        (with_values("config", model={"name": "any", "path": "scripted.py"}), "not trusted"),
        (lambda paper: with_run(paper, "Süd ${oc.env:HOME} firefly", lower_front), "at a point of its front"),
    ],
)
def test_a_run_that_the_evaluator_contradicts_is_left_out(forge, message, paper, capsys):
    assert main(["import", forge(paper)]) == 1
    assert message in capsys.readouterr().out and eeld.load_runs("paper").empty
