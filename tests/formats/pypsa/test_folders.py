"""PyPSA folders as people type them."""

import re
from pathlib import Path

import pytest

import eeld
from eeld.formats.save import yaml_text

pytestmark = pytest.mark.filterwarnings("ignore::eeld.formats.log.ReadingWarning")
SHARED = Path(eeld.__file__).parents[2] / "shared/cases/pypsa"
FILES = {
    "snapshots": ",snapshot,objective,stores,generators\n0,2030-01-01 00:00,.5,.5,.5\n1,2030-01-01 00:30,.5,.5,.5",
    "buses": "name,v_nom\na,200\nb,200\nc,20",
    "carriers": "name,co2_emissions\ngas,0.2",
    "generators": "name,bus,p_nom,carrier,efficiency,ramp_limit_up\ngas,a,100,gas,0.5,0.1\nwind,b,50,,,",
    "generators-p_max_pu": ",wind\n0,0.2\n1,1",
    "loads": "name,bus,p_set\ntown,c,99\nworks,c,5",
    "loads-p_set": ",town\n0,30\n1,40",
    "lines": "name,bus0,bus1,x,s_nom,s_max_pu\n1,a,b,20,100,0.7",
    "transformers": "name,bus0,bus1,x,s_nom,tap_ratio,phase_shift\n1,b,c,0.1,50,1.05,3",
    "storage_units": "name,bus,p_nom,max_hours\npump,c,10,6",
    "links": "name,bus0,bus1,p_nom,p_min_pu,efficiency,marginal_cost\nhvdc,a,c,40,-0.5,,\ncable,b,c,20,0,0.9,2",
    "global_constraints": "name,sense,constant\nco2,<=,900",
}


@pytest.fixture
def load(tmp_path):
    def load(changes=(), **options):
        for name, text in (FILES | dict(changes)).items():
            (tmp_path / f"{name}.csv").write_text(text + "\n")
        return eeld.load_system(tmp_path, **options)

    return load


def warned(system):
    return " ".join(note for note in system.notes if note.startswith("Warning"))


def test_units_and_defaults(load, read):
    system = load()
    (gas, wind), (line, transformer), (pump,) = system.generators, system.network.lines, system.storage
    assert (system.demand, system.period_hours, system.emission_caps) == ((35, 45), 0.5, (("emission", 900),))
    assert (gas.em_lin, gas.ramp_up, gas.ramp_down, wind.availability) == (0.4, 20, None, (0.2, 1))
    assert (line.x, line.limit, transformer.x) == pytest.approx((0.05, 70, 0.2))
    assert (transformer.name, transformer.tap, transformer.shift) == ("transformer 1", 1.05, 3)
    assert (pump.energy, pump.initial, pump.most_charge) == (60, 0, 10)
    assert not warned(system)
    assert read(yaml_text(system), "out.yaml").to_dict() == system.to_dict()


FAULTS = {
    "links": (
        "name,bus0,bus1,bus2,p_nom,p_min_pu,efficiency,delay\n"
        "chp,a,b,c,9,,,\nlossy,a,b,,9,-1,0.9,\nfirm,a,b,,9,0.5,,\npump,a,b,,9,,3,\nship,a,far,,9,,,2",
        "two buses are not modelled: chp|(lossy): a two-way link|(firm): a link that must run|(pump): efficiency is 3"
        "|(delay) are not modelled: ship|'far' is not in buses.csv",
    ),
    "links-p_max_pu": (",chp\n0,1\n1,0.5", "links-p_max_pu.csv: p_max_pu that changes with time"),
    "stores": ("name,bus\ntank,a", "stores are not modelled: tank"),
    "generators": (
        "name,bus,p_nom,committable,p_nom_mod,p_nom_extendable\ngas,a,9,True,3,\nwind,nowhere,9,,,1",
        "(gas): committable modules|extendable) are not modelled: wind|'nowhere'",
    ),
    "generators-p_min_pu": (",wind\n0,-0.1\n1,0.2", "p_min_pu that changes with time"),
    "generators-p_set": (",gas\n0,\n1,40", "set points (p_set)"),
    "generators-marginal_cost-pw": ("a,b\n1,2", "piecewise"),
    "generators-p_max_pu": (",wind,sun\n0,,1\n1,1,1", "line 2 (wind)|'sun' is not in generators.csv"),
    "storage_units": ("name,bus,p_nom,inflow,spill_cost,carrier\npump,c,9,4,1,gas", "spilling|emptying a store"),
    "loads-p_set": (",town\n0,30", "it has 1 rows"),
    "lines": (
        "name,bus0,bus1,x,s_nom,type\nopen,a,b,9,0,\nstiff,a,b,0,9,\nodd,a,b,,9,ACSR",
        "holds the flow at 0|reactance of zero: stiff|'ACSR' is no standard type",
    ),
    "transformers-s_max_pu": (",1\n0,1\n1,0.5", "s_max_pu that changes with time"),
    "global_constraints": (
        "name,type,carrier_attribute,sense\nco2,,,<=\nodd,growth,,<=\nsox,,sox,<=\nloose,,,<",
        "'growth' is not modelled|no column 'sox'|its sense is '<'",
    ),
    "snapshots": ("name,weightings\nday,12\nnight,6", "unequal weight"),
    "investment_periods": ("period,objective\n2030,1", "investment periods"),
}


