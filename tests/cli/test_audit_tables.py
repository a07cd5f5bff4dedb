"""`eeld audit --published` and `--claims`."""

import csv
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from eeld.analysis.audits import copies
from eeld.analysis.published import PUBLISHED
from eeld.cli import main
from eeld.errors import EeldError

ODD = "=<script>alert(1)</script><b>&"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, table=None):
        if table is not None:
            Path("claims.csv").write_text(table, encoding="utf-8")
        try:
            code = main(["audit", *command.split()])
        except SystemExit as stop:
            code = stop.code
        return (code, *capsys.readouterr())

    return run


def verdicts(out):
    return [entry["verdict"] for entry in json.loads(out)]


def test_every_published_figure_gets_a_verdict(run, monkeypatch):
    """The systems of 10 to 100 committable units are left out, since each takes seconds to solve."""
    lines = [line for line in PUBLISHED.read_text(encoding="utf-8").splitlines() if not re.match(r"uc\d+0,", line)]
    Path("quick.csv").write_text("\n".join(lines), encoding="utf-8")
    monkeypatch.setattr("eeld.analysis.audits.table.PUBLISHED", Path("quick.csv"))
    code, out, _ = run("--published --json")
    entries, rows = json.loads(out), list(csv.DictReader(lines))
    assert code == 1 and [(e["system"], e["value"]) for e in entries] == [(r["system"], r["value"]) for r in rows]
    by_value = {entry["value"]: entry for entry in entries}
    expected = {
        "111497.6302": "holds",
        "32692.64264": "holds",
        "17857.8": "holds",
        "74110": "holds",
        "176682.2541": "near miss",
        "15449.882": "near miss",
        "32761.56": "holds on a variant",
        "32698.20": "fails",
        "119265.5052": "fails",
        "881.533506": "fails",
    }
    assert {value: by_value[value]["verdict"] for value in expected} == expected
    assert all(entry["model_transcribed"] for entry in entries)
    assert all(entry["second_hand"] for entry in entries if "second-hand" in entry["where_read"])
    assert [by_value[value]["second_hand"] for value in ("881.533506", "891.1966", "32704.45")] == [False, True, True]


def test_one_system_as_text(run):
    code, out, _ = run("--published zones15")
    assert code == 1 and "valve40" not in out
    for expected in ("32704.45006 $/h, proven", "Best claim that holds: 32704.45,", "misses by 6.25", "zones15_cec"):
        assert expected in out
    assert "[second-hand, model-transcribed]" in out and "its case names zones and losses but no ramp" in out
    assert run("--published valve3")[0] == 0
    assert "no published figures" in run("--published textbook3")[1]
    assert run("--published textbook3 --json")[:2] == (0, "[]\n")


@pytest.mark.parametrize("flag", ["--claims", "--published"])
def test_a_table_of_ones_own(run, flag):
    table = (
        "system,demand,cost,emission,dispatch,citation\n"
        'textbook3,800,6682.50,,"400.0, 250.0, 150.0",A\n'
        "ieee30,,610.00,0.20000,,B\n"
        "textbook3,800,6682.49,,,C\n"
        "textbook3,5000,6682.50,,,D\n"
        "textbook3,800 975,14918.75,,,E\n"
    )
    code, out, _ = run(f"{flag} claims.csv --json", table)
    assert code == 1 and verdicts(out) == ["holds", "fails", "near miss", "fails", "holds"]
    assert not any(entry["model_transcribed"] for entry in json.loads(out))
    assert "No dispatch serves this demand" in run(f"{flag} claims.csv --out page")[1]


def test_the_system_on_the_command_line_and_decimal_commas(run):
    table = "System;Value\n;600,1115\nvalve3;8234,07\n"
    code, out, err = run("ieee30 --no-losses --claims claims.csv --json", table)
    assert (code, verdicts(out)) == (0, ["holds"]) and "Left out 1 of 2 rows" in err
    assert verdicts(run("ieee30 --claims claims.csv --json")[1]) == ["holds on a variant"]
    assert "without losses," in run("ieee30 --no-losses --claims claims.csv")[1]
    assert "with losses;" in run("ieee30 --claims claims.csv")[1]


@pytest.mark.parametrize(
    ("system", "cell", "demand"),
    [
        ("valve13", "1 800", 1800),
        ("valve13", "1\u202f800.0 MW", 1800),
        ("textbook3", "800 975", [800, 975]),
        ("valve3", "n/a", 850),
        ("valve3", "–", 850),
    ],
)
def test_a_demand_as_people_type_it(run, system, cell, demand):
    table = f"system,demand,cost,emission,dispatch;\n{system},{cell},99999,N/A,n/a;\n"
    (entry,) = json.loads(run("--claims claims.csv --json", table)[1])
    assert entry["demand"] in (demand, [demand]) and entry["verdict"] == "holds"


def test_a_short_row_is_a_warning(run):
    assert "Warning: In line 2" in run("--claims claims.csv", "system,demand,cost,emission\nieee30,2.8,616.9\n")[2]


def test_files_are_found_beside_the_table(run):
    Path("paper").mkdir()
    Path("paper/fleet.csv").write_text("p_min,p_max,cost_lin\n0,100,10\n0,100,20\n")
    Path("paper/best.txt").write_text("100.0 50.0")
    Path("paper/claims.csv").write_text("system,demand,cost,dispatch\nfleet.csv,150,2000.0,best.txt\n")
    assert verdicts(run("--claims paper/claims.csv --json")[1]) == ["holds"]


