import json
import subprocess
import sys
from dataclasses import fields

import pytest

import eeld
from eeld.algorithms import ALGORITHMS
from eeld.cli import main

pytestmark = pytest.mark.usefixtures("quick_pdf_fonts")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command):
        code = main(command.split())
        return (code, *capsys.readouterr())

    return run


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=False, **options)


def test_solve_prints_the_answer_and_writes_nothing(run, tmp_path):
    code, out, _ = run("solve textbook3 --demand 800")
    assert code == 0 and not list(tmp_path.iterdir())
    for expected in ("output (MW)", "400.0000", "6682.5 $/h", "8.5 $/h per MW", "gap", "optimal (proven)"):
        assert expected in out


def test_json_has_the_fields_of_a_result_and_a_gap_for_any_algorithm(run):
    result = json.loads(run("solve valve3 --algorithm pso --option population=10 --budget 50 --json")[1])
    assert list(result) == [spec.name for spec in fields(eeld.Result)]
    assert result["gap"] == pytest.approx(result["cost"] / 8234.0717 - 1, abs=1e-7)


def test_an_infeasible_answer_is_marked(run):
    code, out, _ = run("solve paper6 --algorithm firefly_paper")
    assert code == 0 and "INFEASIBLE" in out and "balance:" in out and "\ngap" not in out


def test_caps_and_prices(run):
    assert "616.91577" in run("solve ieee30 --objective cost --emission-cap 0.2")[1]
    assert "cost + 25 × emission" in run("solve kumar6 --price 25")[1]


def test_a_day_from_a_profile_is_written_and_audited(run, tmp_path):
    (tmp_path / "load.csv").write_text("hour,load\n1,740\n2,700\n3,720\n")
    assert run("solve dynamic5 --demand load.csv --objective emission --out day")[0] == 0
    assert {path.name for path in (tmp_path / "day").iterdir()} == {"dispatch.csv", "dispatch.png", "dispatch.pdf"}
    assert run("audit dynamic5 day/dispatch.csv --demand load.csv")[0] == 0
    code, out, _ = run("audit dynamic5 day/dispatch.csv --demand 740,710,720")
    assert code == 1 and "hour 2: balance: 10 MW short" in out


def test_audit(run):
    code, out, _ = run("audit paper6 --demand 2.8 0.135 0.411 0.467 1.00 0.462 0.357 --json")
    assert code == 1 and json.loads(out)["breaches"][0]["constraint"] == "over the demand"
    code, out, _ = run("audit valve13 --cost 17960.37")
    assert code == 1 and "below the proven bound 17963.82" in out


def test_front(run, tmp_path):
    code, out, _ = run("front ieee30 --points 5")
    assert code == 0 and "605.998370" in out and out.count("best compromise") == 1
    assert len((tmp_path / "reports/ieee30/front.csv").read_text().splitlines()) == 6
    assert (tmp_path / "reports/ieee30/front.png").stat().st_size > 10_000


def test_the_front_of_a_day_is_labelled_in_totals_by_both_commands(run):
    commands = (
        "front kumar6 --demand 500,700 --points 2",
        "run system=kumar6 demand=[500,700] front=exact front.points=2",
    )
    for command in commands:
        code, out, _ = run(command)
        assert code == 0 and "cost ($)" in out and "emission (kg)" in out


def test_algorithms_lists_all_with_their_options(run):
    out = run("algorithms")[1]
    assert all(f"\n{name}: " in "\n" + out for name in ALGORITHMS)
    assert "alpha=0.2" in out and "supports:" in out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("slove", "Did you mean 'solve'"),
        ("solve textbook3 --demand 5000", "450 to 1025"),
        ("solve textbook3 --demand nan", "finite"),
        ("solve textbook3 --budget -5", "budget"),
        ("solve textbook3 --algorithm missing.py", "missing.py"),
        ("audit textbook3", "nothing to audit"),
        ("audit textbook3 --cost much", "plain number"),
        ("front textbook3", "no emission curves"),
    ],
)
def test_bad_input_exits_2_with_a_message(run, command, message):
    code, out, err = run(command)
    assert (code, out) == (2, "") and message in err


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1", "defines 0 algorithms"),
        ("import eeld\nclass A(eeld.Algorithm): pass", "needs a method run"),
        ("import eeld\nclass A(eeld.Algorithm):\n    def run(self, search): pass", "scored no candidate"),
        ("import eeld\nclass A(eeld.Algorithm):\n    n: int = 1\n    def run(self, search): pass", "@dataclass"),
    ],
)
def test_an_algorithm_file_of_the_wrong_shape(run, tmp_path, source, message):
    (tmp_path / "mine.py").write_text(source)
    code, _, err = run("solve textbook3 --algorithm mine.py")
    assert code == 2 and message in err


def test_an_exception_in_a_users_algorithm_keeps_its_traceback(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import eeld\nclass A(eeld.Algorithm):\n    def run(self, search):\n        1 / 0\n"
    )
    done = python("-m", "eeld", "solve", "textbook3", "--algorithm", "mine.py", cwd=tmp_path)
    assert done.returncode == 1
    assert 'mine.py", line 4, in run' in done.stderr and "ZeroDivisionError" in done.stderr


def test_help_and_solving_import_no_heavy_library():
    script = """if True:
        import contextlib, sys, eeld.cli
        for words in ([], *([name] for name in eeld.cli.COMMANDS if name != "run")):
            with contextlib.suppress(SystemExit):
                eeld.cli.main([*words, "--help"])
        assert not {"mlflow", "numba", "hydra"} & set(sys.modules)
        eeld.solve("paper6")
        assert not {"mlflow", "hydra"} & set(sys.modules)
    """
    done = python("-c", script)
    assert done.returncode == 0, done.stderr