def test_all_that_is_not_modelled_is_refused_at_once(load):
    with pytest.raises(eeld.EeldError) as caught:
        load({name: text for name, (text, _) in FAULTS.items()})
    expected = [words for _, all_words in FAULTS.values() for words in all_words.split("|")]
    assert [words for words in expected if words not in str(caught.value)] == []


def test_what_holds_nothing_is_no_fault(load):
    idle = {
        "links": "name,active\nhvdc,False",
        "generators-marginal_cost": ",gas\n0,30\n1,30",
        "generators-efficiency": ",wind\n0,0.3\n1,0.4",
        "generators-p": ",gas\n0,1\n1,2",
        "storage_units-inflow": ",pump\n0,0\n1,0",
    }
    system = load(idle)
    assert system.generators[0].cost_lin == 30 and not warned(system)


def test_one_bus_needs_no_lines(load):
    system = load({"lines": "name,bus0,bus1,s_nom_extendable\n1,a,b,True"}, network=False)
    assert (system.network, system.demand) == (None, (35, 45)) and "links are left out" in warned(system)


def test_links_series_and_limits_over_the_horizon(load):
    system = load(
        {
            "snapshots": "snapshot,objective,stores,generators\nam,2,2,4\npm,2,2,4",
            "carriers": "name,co2_emissions,sox\ngas,0.2,3",
            "generators": "name,bus,p_nom,carrier,efficiency,p_max_pu,e_sum_min\ngas,a,100,gas,.5,.8,\nwind,b,50,,,,7",
            "generators-marginal_cost": ",gas\n0,30\n1,40",
            "generators-p_min_pu": ",gas\n0,0.2\n1,0.4",
            "storage_units-inflow": ",pump\n0,0\n1,4",
            "global_constraints": "name,type,carrier_attribute,sense,constant\n"
            "fuel,operational_limit,gas,==,300\nsox,primary_energy,sox,<=,5000\nco2,,,>=,1",
        }
    )
    gas = system.generators[0]
    assert (gas.cost_lin, gas.p_min, gas.p_max, gas.min_share) == ((30, 40), 20, 80, (0.25, 0.5))
    assert system.storage[0].inflow == (0, 4) and not system.emission_caps and not warned(system)
    assert system.links == (eeld.Link("a", "c", 40, "hvdc", 20), eeld.Link("b", "c", 20, "cable", 0, 0.9, 2))
    assert system.constraints == (
        eeld.Constraint("energy of wind", {"wind": 2}, min=7, over="horizon"),
        eeld.Constraint("fuel", {"gas": 2}, 300, 300, "horizon"),
        eeld.Constraint("sox", {"gas": 12}, max=5000, over="horizon"),
        eeld.Constraint("co2", {"gas": 0.8}, min=1, over="horizon"),
    )


def test_a_linked_day_has_pypsas_optimum_and_prices():
    """The figures are those of PyPSA 1.4, which wrote the folder."""
    result = eeld.solve(Path(__file__).parent / "cases/links_and_limits", objective="cost")
    assert result.cost == pytest.approx(117_405.733095, abs=1e-4)
    assert [result.constraint_prices[name] for name in ("gaslim", "sox")] == pytest.approx([43.775, 13.6847], abs=1e-4)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"snapshots": "snapshot\n2030-01-01 00:00\n2030-01-01 00:15"}, "15 minutes apart, but each weighs 1 hour"),
        ({"storage_units": "name,bus,p_nom,max_hour\npump,c,10,6"}, "Did you mean max_hours?"),
        ({"network": "name,pypsa_version\nn,2.0.0", "loads": "name,bus,shed\ntown,c,1"}, "not read: shed"),
        ({"generator": "name\nx"}, "generator.csv"),
    ],
)
def test_what_may_not_be_meant_is_a_warning(load, changes, words):
    assert words in warned(load(changes))


