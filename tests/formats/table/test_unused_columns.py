"""A cost is read whole or refused, and each remedy that is printed gives the reading that it promises."""

import re
import shlex

import pytest

import eeld

HEAD = "name,Pmin,Pmax,"


def one(headers, cells):
    """A table of one unit that runs from 20 to 100 MW."""
    return f"{HEAD}{headers}\nA,20,100,{cells}\n"


def cost_at(system, power=50):
    return eeld.evaluate(system, [power] * len(system.generators), demand=power * len(system.generators)).cost


def remedies(message):
    return [shlex.split(flag)[0] for flag in re.findall(r"--columns (.*?) \(in a sweep", message)]


def warned(system):
    return " ".join(note for note in system.notes if note.startswith("Warning"))


@pytest.mark.parametrize(
    ("headers", "cells", "cost"),
    [
        ("Heat rate,Fuel price,VOM", "10,2,3", 1150),
        ("HeatRate,FuelCost,Var O&M", "10000,2,3", 1150),
        ("Heat rate (GJ/MWh),Fuel price", "10,2", 1000),
        ("Heat rate (kJ/kWh),Fuel cost (€/GJ)", "10000,2", 1000),
        ("Heat rate (kcal/kWh),Fuel price (Rs/Gcal)", "2500,8", 1000),
        ("Heat rate (Btu/kWh),Fuel price,No-load cost", "10000,2,70", 1070),
        ("Heat rate (Btu/kWh),Fuel price,No-load heat", "10000,2,70", 1140),
        ("Efficiency,Fuel price (€/MWh)", "0.4,8", 1000),
        ("Efficiency (%),Fuel cost (€/MWh_th),VOM", "40,8,1", 1050),
        ("efficiency,fuel price ($/GJ)", "36,2", 1000),
        ("Fuel cost ($/MWh),VOM", "20,3", 1150),
        ("fuel_usd_per_mwh,vom_usd_per_mwh", "20,3", 1150),
        ("fuel_usd_per_mwh,vom_usd_per_mwh,varcost_usd_per_mwh", "20,3,23", 1150),
        ("VarOM,HeatRate,FuelCost,VarCost", "3,10,2,23", 1150),
        ("marginal_cost,efficiency", "20,0.4", 1000),
        ("Marginal cost,Heat rate", "20,10", 1000),
        ("a (MBtu/h),b,c,Fuel cost", "100,8,0.002,2", 1010),
        ("C ($/MWh),C+ ($/MWh),C- ($/MWh),C_{i}^{u} ($/MWh),C_{i}^{su} ($)", "20,25,15,9,500", 1000),
        ("Cost,Reserve cost,Start-up cost,Capex", "20,5,900,1e6", 1000),
        ("Cost function", "700+11P+0.004P^2", 1260),
        ("Fuel cost ($/h)", "0.004*Pg**2 + 11*Pg + 700", 1260),
        ("F(P)", "F1 = 700 + 11 P1 + 0.004 P1² $/h", 1260),
        ("Cost", "700+11P+0.004P2", 1260),
        ("Cost", "4×10^-3 x^2 − x + 700", 660),
        ("Cost curve", '"700+11P+0,004P*P"', 1260),
        ("Input-output curve (MBtu/h),Fuel cost ($/MBtu)", "100+8P+0.002P^2,2", 1010),
        (
            "Fuel price,Output_pct_0,Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,HR_incr_2,VOM",
            "2,.2,1,NA,12000,8000,NA,1",
            1010,
        ),
        ("Fuel price,Output_pct_0,Output_pct_1,HR_avg_0,HR_incr_1,VOM", "0,0,0,0,0,3", 150),
        ("heat_rate_mmbtu_per_mwh,fuel_cost_per_mmbtu,var_om_per_mwh", "10,2,3", 1150),
        ("Avg heat rate,Gas price ($/MMBtu),O&M ($/MWh)", "10,2,3", 1150),
        ("Heat Rate Base,Heat Rate Incr,VO&M Charge,Fuel Price", "70,10,3,2", 1290),
        ("C [€/MWh],Cup [€/MWh],Cdown [€/MWh]", "20,25,15", 1000),
        ("Cost (mills/kWh)", "20", 1000),
        ("Cost function", "700+11·q+0.004·q²", 1260),
        ("Cost function", "11P", 550),
        ("marginal_cost,sign", "40,2", 1000),
        ("heat_rate_btu_kwh,fuel_price_usd_mmbtu,vom_usd_mwh", "10000,2,3", 1150),
    ],
)
def test_a_whole_cost_is_read(read, headers, cells, cost):
    assert cost_at(read(one(headers, cells))) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("headers", "cells", "named", "costs"),
    [
        ("Variable cost,Heat rate,Fuel price", "3,10,2", "Fuel price", [1150, 150]),
        ("a,b,c,Fuel cost", "100,8,0.002,2", "Fuel cost", [1010, 505]),
        ("Marginal cost,VOM", "20,3", "VOM", [1150, 1000]),
        ("Marginal cost,CO2 cost ($/MWh)", "20,3", "CO2 cost", [1150, 1000]),
        ("Marginal cost,Wheeling ($/MWh)", "20,3", "Wheeling", [1150, 1000]),
        ("Price,Heat rate", "2,10", "Price", [1000, 100]),
        ("Fuel cost,Heat rate", "20,10", "Fuel cost", [10000, 1000]),
        ("Fuel cost (€/MWh),Efficiency", "8,0.4", "Fuel cost", [1000, 400]),
        ("Fuel price,Efficiency", "8,0.4", "Fuel price", [1000]),
        ("Fuel price ($/t),Heat rate (Btu/kWh)", "2,10000", "Fuel price", [1000]),
        ("Fuel price,Heat rate", "8,2.5", "Heat rate", [1000]),
        ("Fuel price,Heat rate,no_load", "2,10,70", "no_load", [1070, 1140]),
        ("VOM,Heat rate", "3,10", "Heat rate", [150]),
        ("VOM,Ce", "3,20", "Ce", [1150, 150]),
        ("var_om,seg1,seg2", "3,8,9", "seg1", [550, 1350, 150]),
        ("MW 1,Price 1,MW 2,Price 2", "40,10,100,20", "Price 1", [600, 600]),
        ("cost_const,Running", "5,700+11P+0.004P^2", "Running", [5, 5]),
        ("Running", "700+11P+0.004P^2", "Running", [1260, 1260, 0]),
        ("a ($/h),b ($/MWh),c ($/MWh)", "700,11,0.004", "units that do not fit", [1260]),
        ("h0,h1,h2,Fuel cost", "100,8,0.002,2", "h0, h1, h2", [1010, 100]),
        ("Fuel cost,eta", "8,0.4", "eta", [1000, 400]),
        ("Fuel cost,Wärmeverbrauch", "2,10", "Wärmeverbrauch", [1000, 100]),
        ("a,b,c,Fuel", "100,8,0.002,1.5", "Fuel", [757.5, 505]),
        ("HR,FC,VOM", "10,2,3", "HR", [1150, None]),
        ("Fuel price,VOM", "20,3", "Fuel price", [1150, 150]),
        ("Fuel cost,Var cost", "20,3", "Fuel cost", [1150, 150]),
        ("Cost,Levy ($/MWh),Fee ($/MWh)", "20,3,1", "Fee", [1200, 1000]),
        ("Cost,Carbon price (€/t)", "20,30", "Carbon price", [1000]),
        ("Cost,Multiplier", "20,1.2", "Multiplier", [1000, 1200, 1000]),
        ("Cost,Cost2", "20,30", "Cost2", [1000, 3000, 1000]),
        ("Cost (Rs/unit)", "2", "Rs/unit", [100]),
        ("Fuel price,MW_0,MW_1,HR_avg_0,HR_incr_1", "2,20,100,12000,8000", "HR_avg_0", [960, 960]),
        ("mc1,mc2,q1,q2", "20,25,40,60", "mc1", [1050]),
        ("VarOM,FuelCost ($),HeatRate", "3,2,10", "FuelCost", [1150, 150]),
        ("hr_mmbtu_mwh,fuel_usd_mmbtu,vom_usd_mwh", "10,2,3", "fuel_usd_mmbtu", [1150, 150]),
        ("Cost,x1,y1,x2,y2", "1,40,10,100,20", "x1", [650, 50]),
        ("marginal_cost,zz", "0,20", "zz", [1000, 0]),
        ("Var cost,Combustible", "3,20", "Combustible", [1150, 170, 50150, 150]),
        ("Cost,Units", "20,3", "Units", [3000, 1000]),
        ("Cost,Number of units", "20,3", "Number of units", [3000, 1000]),
    ],
)
def test_what_may_be_part_of_the_cost_is_refused_with_remedies_that_work(read, refusal, headers, cells, named, costs):
    text = one(headers, cells)
    message = refusal(text)
    assert named in message
    for columns, cost in zip(remedies(message), costs, strict=True):
        if cost is None:
            assert refusal(text, columns=columns) != message
        else:
            assert cost_at(read(text, columns=columns)) == pytest.approx(cost), columns


