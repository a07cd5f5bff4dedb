"""Numbers that land exactly on each other, and sizes that strain the arithmetic."""

from pathlib import Path

import pytest

import eeld

CASES = Path(__file__).parents[1] / "cases"


@pytest.mark.parametrize(
    ("file", "problem", "cost", "price"),
    [
        ("ramp_edge_zone.yaml", {}, 4376, 10),
        ("ramp_edge_band.yaml", {}, 2594, 10),
        ("ramp_edge_infeasible.yaml", {}, 3276, 10),
        ("price_with_cap.yaml", {"emission_cap": 312.58606503287996}, None, 14.467),
        ("cap_stall_2_units.yaml", {"emission_cap": 20}, 499.55, None),
        ("zero_demand.yaml", {}, -152.81086, None),
        ("zero_demand_cap.yaml", {"emission_cap": 45}, None, None),
        ("huge_slack.csv", {"demand": 100}, 3500, 35),
    ],
)
def test_files_with_known_answers(file, problem, cost, price):
    result = eeld.solve(CASES / file, objective="cost", **problem)
    assert result.status == "optimal" and 0 <= result.objective - result.bound <= 1e-7 * abs(result.bound)
    assert cost is None or result.cost == pytest.approx(cost, rel=1e-5)
    assert price is None or result.price == pytest.approx(price, abs=5e-4)
