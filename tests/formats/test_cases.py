"""The sample files, with the least costs that independent programs found for them."""

from pathlib import Path

import pytest

import eeld

CASES = Path(__file__).parent / "cases"
PGLIB = Path(__file__).resolve().parents[3] / "shared" / "cases" / "pglib"
pytestmark = pytest.mark.filterwarnings("ignore::eeld.formats.log.ReadingWarning")


def least_cost(path, demand=None, **options):
    return eeld.solve(eeld.load_system(path, **options), "exact", "cost", demand=demand).cost


@pytest.mark.parametrize(
    ("file", "demand", "cost"),
    [
        ("tables/clean.csv", 800, 6682.5),
        ("tables/clean.csv", 450, 3950),
        ("tables/clean.csv", 1025, 8715.625),
        ("tables/letters_quadratic_first.csv", 800, 6682.5),
        ("tables/letters_constant_first.csv", 800, 6682.5),
        ("tables/greek_cost.csv", 800, 6682.5),
        ("tables/spreadsheet_export.csv", 800, 6682.5),
        ("tables/transposed.csv", 800, 6682.5),
        ("tables/status_is_hours.csv", 800, 6682.5),
        ("tables/valve_letters.tsv", 850, 8234.0717),
        ("tables/ramps_and_zones.csv", 800, 6688.075),
        ("tables/linear_fleet.csv", 1300, 31380),
        ("matpower/offline_and_reactive.m", None, 6682.5),
        ("matpower/mixed_cost_rows.m", None, 4590),
        ("matpower/rescaled_by_code.m", None, 6682.5),
        ("networks/mesh12.m", None, 7586),
    ],
)
def test_least_cost(file, demand, cost):
    assert least_cost(CASES / file, demand) == pytest.approx(cost, abs=1e-3)


@pytest.mark.skipif(not PGLIB.is_dir(), reason="the pglib cases are not beside the checkout")
@pytest.mark.parametrize(
    ("case", "cost"),
    [
        ("5_pjm", 14810),
        ("24_ieee_rts", 61001.2403),
        ("30_as", 767.6021),
        ("118_ieee", 93026.7295),
        ("200_activ", 27479.6433),
        ("2000_goc", 942434.8278),
    ],
)
def test_pglib(case, cost):
    assert least_cost(PGLIB / f"pglib_opf_case{case}.m") == pytest.approx(cost, abs=1e-3)


@pytest.mark.parametrize(
    ("file", "demand", "words"),
    [
        ("clean.csv", 1026, ["1026", "1025"]),
        ("clean.csv", 449, ["449", "450"]),
        ("letters_per_unit.csv", 2.834, ["a + b*P + c*P^2", "c + b*P + a*P^2", "--columns", "system.columns"]),
        ("short_row.csv", 800, ["line 3", "5 cells for 6 columns"]),
        ("limits_swapped.csv", 800, ["line 3, column 2", "River", "line 4, column 5 (cost_lin)", "Hill", "'five'"]),
    ],
)
def test_refusal(file, demand, words):
    with pytest.raises(eeld.EeldError) as caught:
        least_cost(CASES / "tables" / file, demand)
    assert [word for word in words if word not in str(caught.value)] == []


@pytest.mark.parametrize("columns", ["a=cost_const,b=cost_lin,c=cost_quad", {"a": "cost_const"}, "cost_quad=c"])
def test_the_option_picks_a_reading(columns):
    cost = least_cost(CASES / "tables/letters_per_unit.csv", 2.834, columns=columns)
    assert cost == pytest.approx(600.1114, abs=1e-4)


@pytest.mark.parametrize("algorithm", ["firefly", "pso"])
def test_heuristics_price_piecewise_costs(algorithm):
    result = eeld.solve(eeld.load_system(CASES / "matpower/mixed_cost_rows.m"), algorithm, "cost", seed=1, budget=4000)
    assert result.feasible
    assert 4590 - 1e-6 <= result.cost < 4595