@pytest.mark.parametrize(
    ("header", "cell", "field", "values"),
    [
        ("Pmin", 0.4, "p_min", [80, 0.4]),
        ("Min_power", 0.4, "p_min", [80, 0.4]),
        ("min_load_pct", 40, "p_min", [80, 0]),
        ("Technical minimum", 40, "p_min", [40, 80, 0]),
        ("must_run_mw", 120, "p_min", [120, 0]),
        ("Availability", 0.9, "p_max", [180, 200]),
        ("CF (%)", 35, "p_max", [70, 200]),
        ("RampUp", 0.2, "ramp_up", [40, 0.2]),
        ("Ramp_Dn_Percentage", 0.2, "ramp_down", [40, "none"]),
        ("e_sum_max", 500, "p_max", [200]),
    ],
)
def test_what_may_be_a_limit_is_refused_with_remedies_that_work(read, refusal, header, cell, field, values):
    text = f"name,Pmax,Cost,{header}\nA,200,20,{cell}\n"
    message = refusal(text)
    assert header in message
    for columns, value in zip(remedies(message), values, strict=True):
        assert getattr(read(text, columns=columns).generators[0], field) == (None if value == "none" else value)


@pytest.mark.parametrize(("header", "cell", "limits"), [("Max capacity", 300, [100, 300]), ("Pmax", 0.9, [90, 0.9])])
def test_an_upper_limit_that_does_not_fit_the_capacity(read, refusal, header, cell, limits):
    text = f"name,Capacity,{header},Cost\nA,100,{cell},20\n"
    assert [read(text, columns=columns).generators[0].p_max for columns in remedies(refusal(text))] == limits


