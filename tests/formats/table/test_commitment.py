"""Commitment data in tables, under the headers that people use."""

from dataclasses import replace

import pytest

import eeld
from eeld.formats.save import lost_in_table, table_text

KAZARLIS = [
    "Pmax,Pmin,a,b,c,Min up (h),Min down (h),Hot start cost ($),Cold start cost ($),Cold start hours,Initial status",
    "Pmax,Pmin,a,b,c,MUT,MDT,HSC,CSC,c-s-hour,Ini. State",
    "max_output,min_output,a,b,c,t_min_up,t_min_down,hot_cost,cold_cost,cold_hrs,status",
    "Pmax Pmin a b c min up min down hot start cost cold start cost cold start hours initial status",
    "Pmax,Pmin,a,b,c,Minimum time,,Start-up cost,,Cold start,Initial status\nMW,MW,,,,Up,Down,Hot,Cold,h,h",
]


def one(headers, cells):
    return f"name,Pmax,Pmin,Cost,{headers}\nA,100,20,30,{cells}\n"


@pytest.mark.parametrize("header", KAZARLIS)
def test_kazarlis_table_is_uc10(read, header):
    uc10, mark = eeld.load_system("uc10"), "," if "," in header else " "
    rows = [header]
    for unit, cold_hours in zip(uc10.generators, (5, 5, 4, 4, 4, 2, 2, 0, 0, 0), strict=True):
        (_, hot), (_, cold) = unit.start_cost
        cells = unit.p_max, unit.p_min, unit.cost_const, unit.cost_lin, unit.cost_quad, unit.min_up, unit.min_down
        rows.append(mark.join(f"{cell:g}" for cell in (*cells, hot, cold, cold_hours, unit.initial_hours)))
    system = read("\n".join(rows), "a.txt", commitment=True)
    ours, theirs = system.fleet.commitment, uc10.fleet.commitment
    assert (ours.restart_costs(24) == theirs.restart_costs(24)).all()
    assert all((getattr(ours, key) == getattr(theirs, key)).all() for key in ("up", "down", "initial_hours"))
    assert "Kazarlis" in " ".join(system.notes) and "Warning" not in " ".join(system.notes)


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("Min up time (min),Min. down time (hours)", "90,2", {"min_up": pytest.approx(1.5), "min_down": 2}),
        ("Min up,UT0,DT0", "30 min,0,4", {"min_up": pytest.approx(0.5), "initial_hours": -4}),
        ("Start-up cost ($/start),Shut-down cost (k$)", "50,2", {"start_cost": 50, "stop_cost": 2000}),
        ("Start cost ($/MW)", "3", {"start_cost": 300}),
        ("Start cost (hot),Start cost (cold),cold_after", "5,9,4", {"start_cost": ((0, 5), (4, 9))}),
        ("Start-up ramp (MW),Shut-down ramp (%)", "40,50", {"start_ramp": 40, "stop_ramp": 50}),
        ("Initial status,Initial hours", "off,3", {"initial_hours": -3}),
        ("U0,P0,UR,DR", "0,0,9,9", {"initial_hours": -1e6, "p_prev": None}),
        ("P0,UR,DR", "0,9,9", {"initial_hours": -1e6}),
        ("Initial status", "1", {"initial_hours": None}),
        ("Initial status (h)", "1", {"initial_hours": 1}),
        ("Must run,Start cost", "yes,5", {"committable": False, "start_cost": 0}),
        ("Must run,Initial status", "yes,-2", {"committable": True, "must_run": True}),
        ("Committable,MUT", "no,5", {"committable": False, "min_up": 0}),
        ("Fuel,Technology", "gas,CCGT", {"committable": True, "carrier": "gas"}),
    ],
)
def test_columns(read, headers, cells, expected):
    (unit,) = read(one(headers, cells), commitment=True).generators
    assert {key: getattr(unit, key) for key in expected} == expected


@pytest.mark.parametrize(
    ("headers", "cells", "words"),
    [
        ("SU", "50", "SU=start_cost|SU=start_ramp|SU=ignore"),
        ("Status", "0", "Status=in_service|Status=initial_on"),
        ("Hot start cost,Cold start cost", "5,9", "after how many hours off a start is cold"),
        ("Cold start hours", "5", "no column gives the cost of a cold start"),
        ("Start fuel (MMBtu)", "5", "no column gives its price"),
        ("Min up (periods)", "5", "not hours or minutes|min_up*1"),
        ("Min up", "-5", "column 5 (Min up): unit A: min_up is negative"),
        ("Must run", "maybe", "must be 1 or 0"),
        ("U0,Initial status (h)", "1,-3", "initial state is unclear"),
    ],
)
def test_a_doubt_is_refused(refusal, headers, cells, words):
    message = refusal(one(headers, cells), commitment=True)
    assert [word for word in words.split("|") if word not in message] == []


