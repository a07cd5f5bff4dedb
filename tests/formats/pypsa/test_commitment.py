"""PyPSA's committable generators. Each cost is the optimum that PyPSA 1.4.0 found for the same files."""

import pytest

import eeld

pytestmark = pytest.mark.filterwarnings("ignore::eeld.formats.log.ReadingWarning")
LOADS = (30, 90, 100, 35, 10, 80)
OPTIMA = [
    ({"start_up_cost": 300, "shut_down_cost": 70, "stand_by_cost": 200}, 5320),
    ({"min_up_time": 3, "min_down_time": 2}, 5250),
    ({"min_down_time": 3, "up_time_before": 5, "down_time_before": 1, "p_init": 90}, 9650),
    ({"min_down_time": 3, "up_time_before": 0, "ramp_limit_start_up": 0.5}, 5250),
    ({"ramp_limit_up": 0.3, "p_init": 45}, 6450),
    ({"ramp_limit_down": 0.25, "ramp_limit_shut_down": 0.95, "ramp_limit_up": 0.5, "ramp_limit_start_up": 0.6}, 6650),
    ({"p_max_pu": 0.2}, 17250),
]


def write_folder(folder, attributes, files=()):
    """Half hours, in which one unit competes with a dear one, and a surplus has a price."""
    unit = {"p_nom": 100, "marginal_cost": 20, "sign": 1, "committable": True, "p_min_pu": 0.4} | attributes
    blank = "," * (len(unit) - 4)
    texts = {
        "snapshots": "snapshot,objective,stores,generators\n" + "\n".join(f"{t},0.5,0.5,0.5" for t in range(6)),
        "buses": "name,v_nom\na,1",
        "loads": "name,bus\ntown,a",
        "loads-p_set": ",town\n" + "\n".join(f"{t},{load}" for t, load in enumerate(LOADS)),
        "generators": f"name,bus,{','.join(unit)}\nunit,a,{','.join(map(str, unit.values()))}\n"
        f"peak,a,200,100,1,False{blank}\ndump,a,200,60,-1,False{blank}",
    }
    for name, text in (texts | dict(files)).items():
        (folder / f"{name}.csv").write_text(text + "\n")
    return folder


@pytest.mark.parametrize(("attributes", "cost"), OPTIMA)
def test_the_optimum_is_pypsas(tmp_path, attributes, cost):
    assert eeld.solve(write_folder(tmp_path, attributes)).cost == pytest.approx(cost, rel=1e-6)


def test_what_cannot_be_held_is_refused_by_name(tmp_path):
    files = {"generators-start_up_cost": ",unit\n" + "\n".join(f"{t},{t}" for t in range(6))}
    files["links"] = "name,bus0,bus1,p_nom,committable\npipe,a,b,9,True"
    files["buses"] = "name,v_nom\na,1\nb,1"
    with pytest.raises(eeld.EeldError) as caught:
        eeld.load_system(write_folder(tmp_path, {"min_up_time": 1.5}, files))
    expected = ("start_up_cost that changes with time", "committable links", "whole number of snapshots")
    assert [words for words in expected if words not in str(caught.value)] == []


def test_the_option_overrides_the_file(tmp_path):
    assert not eeld.load_system(write_folder(tmp_path, {}), commitment=False).has_commitment
    folder = write_folder(tmp_path, {"committable": False, "start_up_cost": 9})
    as_given, asked = eeld.load_system(folder), eeld.load_system(folder, commitment=True)
    assert not as_given.generators[0].has_commitment_terms and "--commitment" in " ".join(as_given.notes)
    assert [unit.committable for unit in asked.generators] == [True, False, False]
