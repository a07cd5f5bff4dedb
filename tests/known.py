"""Known optima, found by independent programs, and helpers that several test modules use."""

from dataclasses import replace
from functools import cache
from unittest import mock

import eeld

# system, demand, losses, objective, least value as printed
OPTIMA = [
    ("paper6", 1, False, "weighted", "292.027624"),
    ("paper6", 1, True, "weighted", "292.041938"),
    ("paper6", 2.8, False, "weighted", "428.050130"),
    ("paper6", 2.8, True, "weighted", "429.068927"),
    ("ieee30", 2.834, False, "cost", "600.111408"),
    ("ieee30", 2.834, False, "emission", "0.194203"),
    ("ieee30", 2.834, True, "cost", "605.998370"),
    ("ieee30", 2.834, True, "emission", "0.194179"),
    ("kumar6", 500, True, "cost", "27442.4960"),
    ("kumar6", 700, True, "cost", "36912.2004"),
    ("kumar6", 900, True, "cost", "47045.2513"),
    ("kumar6", 500, True, "emission", "261.48837"),
    ("kumar6", 700, True, "emission", "434.13072"),
    ("kumar6", 900, True, "emission", "682.62573"),
    ("kumar6", 500, True, "weighted", "13861.4063"),
    ("kumar6", 700, True, "weighted", "18704.9802"),
    ("kumar6", 900, True, "weighted", "23929.5531"),
    ("kumar6", 500, True, "price_penalty", "39159.0527"),
    ("kumar6", 700, True, "price_penalty", "57190.0579"),
    ("kumar6", 900, True, "price_penalty", "81529.1778"),
    ("textbook3", 800, True, "cost", "6682.5000"),
    ("textbook3", 975, True, "cost", "8236.2500"),
    ("valve3", 850, True, "cost", "8234.0717"),
    ("valve13", 1800, True, "cost", "17963.8292"),
    ("valve13", 2520, True, "cost", "24169.9177"),
    ("valve40", 10500, True, "cost", "121412.5355"),
    ("emission10", 2000, True, "cost", "111497.6308"),
    ("emission10", 2000, True, "emission", "3932.2433"),
    ("emission40", 10500, True, "emission", "176682.2647"),
    ("zones6", 1263, True, "cost", "15449.8995"),
    ("zones15", 2630, True, "cost", "32704.4501"),
    ("multifuel10", 2700, True, "cost", "623.8266"),
    ("korea140", 49342, True, "cost", "1658002.7254"),
    ("korea140_no_ramps", 49342, True, "cost", "1559748.4537"),
    ("zones6_cec", 1263, True, "cost", "15444.1870"),
    ("zones15_cec", 2630, True, "cost", "32692.3973"),
    ("taipower38", 6000, True, "cost", "9417235.7864"),
    ("losses15", 1980, True, "cost", "29850.5910"),
]
SINGLE_PERIOD = sorted({row[0] for row in OPTIMA})

system = cache(eeld.load_system)


def without_price_check():
    """A context, or decorator, for solves whose prices nobody reads: those that need more solves are withheld."""
    return mock.patch("eeld.exact.prices.survives_perturbation", lambda *given: False)


def fleet_of(*units, demand=None, losses=None):
    return eeld.System("mine", tuple(eeld.Generator(**unit) for unit in units), demand, losses)


def with_unit(base, index, **changes):
    units = list(base.generators)
    units[index] = replace(units[index], **changes)
    return replace(base, generators=tuple(units))


def with_costs_times(base, factor):
    keys = ("cost_const", "cost_lin", "cost_quad", "valve_amp")
    units = [replace(unit, **{key: factor * getattr(unit, key) for key in keys}) for unit in base.generators]
    return replace(base, generators=tuple(units))
