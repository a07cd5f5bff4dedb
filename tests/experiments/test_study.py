"""`eeld study` and `eeld report`, on a real store."""

import pytest

import eeld
from eeld.algorithms import ALGORITHMS
from eeld.cli import main
from eeld.experiments.study import read_study, study_names
from eeld.experiments.sweep import check_sweep
from eeld.formats import system_names
from tests.reports.frames import records

SWEEP = "system=valve3 algorithm=firefly,pso budget=200 seed=range(3)"

pytestmark = pytest.mark.usefixtures("quick_pdf_fonts")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def write_study(folder, *sweeps, outputs="findings, summary", name="mine.yaml"):
    lines = ["sweeps:", *(f"  - {sweep}" for sweep in sweeps), f"outputs: [{outputs}]"]
    (folder / name).write_text("\n".join(lines))
    return name


def test_the_built_in_studies_are_listed(capsys):
    assert main(["study"]) == 0
    names = [line.split()[0] for line in capsys.readouterr().out.split("\n\n")[0].splitlines() if line[0] != " "]
    assert names == ["benchmark", "commitment", "front", "ingredients", "paper", "sensitivity", "storage"]


@pytest.mark.parametrize("name", sorted(set(study_names()) - {"paper"}))
def test_the_sweeps_of_a_built_in_study_are_valid(name):
    assert all(check_sweep(sweep) > 0 for sweep in read_study(name).sweeps)


def test_the_benchmark_leaves_out_no_system_and_no_algorithm():
    sweeps = [dict(word.split("=") for word in sweep) for sweep in read_study("benchmark").sweeps]
    single = {name for name in system_names() if not isinstance(eeld.load_system(name).demand, tuple)}
    assert {name for sweep in sweeps for name in sweep["system"].split(",")} == single
    for sweep in sweeps:
        assert set(sweep["algorithm"].split(",")) == set(ALGORITHMS) - {"pymoo", "niapy", "minionpy"}


def test_a_study_resumes_and_reports_only_its_own_runs(folder, capsys):
    assert main(["study", write_study(folder, SWEEP)]) == 0
    assert "valve3, 850 MW, cost: " in capsys.readouterr().out
    first = {row["run_id"] for row in records(folder / "reports/mine/runs.csv")}
    assert main(["study", "mine.yaml", "--out", "fewer", "algorithm=pso", "seed=0,1"]) == 0
    assert {row["run_id"] for row in records(folder / "fewer/runs.csv")} < first
    runs = eeld.load_runs("mine")
    assert set(runs["run_id"]) == first and len(first) == 6
    (row,) = records(folder / "fewer/tables/summary.csv")
    assert float(row["mean"]) == pytest.approx(runs.query("algorithm == 'pso' and seed < 2")["objective"].mean())


@pytest.mark.parametrize("name", ["<b>&", "50%_a", "=1+1", "it's a, b", "2024"])
def test_a_study_of_any_name_has_an_experiment_of_that_name(folder, name):
    assert main(["study", write_study(folder, "system=valve3 budget=20", name=f"{name}.yaml")]) == 0
    assert len(eeld.load_runs(name)) == len(list(folder.glob("reports/*/index.html"))) == 1


def test_a_report_stays_under_reports_whatever_the_experiment_is_called(folder):
    assert main(["run", "-m", *SWEEP.split(), "experiment=../<b>&"]) == 0
    assert main(["report", "../<b>&"]) == 0
    (page,) = folder.glob("reports/*/index.html")
    assert "<h1>../&lt;b&gt;&amp;</h1>" in page.read_text(encoding="utf-8")
    assert [row["runs"] for row in records(page.parent / "tables/summary.csv")] == ["3", "3"]


def test_fronts_are_ranked_by_hypervolume(folder):
    sweep = "system=ieee30 front=exact,firefly front.points=8 budget=200 seed=range(3)"
    assert main(["study", write_study(folder, sweep, outputs="findings, summary, fronts")]) == 0
    exact, firefly = records(folder / "reports/mine/tables/fronts.csv")
    assert (exact["method"], exact["runs"], firefly["runs"]) == ("exact", "1", "3")
    volumes = eeld.load_runs("mine").query("algorithm == 'firefly'")["hypervolume"]
    assert [float(firefly[key]) for key in ("best", "worst")] == [volumes.max(), volumes.min()]
    points = records(folder / "reports/mine/tables/front-ieee30-2-834-front.csv")
    assert float(points[0]["cost ($/h)"]) == pytest.approx(605.998370)
    assert [row["note"] for row in points].count("best compromise") == 1


def test_nsga2_is_skipped_with_a_warning_without_pymoo(folder, capsys, monkeypatch):
    monkeypatch.setattr("eeld.algorithms.adapters.find_spec", lambda name: None)
    assert main(["study", write_study(folder, "system=ieee30 front=firefly,nsga2 front.points=4 budget=50")]) == 0
    assert "needs the pymoo extra" in " ".join(capsys.readouterr().out.split())
    assert [row["method"] for row in records(folder / "reports/mine/tables/fronts.csv")] == ["firefly"]


def test_failed_runs_are_reported_and_fail_the_command(folder, capsys):
    (folder / "broken.py").write_text(
        "import eeld\n\nclass Broken(eeld.Algorithm):\n    def run(self, search):\n        raise ValueError('boom')\n"
    )
    assert main(["study", write_study(folder, SWEEP, "system=valve3 algorithm=file algorithm.path=broken.py")]) == 1
    assert "boom" in capsys.readouterr().out
    assert len(records(folder / "reports/mine/tables/summary.csv")) == 2


@pytest.mark.parametrize(
    ("text", "complaints"),
    [
        ("sweep: [a=1]\noutputs: [sumary]", ["line 1", "Did you mean 'sweeps'", "line 2", "Did you mean 'summary'"]),
        ("- system=valve3", ["needs `sweeps:`"]),
        ("sweeps: [", ["not YAML"]),
        ("sweeps:\n  - {system: valve3}\ntitle: [a]", ["sweep 1 must be a line", "title must be text"]),
        ("sweeps:\n  - system='valve3\n  - experiment=other", ["sweep 1 has a quotation", "sweep 2 names an exp"]),
        (f"sweeps:\n  - {SWEEP}\n  - system=valve31\n  - demand=99", ["sweep 2: ", "valve31", "sweep 3: "]),
    ],
)
def test_a_faulty_study_is_refused_whole_before_any_run(folder, capsys, text, complaints):
    (folder / "bad.yaml").write_text(text)
    assert main(["study", "bad.yaml"]) == 2
    message = capsys.readouterr().err
    assert [words for words in complaints if words not in message] == []
    assert [path.name for path in folder.iterdir()] == ["bad.yaml"]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["study", "papr"], "Did you mean 'paper'"),
        (["study", "absent.yaml"], "cannot be read"),
        (["study", "paper", "--out", "taken/report"], "taken is a file"),
        (["report", "absent"], "no runs here"),
    ],
)
def test_bad_arguments(folder, capsys, words, complaint):
    (folder / "taken").write_text("")
    assert main(words) == 2
    assert complaint in capsys.readouterr().err
    assert [path.name for path in folder.iterdir()] == ["taken"]


def test_the_paper_output_names_the_runs_that_it_lacks(folder, capsys):
    assert main(["study", write_study(folder, "system=valve3 budget=20", outputs="paper")]) == 2
    assert "runs of exact with system=paper6" in capsys.readouterr().err
