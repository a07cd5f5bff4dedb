"""What users stored with a release opens whole. The store has its own test among those of the experiments."""

import zipfile
from pathlib import Path

import pytest
from hatchling.build import build_wheel

import eeld
from eeld.cli import main

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"


@pytest.mark.parametrize("ending", ["yaml", "csv"])
def test_system_files_of_0_1_0(ending):
    system = eeld.load_system(FIXTURES / f"system-0.1.0.{ending}")
    assert (system.unit_names, system.demand, system.units.cost) == (["Nord", "Süd", "Pier"], (420, 480, 450), "€/h")
    checked = eeld.evaluate(system, [[270, 100, 60]], [420])
    # By hand: 2651.6 + 60 |sin 11| + 1060 + 600; 624 + 0.4 exp(5.4) + 80 + 24; 4.857 + 0.21 + 0.2.
    assert (checked.cost, checked.emission, checked.loss) == pytest.approx((4371.5994, 816.56257, 5.267))
    assert [(breach.unit, breach.amount) for breach in checked.breaches[1:]] == [(0, 10), (1, 10)]


def test_study_of_0_1_0(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["study", str(FIXTURES / "study-0.1.0.yaml"), "--out", "out"]) == 0
    assert "A study of release 0.1.0" in (tmp_path / "out" / "index.html").read_text(encoding="utf-8")
    assert len(eeld.load_runs("study-0.1.0")) == 4


def test_the_wheel_carries_every_data_file(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    with zipfile.ZipFile(tmp_path / build_wheel(str(tmp_path))) as wheel:
        packed = set(wheel.namelist())
    for folder, prefix in (("eeld", ""), ("conf", "eeld/"), ("pipelines", "eeld/")):
        files = [path for path in (ROOT / folder).rglob("*.*") if "__pycache__" not in path.parts]
        assert {prefix + path.relative_to(ROOT).as_posix() for path in files} <= packed


def test_every_public_name_exists():
    assert all(getattr(eeld, name).__module__.startswith("eeld.") for name in eeld.__all__)