def test_a_ramp_that_was_not_read_is_refused_where_it_could_bind(read, refusal):
    text = one("Cost,Ramp 30", "20,5")
    assert eeld.solve(read(text), demand=50).cost == pytest.approx(1000)
    with pytest.raises(eeld.EeldError, match="Ramp 30") as caught:
        eeld.solve(read(text), demand=[50, 55])
    systems = [read(text, columns=columns) for columns in remedies(str(caught.value))]
    assert [system.generators[0].ramp_up for system in systems] == [10, None]
    assert [eeld.solve(system, demand=[50, 55]).cost for system in systems] == pytest.approx([2100, 2100])
    assert "Ramp 30" in refusal(one("Cost,Ramp 30,P0", "20,5,50"))


def test_a_remedy_keeps_the_columns_that_were_mapped_before(read, refusal):
    text = "Wer,Bis,Marginal cost,Extra cost (€/MWh),Extra cost (€/h)\nA,100,20,3,7\n"
    first = remedies(refusal(text, columns="2=p_max"))[0]
    second = remedies(refusal(text, columns=first))[0]
    assert read(text, columns=second).generators == (eeld.Generator(0, 100, "A", cost_const=7, cost_lin=23),)


@pytest.mark.parametrize(
    "cell",
    ["700+11P+1e-6P^3", "700+11P+__import__('os')", "700+11P+3P", "700+11P+|3*sin(P)|", "700+0.003P2", "7 00+11P"],
)
def test_other_formulas_are_refused_by_their_cell(refusal, cell):
    assert "line 2, column 4" in refusal(one("Cost function", cell))


def test_an_incremental_cost_is_no_cost_curve(refusal):
    assert "holds formulas" in refusal(one("Incremental cost", "8+0.004P"))


def test_emission_as_a_formula(read):
    unit = read(one("Cost function,Emission function (kg/h)", "7+11P,4-0.5P+0.01P^2")).generators[0]
    assert unit == eeld.Generator(20, 100, "A", 7, 11, em_const=4, em_lin=-0.5, em_quad=0.01)


def test_blocks_must_reach_the_limit(refusal):
    text = one("Fuel price,Output_pct_0,Output_pct_1,HR_avg_0,HR_incr_1", "2,0.2,0.6,12000,8000")
    assert "line 2: its blocks end at 60" in refusal(text)