@pytest.mark.parametrize(
    ("header", "columns"), [("Start cost", None), ("HSC", None), ("Anfahrt", "Anfahrt=start_cost")]
)
def test_without_the_option_every_unit_is_on_and_the_option_is_named(read, header, columns):
    system = read(one(header, "50"), columns=columns)
    assert system.generators == (eeld.Generator(20, 100, "A", cost_lin=30),)
    assert "--commitment" in " ".join(note for note in system.notes if note.startswith("Warning"))
    assert read(one(header, "50"), columns=columns, commitment=True).generators[0].start_cost == 50
    assert "--commitment" not in " ".join(read(one(header, "50"), columns=columns, commitment=False).notes)


def test_rts_gmlc_pays_for_the_fuel_of_three_kinds_of_start(read):
    steam, wind = read(
        "GEN UID,Fuel,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,Start Time Cold Hr,Start Time Warm Hr,"
        "Start Time Hot Hr,Start Heat Cold MBTU,Start Heat Warm MBTU,Start Heat Hot MBTU,Non Fuel Start Cost $,"
        "Non Fuel Shutdown Cost $,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,HR_avg_0,HR_incr_1\n"
        "steam,Oil,20,10,2,4,12,4,2,60,40,30,5,7,10,0.5,1,15000,12000\nwind,Wind,90,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0",
        commitment=True,
    ).generators
    assert (steam.start_cost, steam.stop_cost, steam.min_up) == (((2, 305), (4, 405), (12, 605)), 7, 4)
    assert (wind.committable, wind.carrier) == (False, "Wind")


def test_a_cluster_of_genx_is_split_into_its_units(read):
    system = read(
        "Resource,Model,Existing_Cap_MW,Var_OM_Cost_per_MWh,Heat_Rate_MMBTU_per_MWh,Fuel price ($/MMBtu),Cap_Size,"
        "Start_Cost_per_MW,Start_Fuel_MMBTU_per_MW,Up_Time,Down_Time,Min_Power\n"
        "cc,1,500,3,7,4,250,90,2,6,5,0.4\nct,2,100,3,10,4,50,90,2,1,1,0.2",
        commitment=True,
    )
    first, _, turbine = system.generators
    assert system.unit_names == ["cc 1", "cc 2", "ct"] and (turbine.p_max, turbine.committable) == (100, False)
    assert (first.p_min, first.p_max, first.start_cost, first.min_up, first.min_down) == (100, 250, 250 * 98, 6, 5)


def test_a_pypsa_table_is_read_as_its_folder(read, save):
    text = (
        "name,bus,p_nom,p_min_pu,marginal_cost,committable,min_up_time,start_up_cost,down_time_before,"
        "ramp_limit_up,ramp_limit_start_up,carrier\na,x,100,.25,20,True,3,100,0,.25,.75,coal\n"
        "b,x,100,.25,30,False,3,100,0,,,gas\nc,x,100,.25,30,True,3,100,2,,,gas\n"
    )
    table = read(text, "generators.csv", commitment=True)
    with pytest.warns(UserWarning, match="commitment data of b is not used|As in PyPSA, a must give more"):
        folder = eeld.load_system(save("name\nx", "buses.csv").parent)
    assert table.generators == tuple(replace(unit, bus="") for unit in folder.generators)
    assert (table.generators[0].stop_min, table.generators[0].initial_hours) == (50, 1)


def test_an_export_keeps_every_term_or_says_what_it_loses(read):
    terms = {"min_up": 2, "min_down": 3, "stop_cost": 4, "initial_hours": 1, "start_ramp": 50, "stop_ramp": 60}
    terms |= {"start_min": 25, "stop_min": 30, "stop_reserve_limit": 70, "must_run": True, "carrier": "=gas"}
    full = eeld.Generator(20, 100, "A", cost_lin=3, committable=True, start_cost=((1, 5), (4, 9), (8, 7)), **terms)
    system = eeld.System("mine", (full, eeld.Generator(10, 50, "B"), eeld.Generator(0, 5, "C", committable=True)))
    assert not lost_in_table(system) and read(table_text(system)).generators == system.generators
    assert not read(table_text(system), commitment=False).has_commitment
    four_steps = replace(full, start_cost=(*full.start_cost, (9, 20)))
    assert "three steps" in lost_in_table(replace(system, generators=(four_steps,)))[0]
    assert "not committable" in lost_in_table(system.with_every_unit_on())[0]
