"""Certificates as users get and check them."""

import ast
import csv
import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

import eeld
from eeld.certificates import prover
from eeld.cli import main

CASES = Path(__file__).parents[1] / "formats" / "cases" / "networks"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_the_checker_runs_alone_and_exits_as_verify_does(run):
    assert "It proves a bound of 15449.8" in run("solve zones6 --certificate good.json")[1]
    assert run("verify --checker checker.py")[0] == 0
    Path("bad.json").write_text(json.dumps(json.loads(Path("good.json").read_text()) | {"bound": 15450}))
    for code, name in enumerate(["good.json", "bad.json", "missing.json"]):
        alone = subprocess.run([sys.executable, "-I", "-S", "checker.py", name], capture_output=True, text=True)
        assert alone.returncode == run(f"verify {name}")[0] == code
    nodes = list(ast.walk(ast.parse(Path("checker.py").read_text(encoding="utf-8"))))
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    imported |= {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    assert {name.split(".")[0] for name in imported} <= sys.stdlib_module_names


@pytest.mark.parametrize(
    "arguments",
    [
        "losses15",
        "emission10 --objective price_penalty",
        "pollutants6 --objective weighted --normalize",
        "dynamic6 --objective cost --emission-cap 30000",
        "ieee30_network --emergency-rating 1.6",
        f"{CASES / 'shifter3.m'} --network",
        f"{CASES / 'islands5.m'} --network",
    ],
)
@pytest.mark.filterwarnings("ignore::eeld.formats.log.ReadingWarning")
def test_a_gap_of_a_millionth_is_verified(arguments, run):
    code, printed, _ = run(f"solve {arguments} --json --certificate c.json")
    document = json.loads(Path("c.json").read_text())
    assert code == run("verify c.json")[0] == 0 and document["gap"] <= 1e-6
    assert document["objective"] == pytest.approx(json.loads(printed)["objective"], rel=1e-12)


def test_a_weaker_bound_is_given_beside_the_solvers(run, monkeypatch):
    monkeypatch.setattr(prover, "_MOST_SPLITS", 1)
    printed = run("solve valve3 --certificate c.json")[1]
    assert "It proves a bound of 81" in printed and "The solver's own bound is 8234.07" in printed
    code, printed, _ = run("verify c.json")
    assert code == 0 and "unchecked  the solver's own bound, 8234.07" in printed


def test_any_algorithms_dispatch_is_certified(run):
    result = eeld.solve("textbook3", "pso", budget=60, certificate="c.json")
    assert result.details["certified_bound"] == pytest.approx(8236.25, rel=1e-6)
    assert json.loads(Path("c.json").read_text())["dispatch"] == result.dispatch.tolist() and eeld.verify("c.json")


def test_a_model_is_refused_with_the_reason(run):
    @dataclass(frozen=True)
    class Own(eeld.Model):
        pass

    with pytest.raises(eeld.EeldError, match="cannot run a model"):
        eeld.solve("textbook3", "pso", model=Own(), certificate="c.json")
    assert not Path("c.json").exists()


def test_a_users_file_is_not_overwritten(run):
    Path("mine.json").write_text("{}")
    for line in ("solve textbook3 --certificate mine.json", "verify --checker mine.json"):
        code, printed, error = run(line)
        assert (code, printed) == (2, "") and "eeld did not write it" in error
    assert Path("mine.json").read_text() == "{}"
    assert run("solve textbook3 --certificate c.json")[0] == run("solve zones6 --certificate c.json")[0] == 0


def test_an_audit_puts_a_certificate_beside_each_claim_below_a_bound(run):
    claims = ["ieee30,605.9984,", "ieee30,605.99825,", "ieee30,600,", "ieee30,,0.1940", "ieee30,610.00,0.200"]
    Path("claims.csv").write_text("\n".join(["system,cost,emission", *claims]))
    run("audit --claims claims.csv --out page")
    with Path("page/verdicts.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [bool(row["certificate"]) for row in rows] == [False, True, True, True, True]
    for row in (row for row in rows if row["certificate"]):
        path = Path("page", row["certificate"])
        claimed = float(row["claimed_cost"] or row["claimed_emission"])
        assert eeld.verify(path) and json.loads(path.read_text())["bound"] > claimed
        assert f'href="{row["certificate"]}"' in Path("page/index.html").read_text(encoding="utf-8")
    assert json.loads(path.read_text())["problem"]["options"]["emission_cap"] == pytest.approx(0.2005)
    assert Path("page/certificates/checker.py").is_file()


def test_an_audit_gives_no_certificate_that_falls_short_of_the_claim(run, monkeypatch):
    monkeypatch.setattr(prover, "_MOST_SPLITS", 0)
    Path("claims.csv").write_text("system,cost\nvalve3,8230.00")
    run("audit --claims claims.csv --out page")
    assert "can follow a proof only as far as a bound of 81" in Path("page/index.html").read_text(encoding="utf-8")
    assert not Path("page/certificates").exists()
