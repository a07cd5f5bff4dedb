"""What is pooled, what is said of it, and what the tables hold."""

import numpy as np
import pytest

import eeld
from eeld.reports.comparisons import sort_runs
from eeld.reports.figures.convergence import TARGETS, gap_band, targets_reached
from eeld.reports.figures.style import home_colour
from tests.reports.frames import blocks, frame, page_of, records, rows

GOOD, POOR = 101 + np.arange(11) / 10, 110 + np.arange(11) / 10


def summary(*groups):
    return records(blocks(page_of(*groups))["summary"])


def said(*groups):
    return page_of(*groups).findings[-1][1]


def warned(*groups):
    return dict(page_of(*groups).warnings)


def test_a_clear_winner_is_named_with_its_margin():
    assert said(rows("ga", POOR), rows("pso", GOOD)) == (
        "pso wins with a median objective of 101.5000 (1.5% above the proven bound); ga is 9.00 (8.9%) higher, "
        "which is significant (p = 8.2e-5, A12 = 1.00)."
    )
    assert not warned(rows("ga", POOR), rows("pso", GOOD))


@pytest.mark.parametrize(
    ("first", "second", "column", "words"),
    [
        ("compiled", "compiled", None, "All seconds are with compiled kernels."),
        ("plain", "unused", None, "All seconds are with plain kernels."),
        ("plain", "compiled", ["plain", "compiled"], "The seconds are not comparable"),
        ("mixed", "mixed", ["mixed", "mixed"], "The seconds are not comparable"),
        (None, "compiled", ["unknown", "compiled"], "may not be comparable"),
        (None, None, None, "may not be comparable"),
    ],
)
def test_a_table_of_times_says_whether_they_have_one_mode(first, second, column, words):
    table = blocks(page_of(rows("pso", GOOD, kernels=first), rows("ga", POOR, kernels=second)))["summary"]
    assert words in table.caption
    assert [row.get("kernels") for row in records(table)] == (column or [None, None])


def test_a_small_lead_is_no_win():
    sentence = said(rows("ga", GOOD + 0.01), rows("pso", GOOD))
    assert sentence.startswith("pso leads") and "not significant" in sentence


def test_a_lead_is_no_win_while_any_rival_is_not_shown_to_be_worse():
    erratic = [100] * 5 + [120] * 6
    sentence = said(rows("ga", POOR), rows("pso", GOOD), rows("firefly", erratic))
    assert sentence.startswith("pso leads") and sentence.endswith("the lead over firefly is not significant.")


def test_differences_below_the_tolerance_tie():
    noise = np.arange(30) * 1e-9
    sentence = said(rows("pso", 100 + noise), rows("ga", 100.00005 + noise))
    assert sentence == "ga and pso tie with a median objective of 100.0001 (the proven optimum)."


def test_the_exact_solver_is_the_yardstick_beside_two_others():
    exact = rows("exact", [100], deterministic=True)
    assert said(exact, rows("pso", GOOD)).startswith("exact wins")
    assert said(exact, rows("pso", GOOD), rows("ga", POOR)).startswith("pso wins")


def test_seeds_of_a_deterministic_algorithm_are_not_samples():
    page = page_of(
        rows("slsqp", [101] * 30, deterministic=True), rows("goal_attainment", [102] * 30, deterministic=True)
    )
    assert [row["runs"] for row in records(blocks(page)["summary"])] == ["1", "1"]
    assert [(row["test"], row["p"]) for row in records(blocks(page)["tests"])] == [("none", "")]
    assert "no test applies" in page.findings[0][1] and not page.warnings


def test_the_summary_holds_the_statistics_of_the_runs():
    values = [100, 100.00001, 103, 104, 110]
    (row,) = summary(rows("pso", values))
    expected = {"runs": 5, "best": 100, "mean": np.mean(values), "median": 103, "worst": 110, "feasible": 1}
    expected |= {"deviation": np.std(values, ddof=1), "optimal": 0.4, "gap": 0.03, "evaluations": 100, "seconds": 0.01}
    assert {key: float(row[key]) for key in expected} == pytest.approx(expected)