def test_the_length_of_a_period_comes_from_a_profile_or_the_flag(run):
    Path("load.csv").write_text("time,load\n00:00,800\n00:30,975\n")
    table = "demand,cost\nload.csv,7459.375\n"
    (entry,) = json.loads(run("textbook3 --claims claims.csv --json", table)[1])
    assert entry["verdict"] == "holds" and entry["figures"]["cost"]["best"] == pytest.approx(7459.375)
    assert run("textbook3 --claims claims.csv --period-hours 2")[0] == 2
    assert run("textbook3 --claims claims.csv --period-hours 0.25", "demand,cost\n800,1670.625\n")[0] == 0


def test_a_system_that_the_solver_refuses_is_reported(run, monkeypatch):
    make = copies.make_problem

    def refusing(system, *given, **named):
        if system.name == "valve3":
            raise EeldError("It is too hard.")
        return make(system, *given, **named)

    monkeypatch.setattr(copies, "make_problem", refusing)
    code, out, _ = run("--claims claims.csv --json --out page", "system,cost\nvalve3,8234.07\ntextbook3,8236.25\n")
    assert (code, verdicts(out)) == (1, ["not checked", "holds"])
    assert "It is too hard." in Path("page/index.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::eeld.model.bound.BoundWarning")
def test_a_bound_that_one_row_refutes_counts_against_no_other(run, monkeypatch):
    solve = copies.solve_exactly
    monkeypatch.setattr(copies, "solve_exactly", lambda *given: replace(solve(*given), objective=6700, bound=6700))
    table = "demand,cost,dispatch\n800,6690.00,\n800,6682.50,400.00 250.00 150.00\n"
    assert verdicts(run("textbook3 --claims claims.csv --json", table)[1]) == ["holds", "holds"]
    assert "fault in eeld" in " ".join(run("textbook3 --claims claims.csv")[1].split())


@pytest.mark.parametrize(
    ("table", "messages"),
    [
        ("system,cost,dispach\nvalve3,1,2\n", ["line 1, column 3", "Did you mean 'dispatch'"]),
        ("system,cost,cost\nvalve3,1,2\n", ["twice"]),
        ("p_min,p_max\n0,1\n", ["not a table of claims"]),
        ("system,cost\n", ["no claims"]),
        ("cost\n8234.07\n", ["line 2", "names no system"]),
        ("system,cost\nvalve3,8,234.07\n", ["line 2, column 3", "under no header"]),
        ("system,objective,value\nvalve3,weighted,1\n", ["Unknown objective"]),
        ("system,demand,cost\nvalve3,1 800,1\n", ["line 2", "Write 1800, or 1.0 800.0"]),
        ("system,demand,cost\nvalve3,peak,1\n", ["line 2", "'peak' is neither numbers in MW nor a file"]),
        ("system,demand,cost\nvalve3,24h,1\n", ["no day of its own"]),
        (
            "system,cost,emission,dispatch\nvalv3,1,,\nvalve3,much,,\nvalve3,,1,\nvalve3,,,1 2\nvalve3,,,\n",
            ["5 faults", "'valve3'?", "not a number", "no emission curves", "2 numbers for 3", "line 6: There is no"],
        ),
    ],
)
def test_a_bad_table_is_refused_with_every_fault(run, table, messages):
    code, out, err = run("--claims claims.csv", table)
    assert (code, out) == (2, "")
    assert [message for message in ["claims.csv", *messages] if message not in err] == []


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "name a system"),
        ("--published valv3", "Did you mean 'valve3'"),
        ("--published valve3 --cost 1", "--cost is for one claim"),
        ("--published ieee30 --no-losses", "--no-losses changes a system"),
        ("valve3 --cost 8234.07 --out page", "--published"),
        ("--claims missing.csv", "cannot be read"),
    ],
)
def test_flags_that_would_be_ignored_are_refused(run, command, message):
    code, out, err = run(command)
    assert (code, out) == (2, "") and message in err


def test_only_an_earlier_audit_is_overwritten(run):
    assert run("--published valve3 --out page")[0] == run("--published valve13 --out page")[0] == 0
    assert "valve13 at 2520 MW" in Path("page/index.html").read_text(encoding="utf-8")
    Path("page/verdicts.csv").write_text("mine")
    assert run("--published valve3 --out page")[0] == 2 and Path("page/verdicts.csv").read_text() == "mine"
    assert run("--published valve3 --out page/verdicts.csv")[0] == 2
    assert run("--published valve3 --out alone.html")[0] == 0 and Path("alone.html").is_file()


def test_a_users_text_stays_text(run):
    run("valve3 --claims claims.csv --out page", f"cost,citation,where_read,note\n8234.07,{ODD},{ODD},{ODD}\n")
    with Path("page/verdicts.csv").open(encoding="utf-8-sig", newline="") as file:
        (row,) = csv.DictReader(file)
    assert (row["claimed_cost"], row["verdict"], row["citation"]) == ("8234.07", "holds", "'" + ODD)
    page = Path("page/index.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "<b>" not in page and "&lt;script&gt;" in page


def test_the_page_in_a_browser(run):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("no chromium")
    run("--published zones15 --out page.html")
    flags = ["gpu", "quic", "background-networking", "component-update", "sync"]
    with playwright.sync_playwright() as driver:
        arguments = ["--no-first-run", *(f"--disable-{flag}" for flag in flags)]
        browser = driver.chromium.launch(executable_path=chromium, args=arguments)
        page = browser.new_page(viewport={"width": 400, "height": 800}, offline=True)
        page.goto(Path("page.html").resolve().as_uri())
        assert page.locator("#summary td").all_inner_texts()[1:3] == ["cost 32704.45006", "32704.45"]
        assert page.locator(".claims .verdict").all_inner_texts()[:2] == ["holds", "fails"]
        assert "Gaing" in page.inner_text("section > .small") and page.locator(".mark").count() > 13
        assert page.evaluate("document.documentElement.scrollWidth") <= 400
        browser.close()