def test_a_negative_sign_makes_a_load(read):
    unit = read("name,p_nom,sign,marginal_cost,ramp_limit_up\nA,50,-1,-30,0.2\n").generators[0]
    assert unit == eeld.Generator(-50, 0, "A", cost_lin=30, ramp_down=10)


def test_a_share_beside_a_limit_in_megawatts(read):
    system = read("name,p_max,p_min_pu,p_max_pu,cost_lin\nA,200,0.25,0.9,5\n")
    assert (system.generators, system.units.power) == ((eeld.Generator(50, 180, "A", cost_lin=5),), "MW")


def test_genx_limits_are_shares_of_the_existing_capacity(read):
    headers = "Resource,Existing_Cap_MW,Max_Cap_MW,Min_Power,Ramp_Up_Percentage,num_units,Var_OM_Cost_per_MWh"
    system = read(f"{headers}\nA,200,-1,0.4,0.5,2,28\n")
    assert system.generators == (eeld.Generator(80, 200, "A", cost_lin=28, ramp_up=100),)
    assert "no column gives the fuel" in warned(system)


@pytest.mark.parametrize(
    ("header", "cell", "warns"),
    [("committable", True, True), ("committable", False, False), ("Min up time", 4, True), ("must_run", 0, True)],
)
def test_units_that_may_be_switched_off(read, header, cell, warns):
    assert ("may be switched off" in warned(read(one(f"Cost,{header}", f"20,{cell}")))) == warns


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.csv", "name,p_max,cost_lin\nA,Inf,5\n"), ("a.yaml", "generators: [{name: A, p_min: 0, p_max: .inf}]")],
)
def test_an_endless_limit(read, name, text):
    system = read(text, name)
    assert system.generators[0].p_max == 1e9
    assert "inf was read as 1e+09" in " ".join(system.notes)


@pytest.mark.parametrize("header", ["Reserve limit", "R+ (MW)", "Rmax"])
def test_an_offer_of_reserve_that_was_not_read_is_refused_once_a_reserve_is_asked_for(read, header):
    text = one(f"Cost,{header}", "20,10")
    assert cost_at(read(text)) == 1000
    with pytest.raises(eeld.EeldError, match="may limit the reserve") as caught:
        eeld.evaluate(read(text), [50], 50, reserve=30)
    systems = [read(text, columns=columns) for columns in remedies(str(caught.value))]
    assert [eeld.evaluate(system, [50], 50, reserve=30).feasible for system in systems] == [False, True]


@pytest.mark.parametrize(
    "header", ["cost function", "Generation cost", "Total cost", "Fuel cost F(P) in $/h", "Kosten"]
)
def test_spaced_formulas_under_any_header_that_says_cost(read, header):
    system = read(f"name,    Pmax, {header}\nboiler,  140,  180 + 7 * P + 0.04 * P^2\n")
    assert cost_at(system) == pytest.approx(630)


@pytest.mark.parametrize("header", ["Start-up cost", "Average cost", "Cost per MWh", "Marginal cost"])
def test_a_formula_of_another_cost_is_not_the_cost_of_an_hour(refusal, header):
    assert header in refusal(one(header, "180+7P+0.04P^2"))


def test_ramps_in_the_notation_of_papers(read):
    (unit,) = read(one("Cost,R_{i}^{U},R_{i}^{D},P_{i}^{ini}", "11,30,40,50")).generators
    assert (unit.ramp_up, unit.ramp_down, unit.p_prev) == (30, 40, 50)


@pytest.mark.parametrize("header", ["ΔP (MW/h)", "Abfahrgradient", "R-"])
def test_an_unknown_column_may_be_the_missing_ramp(read, refusal, header):
    table = one(f"Cost,P0,RU,{header}", "11,50,30,40")
    (unit,) = read(table, columns=remedies(refusal(table))[0]).generators
    assert (unit.ramp_up, unit.ramp_down) == (30, 40)


@pytest.mark.parametrize(
    ("headers", "cells"),
    [("a,b,k", "0.4,190,4200"), ("k,b,c", "4200,190,0.4"), ("α,β,κ", "0.4,190,4200"), ("a,b,g", "0.4,190,4200")],
)
def test_a_third_coefficient_under_an_odd_letter_is_offered(read, refusal, headers, cells):
    table = one(headers, cells)
    assert cost_at(read(table, columns=remedies(refusal(table))[0])) == pytest.approx(14_700)