def test_infeasible_runs_are_counted_and_ranked_last():
    groups = rows("firefly", [100, 100, *[None] * 9]), rows("ga", POOR), rows("pso", [101, 102, None])
    first, second, last = summary(*groups)
    assert (first["algorithm"], first["median"], first["mean"], first["worst"]) == (
        "pso",
        "102.0",
        "101.5",
        "infeasible",
    )
    assert (second["algorithm"], last["algorithm"], last["runs"]) == ("ga", "firefly", "11")
    assert (last["median"], last["gap"], float(last["feasible"])) == ("infeasible", "infeasible", 2 / 11)
    assert "firefly and pso" in warned(*groups)["Infeasible runs"]
    best = {row["quantity"]: row for row in records(blocks(page_of(*groups))["dispatch-a-800-mw-cost"])}
    assert best["objective"]["firefly"] == "100.0"
    assert said(rows("pso", [None] * 3), rows("ga", [None])) == "No run of ga and pso is feasible."


@pytest.mark.parametrize(
    ("change", "mark"),
    [
        ({"problem_id": "b", "system_hash": "edited"}, "data edited"),
        ({"problem_id": "b", "demand": 800.00000001}, "800.00000001 MW"),
        ({"problem_id": "b", "objective_name": "emission"}, "emission"),
        ({"problem_id": "b", "objective.weight": 0.3}, "weight=0.3"),
        ({"problem_id": "b", "emission_cap": 5.0}, "cap 5"),
        ({"problem_id": "b", "losses": False}, "no losses"),
        ({"problem_id": "b"}, "problem b"),
        ({"algorithm.inertia": 0.5}, "inertia=0.5"),
        ({"budget": 200}, "budget=200"),
        ({"code": "c1"}, "code=c1"),
    ],
)
def test_runs_that_differ_are_never_pooled(change, mark):
    table = summary(rows("pso", GOOD), rows("pso", POOR, **change))
    medians = {mark in row["problem"] + row["algorithm"]: row["median"] for row in table}
    assert medians == {False: "101.5", True: "110.5"}


def test_options_changed_one_at_a_time_are_named_alone():
    usual = {f"algorithm.{name}": True for name in ("a", "b", "c")}
    groups = [rows("mine", GOOD, **usual), *(rows("mine", POOR, **usual | {key: False}) for key in usual)]
    assert [row["algorithm"] for row in summary(*groups)] == ["mine", *(f"mine ({key}=false)" for key in "abc")]


def test_a_repeated_seed_counts_once():
    assert [row["runs"] for row in summary(rows("pso", GOOD), rows("pso", GOOD))] == ["11"]


def test_warnings():
    failed = rows("ga", [None] * 2, status="FAILED", error="Traceback\nValueError: boom", history=None, dispatch=None)
    warnings = warned(rows("pso", GOOD[:3]), rows("pso", GOOD, code="c1"), rows("firefly", POOR, budget=5000), failed)
    assert warnings["Failed runs"].startswith("2 runs of ga failed") and warnings["Failed runs"].endswith("boom")
    assert "100 for pso and 5,000 for firefly" in warnings["Unequal budgets"]
    assert "for pso," in warnings["Too few seeds"] and "pso" in warnings["Changed code"]
    assert page_of(failed).sections[0].blocks == ["No run has finished."]


def test_nothing_is_called_optimal_without_a_closed_bound():
    unbounded = rows("pso", GOOD, bound=np.nan, gap=np.nan)
    assert [(row["optimal"], row["gap"]) for row in summary(unbounded)] == [("", "")]
    assert "No bound" in warned(unbounded) and "proven" not in said(unbounded)
    stopped = rows("exact", [100.5], deterministic=True)
    assert {row["optimal"] for row in summary(stopped, rows("pso", GOOD))} == {""}
    assert "Open bound" in warned(stopped)
    day = {"periods": 2, "dispatch": np.ones((2, 3)), "demand_profile": np.full(2, 3.0)}
    assert "Open bound" not in warned(rows("pso", GOOD, **day))
    assert "Open bound" in warned(rows("pso", GOOD, system_data=eeld.load_system("valve3"), **day))


def test_a_front_without_a_reference_is_not_called_infeasible():
    warnings = warned(rows("firefly", GOOD, kind="front", hypervolume=np.nan))
    assert list(warnings) == ["Failed runs"] and "no reference front" in warnings["Failed runs"]


