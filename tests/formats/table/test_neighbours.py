"""What stands around the table of units is never taken for more units, nor are units lost in it."""

import pytest

UNITS = "name,Pmin,Pmax,Cost\nA,20,100,20\n"
GAMS = "Table data 'the units'\n     a    b   c  Pmin Pmax\ng1  0.01  20  100  20 100\ng2  0.02  21  90  10 80;\n"


@pytest.mark.parametrize(
    "below",
    [
        "\nDemands\nname,Pmin,Pmax,Cost\nD,0,10,90\n",
        "\nLOADS\nD1,0,10,90\n",
        "\nHour,1,2,3\nLoad,50,60,70\n",
        "Bus,Load\n1,50\n2,30\n",
    ],
)
def test_loads_below_the_units_are_no_units(read, below):
    system = read(UNITS + below)
    assert system.unit_names == ["A"]
    assert "second table" in " ".join(system.notes)


def test_peak_load_units_are_units(read, refusal):
    assert read(UNITS + "\nPeak load units\nname,Pmin,Pmax,Cost\nB,0,10,90\n").unit_names == ["A", "B"]
    assert "may hold units" in refusal(UNITS + "\nPeak load units\nname,Pmax,Pmin,Cost\nB,10,0,90\n")


def test_a_gams_parameter_over_the_units_is_a_column(read):
    system = read(
        GAMS + "Parameter fuel_price(i) 'in $/MMBtu' /g2 3, g1 2/;\n", "a.gms", columns="fuel_price=fuel_price"
    )
    assert [unit.cost_lin for unit in system.generators] == [40, 63]


def test_a_longer_load_profile_beside_the_units_adds_no_units(read, refusal):
    table = "name,Cost,Pmax,Hours,Demand\nA,18,150,1,130\nB,41,120,2,210\n,,,3,245\n,,,4,160\n"
    assert read(table).unit_names == ["A", "B"]
    assert "line 5" in refusal(table.replace(",,,4", "C,,,4"))


@pytest.mark.parametrize("caption", ["", "Table I\n"])
@pytest.mark.parametrize("separator", [",", " ", "\t", ";"])
@pytest.mark.parametrize("ends", [("", "", ";"), ("", ";", ";"), (";", ";", ";"), ("", "", " ;"), ("", "", "\n;")])
def test_a_table_that_ends_in_a_semicolon_is_ordinary(read, caption, separator, ends):
    lines = [line.replace(",", separator) for line in ("name,Pmax,Cost", "A,100,10", "B,200,20")]
    system = read(caption + "".join(f"{line}{end}\n" for line, end in zip(lines, ends, strict=True)), "fleet.txt")
    assert [(unit.p_max, unit.cost_lin) for unit in system.generators] == [(100, 10), (200, 20)]
