"""The evaluator on schedules with commitment."""

from dataclasses import replace

import numpy as np
import pytest

import eeld
from eeld import Generator, System

SLACK = Generator(0, 1000, "slack")
UNIT = Generator(20, 100, "unit", cost_const=50, cost_lin=2, em_const=3, committable=True)


def evaluated(outputs, hours=1.0, reserve=None, on=None, **terms):
    system = System(
        "pair", [replace(SLACK, reserve_max=0), replace(UNIT, **terms)], period_hours=hours, reserve=reserve
    )
    dispatch = [[200 - output, output] for output in outputs]
    commitment = on and [[True, status] for status in on]
    return eeld.evaluate(system, dispatch, [200] * len(outputs), commitment=commitment)


def breaches(*arguments, **terms):
    return [
        (each.constraint, each.period, pytest.approx(each.amount)) for each in evaluated(*arguments, **terms).breaches
    ]


def test_a_unit_that_is_off_costs_and_emits_nothing_and_its_stop_is_paid_once():
    checked = evaluated([30, 0, 0], hours=0.5, stop_cost=7)
    assert (checked.feasible, checked.cost, checked.start_cost, checked.emission) == (True, 55 + 7, 7, 1.5)


@pytest.mark.parametrize(("periods_off", "cost"), [(1, 10), (2, 10), (3, 25), (6, 25), (7, 5)])
def test_a_start_pays_the_last_step_that_it_has_reached_or_else_the_first(periods_off, cost):
    steps = [(0.2, 10), (0.3, 25), (0.7, 5)]
    assert evaluated([20, *[0] * periods_off, 20], hours=0.1, start_cost=steps).start_cost == cost
    assert evaluated([*[0] * (periods_off - 1), 20], hours=0.1, start_cost=steps, initial_hours=-0.1).start_cost == cost


@pytest.mark.parametrize(
    ("outputs", "terms", "expected"),
    [
        ([20, 20, 0], {"min_up": 2.5, "initial_hours": -1}, [("stopped before its min_up", 2, 0.5)]),
        ([20, 0], {"min_up": 3, "initial_hours": 2}, []),
        ([0, 20], {"min_up": 9, "initial_hours": -1, "min_down": 2}, []),
        ([0, 20], {"min_down": 2}, [("started before its min_down", 1, 1)]),
        ([0, 90, 0], {"ramp_up": 5, "ramp_down": 5}, []),
        ([0, 90, 0], {"start_ramp": 60, "stop_ramp": 90}, [("above its start_ramp", 1, 30)]),
        ([90, 0, 90], {"stop_ramp": 50}, [("above its stop_ramp", 0, 40)]),
        ([0], {"stop_ramp": 50, "p_prev": 60}, [("stopped from a p_prev above its stop_ramp", 0, 10)]),
        ([0, 20], {"availability": [0.1, 0.1]}, [("above what is available", 1, 10)]),
        ([0], {"must_run": True, "on": [False]}, [("off, though it must run", 0, 1)]),
        ([30], {"on": [False]}, [("running while off", 0, 30)]),
        ([0, 30], {"reserve": [1, 70]}, [("short of the reserve", 0, 1)]),
        ([30, 40], {"reserve": 25, "ramp_up": 30, "reserve_within_ramps": True}, [("short of the reserve", 1, 5)]),
    ],
)
def test_each_rule_is_checked(outputs, terms, expected):
    assert breaches(outputs, **terms) == expected


def test_a_commitment_needs_committable_units_and_whole_statuses():
    with pytest.raises(eeld.EeldError, match="no unit of textbook3 is committable"):
        eeld.evaluate("textbook3", [450, 400, 0], commitment=[1, 1, 0])
    with pytest.raises(eeld.EeldError, match="true or 1"):
        eeld.evaluate("uc4", np.zeros((8, 4)), commitment=np.full((8, 4), 0.5))


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"start_cost": [(4, 10), (2, 20)]}, "hours of start_cost must rise"),
        ({"start_cost": [10, 20]}, "pairs of hours off and a cost"),
        ({"initial_hours": 0}, "initial_hours is 0"),
        ({"initial_hours": -3, "p_prev": 40}, "says that it was off"),
        ({"min_up": -1}, "min_up is negative"),
        ({"p_min": -5}, "cannot take power"),
        ({"committable": "no"}, "true or false"),
    ],
)
def test_faulty_commitment_data_is_refused(terms, words):
    with pytest.raises(eeld.EeldError, match=words):
        System("one", [replace(UNIT, **terms)])
