"""Costs and prices that other programs have confirmed."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import eeld
from tests.exact.joint import angles

OWN = Path(__file__).parents[2] / "formats/cases/networks"
SHARED = Path(__file__).resolve().parents[4] / "shared/cases"


def known_optima():
    """Our own case, whose figures are from PYPOWER and the program in plain.py, and then the public ones."""
    for folder, prefix in ((OWN.parent, ""), (SHARED, "pglib")):
        table = folder / "networks/expected.csv"
        if folder == SHARED and not SHARED.is_dir():
            yield pytest.param(None, None, id="pglib", marks=pytest.mark.skip(reason="../shared is absent"))
            continue
        rows = [row for row in csv.DictReader(table.read_text().splitlines()) if row["file"].startswith(prefix)]
        assert rows
        for row in rows:
            yield pytest.param(folder / row["file"], row, id=f"{Path(row['file']).stem} {row['arguments']}")


pytestmark = pytest.mark.filterwarnings("ignore::eeld.formats.log.ReadingWarning")


@pytest.mark.parametrize(
    ("file", "terms", "cost", "prices"),
    [
        ("congested3.m", {}, 2700, (10, 50)),
        ("shifter3.m", {}, 3200, (10, 40)),
        ("islands5.m", {}, 4550, (20, 60)),
        ("radial4.m", {}, 1500, (10, 10)),
        ("radial4.m", {"contingencies": True}, 3000, (10, 40)),
        ("radial4.m", {"emergency_rating": "C"}, 2400, (10, 40)),
    ],
)
def test_small_networks(file, terms, cost, prices):
    system = eeld.load_system(OWN / file, network=True)
    result = eeld.solve(system, **terms)
    assert result.status == "optimal"
    assert result.bound <= result.cost == pytest.approx(cost)
    assert (np.nanmin(result.bus_prices), np.nanmax(result.bus_prices)) == pytest.approx(prices)
    network = system.network
    injections = result.dispatch @ angles.feeds(network, system.generators) - [bus.load for bus in network.buses]
    assert result.flows == pytest.approx(angles.flows(network, injections), abs=1e-6)


@pytest.mark.parametrize(("path", "row"), list(known_optima()))
def test_public_networks(path, row):
    system = eeld.load_system(path, network=True)
    rating = re.search(r"--emergency-rating (\S+)", row["arguments"])
    terms = {"contingencies": "--contingencies" in row["arguments"], "emergency_rating": rating and float(rating[1])}
    if row["cost"].startswith("infeasible"):
        with pytest.raises(eeld.InfeasibleError, match="least emergency rating") as refusal:
            eeld.solve(system, **terms)
        offered = float(re.search(r"--emergency-rating (\S+)", str(refusal.value))[1])
        assert offered == pytest.approx(float(row["cost"].split()[-1]), abs=1.01e-4)
        assert eeld.solve(system, emergency_rating=offered).status == "optimal"
        return
    result = eeld.solve(system, **terms)
    assert result.status == "optimal"
    assert result.bound <= result.cost == pytest.approx(float(row["cost"]), rel=1e-9)
    if row["least_price"]:
        prices = float(row["least_price"]), float(row["greatest_price"])
        assert (np.nanmin(result.bus_prices), np.nanmax(result.bus_prices)) == pytest.approx(prices, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "terms", "cost"),
    [
        ("ieee30_network", {}, 607.257529),
        ("ieee30_network", {"emergency_rating": 1.1}, 610.264349),
        ("hybrid6", {}, 268_941.5909),
        ("hybrid6", {"emission_cap": 4800}, 286_679.7757),
        ("hybrid6", {"reserve": 60}, 270_606.6272),
        ("hybrid6", {"period_hours": 0.5}, 135_447.4425),
    ],
)
def test_built_in_systems(name, terms, cost):
    result = eeld.solve(name, objective="cost", **terms)
    assert result.status == "optimal"
    assert result.bound <= result.cost == pytest.approx(cost, rel=1e-9)


def test_a_day_with_storage_on_one_bus():
    assert eeld.solve(eeld.load_system("hybrid6").on_one_bus(), objective="cost").cost == pytest.approx(249_857.1701)


@pytest.mark.parametrize(("gas", "least"), [("NOx", 2070.1270), ("SO2", 11_222.9377), ("CO2", 58_066.3467)])
def test_each_gas_has_its_least_and_its_cap(gas, least):
    system = eeld.load_system("pollutants6")
    alone = replace(system, pollutant_weights={name: float(name == gas) for name in ("NOx", "SO2", "CO2")})
    assert eeld.solve(alone, objective="emission").emissions[gas] == pytest.approx(least, abs=1e-4)
    with pytest.raises(eeld.InfeasibleError, match=f"on {gas}: the least possible emission at this demand is") as error:
        eeld.solve(system, objective="cost", emission_cap={gas: least - 1})
    assert float(re.search(r"demand is (\S+)", str(error.value))[1]) == pytest.approx(least, rel=1e-7)
    cap = (least + eeld.solve(system, objective="cost").emissions[gas]) / 2
    step = 1e-3 * (cap - least)
    below, at, above = (eeld.solve(system, "exact", "cost", emission_cap={gas: cap + way * step}) for way in (-1, 0, 1))
    assert at.status == "optimal" and at.emissions[gas] == pytest.approx(cap)
    assert at.cap_prices[gas] == pytest.approx((below.cost - above.cost) / (2 * step), rel=1e-2)


def test_the_price_of_a_full_line_is_what_more_of_it_saves():
    system = eeld.load_system("ieee30_network")
    result = eeld.solve(system, objective="cost")
    assert result.full_lines
    for full in result.full_lines:
        lines = list(system.network.lines)
        lines[full.line] = replace(lines[full.line], limit=lines[full.line].limit + 1e-5)
        wider = eeld.solve(replace(system, network=replace(system.network, lines=lines)), objective="cost")
        assert (result.cost - wider.cost) / 1e-5 == pytest.approx(full.price, rel=1e-3)


def test_a_shortfall_of_reserve_names_its_first_period_and_the_most_that_could_be_held():
    units = (eeld.Generator(0, 100, cost_lin=10, reserve_max=30), eeld.Generator(0, 80, cost_lin=20))
    system = eeld.System("pair", units, (100, 150.5, 170))
    with pytest.raises(eeld.InfeasibleError, match=r"40 MW in period 2: the most that could be held is 29\.5 MW"):
        eeld.solve(system, reserve=40)
    assert eeld.solve(system, reserve=(40, 29.5, 10)).status == "optimal"


@pytest.mark.parametrize("algorithm", ["exact", "pso"])
def test_outages_that_no_dispatch_survives_are_refused_with_a_rating_that_works(algorithm):
    system = eeld.load_system(OWN / "congested3.m", network=True)
    reason = r"line 1-3 after the loss of 2-3 carries 150 MW of 80.*--emergency-rating 1\.875 "
    with pytest.raises(eeld.InfeasibleError, match=reason):
        eeld.solve(system, algorithm, contingencies=True)
    assert eeld.solve(system, emergency_rating=1.875).status == "optimal"


def test_optima_that_tie_at_different_prices_have_none():
    """Either unit alone serves 50 MW for 1,000 $/h. More is cheaper from the first, and less from the second."""
    zone = ((0, 40),)
    bands = (eeld.Fuel(0, 40, cost_lin=30), eeld.Fuel(40, 60, cost_const=500, cost_lin=10))
    units = (eeld.Generator(0, 60, fuels=bands, zones=zone), eeld.Generator(0, 60, cost_lin=20, zones=zone))
    system = eeld.System("tie", units, 50, reserve=10)
    assert eeld.solve(system).price is None
    assert eeld.solve(system, demand=55).price == pytest.approx(10)


def test_no_bus_has_a_price_that_a_tied_dispatch_undercuts():
    # At bus a, 140.8 MW cost the same in many ways. One has the first unit at 74.2, where its next MW costs 10, not 20.
    bands = (eeld.Fuel(41.3, 74.2, -726, 20), eeld.Fuel(74.2, 173.6, 16, 10))
    units = (
        eeld.Generator(41.3, 173.6, fuels=bands, bus="a"),
        eeld.Generator(16.1, 155, cost_lin=10, cost_quad=0.01, bus="b"),
        eeld.Generator(66.6, 223.1, cost_lin=20, bus="a"),
    )
    network = eeld.Network([eeld.Bus("a", 59.16), eeld.Bus("b", 236.64)], [eeld.Line("a", "b", 0.1, limit=81.64)])
    result = eeld.solve(eeld.System("tied", units, 295.8, network=network))
    assert result.status == "optimal" and result.cost == pytest.approx(3880.25)
    assert result.bus_prices is None