def test_another_folder_is_called_what_it_is(tmp_path):
    with pytest.raises(eeld.EeldError, match=r"no buses\.csv"):
        eeld.load_system(tmp_path)


@pytest.mark.parametrize("cell", ["", "-1", "0", "inf", "-inf", "1e300", "1e-300", "x"])
def test_any_cell_is_read_or_refused(load, cell):
    refused = 0
    for name, text in FILES.items():
        head, _, last = text.rpartition("\n")
        for at in range(last.count(",") + 1):
            cells = last.split(",")
            cells[at] = cell
            try:
                assert load({name: f"{head}\n{','.join(cells)}"}).generators
            except eeld.EeldError:
                refused += 1
    assert refused


@pytest.mark.skipif(not SHARED.is_dir(), reason="PyPSA's examples are no part of the project")
def test_pypsas_own_examples():
    with pytest.raises(eeld.EeldError, match=r"links\.csv: extendable"):
        eeld.load_system(SHARED / "ac-dc-meshed")
    system = eeld.load_system(SHARED / "scigrid-de")
    assert system.network.lines[1].x == pytest.approx(100 * 0.246 * 72.686 / 2 / 380**2)
    assert not warned(system)


EXPORTED = Path(__file__).parent / "cases/three_buses_co2"  # hybrid6 under a cap, as PyPSA 1.4 writes it
RESAVED = {
    "as exported": lambda text: text,
    "empty rows": lambda text: text + ("," * text.partition("\n")[0].count(",") + "\n") * 2,
    "empty columns": lambda text: text.replace("\n", ",,\n"),
    "semicolons": lambda text: re.sub(r"(?<![\d.])(\d+)\.(\d+)(?![\d.])", r"\1,\2", text.replace(",", ";")),
    "tabs": lambda text: text.replace(",", "\t"),
}


@pytest.mark.parametrize("way", RESAVED)
def test_an_exported_folder_has_pypsas_optimum_however_it_is_saved(tmp_path, way):
    for path in EXPORTED.iterdir():
        (tmp_path / path.name).write_text(RESAVED[way](path.read_text()))
    system = eeld.load_system(tmp_path)
    assert eeld.solve(system, objective="cost").cost == pytest.approx(286_679.7757, abs=1e-3)
    assert not warned(system)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"buses": "name,v_nom\na,200\na,200\nb,200\nc,20"}, r"line 2 \(a\): line 3 has the same name"),
        ({"loads": "name;bus;p_set\ntown;c;1.200"}, r"loads\.csv: line 2, column 3: '1\.200' is either"),
    ],
)
def test_an_ambiguous_folder_is_refused(load, changes, words):
    with pytest.raises(eeld.EeldError, match=words):
        load(changes)


@pytest.mark.parametrize(("carrier", "limit"), [("", 34.906585), ("AC", 34.906585), ("OHL", 100)])
def test_an_angle_limit_holds_by_the_carrier_of_the_line(load, carrier, limit):
    system = load({"lines": f"name,bus0,bus1,x,s_nom,carrier,v_ang_max\n1,a,b,20,100,{carrier},1"})
    assert system.network.lines[0].limit == pytest.approx(limit)


def test_a_standard_type_gives_the_reactance(load):
    lines = "name,bus0,bus1,s_nom,type,length,num_parallel\n1,a,b,100,Al/St 240/40 2-bundle 220.0,80,2"
    assert load({"lines": lines}).network.lines[0].x == pytest.approx(100 * 0.301 * 80 / 2 / 200**2)


@pytest.mark.parametrize(
    ("version", "ignored"), [("0.35.1", "phase shifts and angle limits"), ("1.3.0", "angle limits"), ("1.4.0", "")]
)
def test_what_an_older_release_ignored_is_a_warning(load, version, ignored):
    lines = "name,bus0,bus1,x,s_nom,v_ang_max\n1,a,b,20,100,30"
    warning = warned(load({"network": f"name,pypsa_version\nn,{version}", "lines": lines}))
    assert (version in warning and f"ignored {ignored}" in warning) if ignored else not warning
