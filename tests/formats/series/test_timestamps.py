"""Series are matched to the demand by their timestamps, and pandas objects by their labels."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import eeld
from eeld import EeldError, Generator, Storage, System
from eeld.cli import main
from eeld.experiments.config.systems import read_node

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*Periods of", "ignore::ResourceWarning")
FLEET = "name,pmax,cost\nWind,100,0\nGas,400,50\n"
PLAIN = System("pair", [Generator(0, 100, "Wind"), Generator(0, 400, "Gas", cost_lin=50)])


def series(values, start="2025-03-01 23:00", step="30min", zone=None):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=step, tz=zone), dtype=float)


def windy(shares):
    return replace(PLAIN, generators=[replace(PLAIN.generators[0], availability=shares), PLAIN.generators[1]])


def wind_used(shares, demand):
    return eeld.solve(windy(shares), demand=demand).dispatch[:, 0].round(6).tolist()


LOAD = series([200, 220, 240])
QUARTERS = pd.date_range("2025-06-02 08:00", periods=4, freq="15min")


@pytest.mark.parametrize(
    "index",
    [
        QUARTERS,
        QUARTERS.tz_localize("America/New_York"),
        QUARTERS.to_period(),
        QUARTERS - QUARTERS[0],
        QUARTERS.strftime("%d.%m.%Y %H:%M"),
        pd.Index(QUARTERS.time),
        pd.Index([0, 0.25, 0.5, 0.75], name="hour"),
        pd.MultiIndex.from_arrays([QUARTERS.date, QUARTERS.time]),
    ],
)
def test_an_index_gives_the_length_of_a_period(index):
    demand = pd.Series([200, 220, 240, 260], index)
    for given in (demand, demand.to_frame()):
        assert eeld.solve(PLAIN, demand=given).cost == pytest.approx(6500)
    assert eeld.solve(replace(PLAIN, demand=demand)).cost == pytest.approx(6500)


def test_fronts_and_audits_use_the_index():
    demand = series([600, 680], step="15min")
    system = eeld.load_system("kumar6", losses=False)
    best = eeld.solve(system, objective="cost", demand=[600, 680], period_hours=0.25)
    assert eeld.pareto_front(system, 2, demand).cost[0] == pytest.approx(best.cost)
    frame = pd.DataFrame(best.dispatch, demand.index, system.unit_names).iloc[:, ::-1]
    assert eeld.audit(system, frame, demand, cost=f"{best.cost:.3f}").verdict == "holds"


@pytest.mark.parametrize(
    ("demand", "options", "words"),
    [
        (LOAD, {"period_hours": 1}, "30 minutes"),
        (LOAD[::-1], {}, "Sort the periods"),
        (series([200] * 5).drop(LOAD.index[2]), {}, "row 3.*after 1 hour"),
        (series([200, np.nan]), {}, "no value at 2025-03-01 23:30"),
        (pd.DataFrame({"north": [1, 2], "south": [3, 4]}), {}, "'north', 'south'"),
    ],
)
def test_a_demand_that_its_index_contradicts_is_refused(demand, options, words):
    with pytest.raises(EeldError, match=words):
        eeld.solve(PLAIN, demand=demand, **options)


@pytest.mark.parametrize(
    ("shares", "demand"),
    [
        (series([0.1, 0.2, 0.3]), LOAD),
        (series([1, 1, 0.1, 0.2, 0.3, 1], "2025-03-01 22:00"), LOAD),
        (series([1, 0.1, 0.2, 0.3], "2025-03-01 21:30", zone="UTC"), LOAD.tz_localize("Europe/Berlin")),
        (series([0.1, 0.2, 0.3]), LOAD.tolist()),
        ([0.1, 0.2, 0.3], LOAD),
        (pd.Series([1, 0.1, 0.2, 0.3], ["22:30", "23:00", "23:30", "00:00"]), LOAD),
    ],
)
def test_availability_is_matched_by_timestamp(shares, demand):
    assert wind_used(shares, demand) == [10, 20, 30]
    assert eeld.solve(windy(shares), demand=demand).cost == pytest.approx(15000)


def test_one_period_of_a_longer_series():
    assert wind_used(series([0.1, 0.2, 0.3]), LOAD[1:2]) == [20]


def test_the_hour_that_comes_twice_keeps_its_order():
    local = series([0.1, 0.2, 0.3, 0.4, 0.5], "2025-10-26 00:00", "h", "Europe/Berlin").tz_localize(None)
    assert wind_used(local, 200 + 0 * local[1:]) == [20, 30, 40, 50]


@pytest.mark.parametrize(
    ("shares", "words"),
    [
        (series([0.1, 0.2, 0.3], "2019-07-01 23:00"), "2019-07-01 23:00.*2025-03-01 23:00.*weather year"),
        (series([1] * 94 + [0.1, 0.2, 0.3] + [1] * 99, "2019-02-28"), "2019-03-01 23:00.*weather year"),
        (series([0.1, 0.2, 0.3], zone="Europe/Berlin"), "Only one has a time zone"),
    ],
)
def test_a_weather_year_is_paired_with_a_warning(shares, words):
    with pytest.warns(UserWarning, match=words):
        assert wind_used(shares, LOAD) == [10, 20, 30]


@pytest.mark.parametrize(
    ("other", "start"),
    [
        (series([0.5] * 3, "2025-03-01 22:30"), "2025-03-01 22:30"),
        (series([0.5] * 3, "2024-07-01 10:00"), "2024-07-01 10:00"),
        (series([0.5] * 2), "2025-03-01 23:00"),
        (series([0.5] * 9, "2025-03-01 22:45", "15min"), "2025-03-01 22:45"),
        (series([0.5] * 50, "2025-02-28 23:00"), "2025-02-28 23:00"),
    ],
)
def test_other_times_are_refused_with_both_starts(other, start):
    words = f"starts at {start}, and the demand at 2025-03-01 23:00"
    with pytest.raises(EeldError, match=f"availability of Wind {words}"):
        eeld.solve(windy(other), demand=LOAD)
    with pytest.raises(EeldError, match=f"reserve {words}"):
        eeld.solve(PLAIN, demand=LOAD, reserve=other)


def test_series_must_agree_with_each_other_where_the_demand_has_no_times():
    with pytest.raises(EeldError, match=r"reserve starts at 2025-03-01 10:00, and the availability of Wind at"):
        eeld.solve(windy(series([1, 1])), demand=[200, 200], reserve=series([5, 5], "2025-03-01 10:00"))


def test_labels_that_are_no_times_are_not_passed_over():
    demand = pd.Series([200, 220], [100, 101])
    with pytest.raises(EeldError, match="not in the order"):
        wind_used(pd.Series([0.1, 0.2], [101, 100]), demand)
    with pytest.warns(UserWarning, match="starts at 7 and the demand's at 100"):
        assert wind_used(pd.Series([0.1, 0.2], [7, 8]), demand) == [10, 20]
    with pytest.warns(UserWarning, match=r"named 'Load \(GW\)', but its numbers were taken as MW"):
        eeld.solve(PLAIN, demand=demand.rename("Load (GW)"))


def test_a_dispatch_is_priced_by_its_labels():
    frame = pd.DataFrame({"Gas": [100, 120, 140], "Wind": 100}, LOAD.index)
    for dispatch, demand in ((frame, LOAD), (frame.T, LOAD), (frame, LOAD.tolist())):
        checked = eeld.evaluate(PLAIN, dispatch, demand)
        assert (checked.cost, checked.feasible) == (9000, True)
    assert eeld.evaluate(PLAIN, frame.iloc[1], 220).cost == 6000
    assert eeld.evaluate(PLAIN, [frame.iloc[0], frame.iloc[1]], [200, 220]).cost == 11000
    with pytest.raises(EeldError, match=r"Unknown: Coal\. Missing: Gas"):
        eeld.evaluate(PLAIN, frame.rename(columns={"Gas": "Coal"}), LOAD)
    with pytest.raises(EeldError, match="the dispatch starts at 2025-03-01 23:30"):
        eeld.evaluate(PLAIN, frame.shift(1, freq="30min"), LOAD)


def test_a_storage_schedule_is_priced_by_its_labels():
    stores = [Storage(50, 99, name, cost_lin=price, initial=99) for name, price in (("a", 1), ("b", 7))]
    system, both = replace(PLAIN, storage=stores), pd.DataFrame({"b": [10], "Gas": 90, "a": 0, "Wind": 100})
    assert eeld.evaluate(system, both[["Gas", "Wind"]], [200], storage=both[["b", "a"]]).cost == 4570
    assert eeld.audit(system, both, [200], cost="4570").passed


def test_a_dispatch_is_a_valid_start():
    system = eeld.load_system("dynamic5")
    last = eeld.solve(system, objective="emission", demand=[410, 435]).dispatch[-1]
    units = [replace(unit, p_prev=output) for unit, output in zip(system.generators, last, strict=True)]
    assert eeld.solve(replace(system, generators=units), objective="emission", demand=range(440, 460, 10)).feasible


@pytest.mark.parametrize(
    "weather",
    [
        "time,Wind\n" + "".join(f"2025-03-01 {hour}:00,{hour / 100}\n" for hour in range(24)),
        "date,hour,Wind\n" + "".join(f"2025-03-01,{hour + 1},{hour / 100}\n" for hour in range(24)),
        "date,hour,Wind\n" + "".join(f"2025-03-01,{hour},{hour / 100}\n" for hour in range(24)),
    ],
    ids=["timestamps", "hours from 1", "hours from 0"],
)
def test_files_are_matched_alike_by_a_command_a_program_and_a_sweep(save, capsys, weather):
    fleet, wind = save(FLEET), save(weather, "wind.csv")
    load = save("time,load\n2025-03-01 10:00,110\n2025-03-01 11:00,111\n", "load.csv")
    reserve = save("time,reserve\n2025-03-01 09:00,999\n2025-03-01 10:00,5\n2025-03-01 11:00,5\n", "reserve.csv")
    flags = {"--demand": load, "--availability": wind, "--reserve": reserve}
    assert main(["solve", str(fleet), *(f"{flag}={path}" for flag, path in flags.items()), "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["cost"] == pytest.approx(10000) and "Warning" not in printed.err
    node = {"name": "file", "path": str(fleet), "availability": str(wind), "description": "edited"}
    for system in (eeld.load_system(fleet, availability=wind), read_node(node, None, {"losses": True}).system):
        assert eeld.solve(system, demand=load, reserve=reserve).cost == pytest.approx(10000)


def test_a_date_that_could_be_another_is_warned_of_where_it_picks_the_periods(save):
    load = save("time,load\n01/02/2025 00:00,200\n01/02/2025 01:00,200\n", "load.csv")
    with pytest.warns(UserWarning, match="from 2025-02-01 00:00 were used, since '01/02/2025 00:00' was read"):
        wind_used(series([1] * 800, "2025-01-01", "h"), load)


def test_a_pypsa_folder_is_cut_to_the_snapshots_of_the_load(tmp_path, save, capsys):
    times = [f"2030-06-01 0{hour}:00:00" for hour in range(3)]
    files = {
        "snapshots": "snapshot\n" + "\n".join(times),
        "buses": "name\na\nb",
        "lines": "name,bus0,bus1,x,s_nom\nab,a,b,0.1,500",
        "generators": "name,bus,p_nom,marginal_cost\nWind,a,100,0\nGas,b,400,50",
        "generators-p_max_pu": ",Wind\n" + "\n".join(f"{time},0.{at + 1}" for at, time in enumerate(times)),
        "loads": "name,bus\ntown,b",
        "loads-p_set": ",town\n" + "\n".join(f"{time},{200 + at}" for at, time in enumerate(times)),
    }
    (tmp_path / "grid").mkdir()
    for name, text in files.items():
        save(text + "\n", f"grid/{name}.csv")
    load = save(f"time,load\n{times[1]},120\n{times[2]},130\n", "load.csv")
    for flag in ("--network", "--no-network"):
        assert main(["solve", str(tmp_path / "grid"), "--demand", str(load), flag, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["cost"] == pytest.approx(10000)