def test_ranks_use_the_problems_on_which_every_algorithm_ran():
    shifts = {"pso": 0, "ga": 1, "firefly": 2}
    groups = [rows(name, GOOD + shift, f"p{i}", budget=100 + i) for i in range(8) for name, shift in shifts.items()]
    page = page_of(*groups, rows("mine", [100] * 11, "p0"), rows("pso", GOOD, "alone"))
    table = blocks(page)["ranks"]
    assert [(row["algorithm"], float(row["mean rank"])) for row in records(table)] == [
        ("pso", 1),
        ("ga", 2),
        ("firefly", 3),
    ]
    assert table.caption.endswith("mine; 1 problem.")
    assert page.findings[0][0] == "Across 8 problems" and "1.00, ahead of firefly by more" in page.findings[0][1]


def test_the_band_is_the_quartiles_of_the_gap_and_counts_infeasible_runs():
    (comparison,) = sort_runs(frame(rows("pso", [101, 102, 103, 104, None]))).comparisons
    counts, lower, median, upper = gap_band(comparison, comparison.samples[0])
    assert counts.tolist() == [1, 10, 100]
    assert median == pytest.approx([1.06, 0.04, 0.03])
    assert (lower[-1], upper[-1]) == pytest.approx((0.02, 0.04))


def test_targets_are_reached_by_feasible_dispatches_only():
    penalty = rows("firefly_paper", [100], feasible=False, penalised_objective=100.0)
    (comparison,) = sort_runs(frame(rows("pso", [100, None]), penalty)).comparisons
    shares = {s.label: targets_reached(comparison, s, np.array([1, 10, 99, 100])).tolist() for s in comparison.samples}
    early = np.mean(TARGETS >= 0.01 - 1e-12) / 2
    assert shares["pso"] == pytest.approx([0, early, early, 0.5], abs=0.02)
    assert shares["firefly_paper"] == [0, 0, 0, 0]


def test_an_algorithm_keeps_its_colour_whatever_its_place():
    groups = [rows("pso", GOOD, "a"), rows("mine", POOR, "a"), rows("pso", POOR, "b"), rows("mine", GOOD, "b")]
    found = blocks(page_of(*groups))
    colours = set()
    for name in ("convergence-a-800-mw-cost", "convergence-b-800-mw-cost", "targets"):
        legend = found[name].draw().axes[0].get_legend()
        colours |= {(a.get_text(), b.get_color()) for a, b in zip(legend.get_texts(), legend.get_lines(), strict=True)}
    assert len(colours) == len({colour for _, colour in colours}) == 2
    assert ("pso", home_colour("pso")) in colours


def test_a_grid_of_options_gives_a_heat_map_and_their_effects():
    groups = [
        rows("pso", [100 + a * b / 100] * 10, **{"algorithm.a": a, "algorithm.b": b})
        for a in (1, 2, 4)
        for b in (1, 10)
    ]
    page = page_of(*groups)
    assert page.findings[-1][1].endswith("by 10 (b, best at 1) and 4.0 (a, best at 1).")
    axes = blocks(page)["options-pso-a-800-mw-cost"].draw().axes[0]
    assert np.asarray(axes.collections[0].get_array()) == pytest.approx(np.outer([1, 10], [1, 2, 4]) / 1e4)


def test_one_swept_option_or_demand_gives_a_line():
    found = blocks(page_of(*(rows("pso", [100 + a], **{"algorithm.a": a}) for a in (10, 2, 4))))
    line = found["options-pso-a-800-mw-cost"].draw().axes[0].lines[0]
    assert line.get_xydata() == pytest.approx(np.array([[2, 0.02], [4, 0.04], [10, 0.1]]))
    found = blocks(page_of(*(rows("pso", [d / 5], problem_id=str(d), demand=d) for d in (900.0, 700.0, 800.0))))
    line = found["by-demand-a-700-mw-cost"].draw().axes[0].lines[0]
    assert line.get_xydata().tolist() == [[700, 140], [800, 160], [900, 180]]


def test_many_problems_are_all_in_the_tables_and_the_page_says_which_have_figures():
    page = page_of(*(rows("pso", GOOD[:2], f"p{index}") for index in range(30)))
    assert len(records(blocks(page)["summary"])) == len(page.findings) == 30
    (section,) = (section for section in page.sections if section.title == "Convergence")
    assert len(section.blocks) == 2 * 24 + 1 and "first 24 problems" in section.blocks[-1]
