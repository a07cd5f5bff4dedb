"""One small file for each way in which a fleet or a profile can be misread, with its right cost."""

import csv
import json
from pathlib import Path

import pytest

from eeld.cli import main

CASES = Path(__file__).parent / "cases" / "reading"
ROWS = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']} {row['arguments']}")
def test_the_right_cost_or_a_refusal_that_names_the_cause(row, capsys, monkeypatch):
    monkeypatch.chdir(CASES)
    code = main(["solve", row["file"], *row["arguments"].split(), "--json"])
    printed = capsys.readouterr()
    if not row["cost"]:
        assert code == 2
        assert row["refusal_names"] in printed.err
        return
    assert code == 0, printed.err
    result = json.loads(printed.out)
    assert result["cost"] == pytest.approx(float(row["cost"]), abs=1e-3)
    assert row["warning_names"] in "".join(line for line in printed.err.splitlines() if line.startswith("Warning"))
    assert result["status"] == "optimal"
