"""Every column, row and unit of measure in a profile is read, reported or refused."""

import pytest

import eeld
from eeld.formats.series.profile import read_profile

UNIT = eeld.System("one", [eeld.Generator(0, 1000, cost_lin=10)])


def stamped(header, *rows):
    return f"Time Stamp,{header}\n" + "".join(f"2031-05-06 0{hour}:00,{row}\n" for hour, row in enumerate(rows))


@pytest.mark.parametrize(
    ("text", "choice", "loads"),
    [
        (stamped("G,H", "95,140", "90,133", "88,127"), ":all", (235, 223, 215)),
        (stamped("G,H", "95,20", "90,20", "88,20"), ":all", (115, 110, 108)),
        (stamped("G,H", "95,140", "90,141", "88,142"), ":all", (235, 231, 230)),
        (stamped("G,H", "95,1", "90,2", "88,3"), ":G+H", (96, 92, 91)),
        (stamped("DAY,NO,SP", "140,9,7", "133,19,9", "120,4,2"), ":all", (156, 161, 126)),
        (stamped("HE,A,B", "1,140,9", "2,133,19", "3,120,4"), ":all", (149, 152, 124)),
        (stamped("Solar,B", "0,140", "1,133", "5,120"), ":all", (140, 134, 125)),
        ("Hour,A,T\n1,10,3\n2,20,9\n3,30,5\n", ":all", (13, 29, 35)),
        ("Zone,Hour,Demand\nMinden,Hour 1,210\nB,Hour 1,260\nMinden,Hour 2,240\nB,Hour 2,310\n", "", (470, 550)),
        ("Bus,Load ID,P (MW)\n101,1,180.5\n104,1,222\n", ":P", (402.5,)),
        ("Hour,Load\nHE01,5\nHE02,6\n", "", (5, 6)),
        ("Day,Hour,Load\n" + "".join(f"{day},{h},5\n" for day in ("Mon", "Tue") for h in range(24)), "", (5,) * 48),
        ("Peak 2.8 GW in a large-scale test\nhour,load\n1,410\n2,420\nPeak,420\nTotal,830\n", "", (410, 420)),
    ],
)
def test_each_part_counts(save, text, choice, loads):
    profile = read_profile(f"{save(text)}{choice}", "MW")
    assert profile.loads == loads
    assert not any(note.startswith("Warning") for note in profile.notes)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Town,Hour,Demand\nA,Hour 1,210\nB,Hour 1,260\nA,Hour 2,240\nB,Hour 2,310\n", "'Hour 1' comes again.*Town"),
        ("Case,Hour,Demand\n" + "".join(f"{case},{h},5\n" for case in (7, 9) for h in range(24)), "each Case"),
        ("Town,When,Demand\nA,Morning,210\nB,Morning,260\nA,Evening,240\nB,Evening,310\n", "Town tells the rows"),
        ("Feeder,Demand\n101,210\n104,260\n", "Feeder tells the rows"),
        ("Step,Demand\n1,210\n1,260\n2,240\n2,310\n", "several rows"),
        ("Hour,Load\nHour 1,5\nHour 2,6\nHour 4,7\n", "Hour 4 follows Hour 2"),
        ("Bus,Load ID,P (MW),Q (Mvar)\n101,1,180.5,40\n104,1,222,51\n", r"'Load ID' may not.*'P \(MW\)'.*csv:p "),
        ("Load,Bus,Size (MW)\n11,3,180.5\n24,5,222\n", r"Size \(MW\)"),
        ("loadid,Bus,Value\n7,3,180.5\n9,5,222\n", "Value"),
        ("hour,load,price\n1,410 MW,30\n2,420 MW,31\n", "'410 MW' is not a number"),
        ("hour,price\n1,30\n2,31\n", "'price' may not"),
        ("Load in kW,\nhour,load\n1,410\n2,420\n", "'Load in kW' states a unit"),
        ("Load in kW\nhour,1,2,3\nload,4,5,6\n", "'Load in kW' states a unit"),
        ("hour,load\n1,410\n2,420\nNote: values in GW\n", "values in GW"),
        ("hour,load,unit\n1,410,kW\n2,420,kW\n", "'kW' states a unit"),
        ("hour,load (x1000 MW)\n1,4\n2,5\n", "a scale"),
    ],
)
def test_what_cannot_be_accounted_for_is_refused(save, text, words):
    with pytest.raises(eeld.EeldError, match=words):
        read_profile(save(text), "MW")


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("Period,Load\nNight,300\nPeak,500\n", {}, "'Peak', was left out as a summary"),
        ("hour,Load,Pump load\n1,410,5\n2,420,6\n", {}, "without Pump load"),
        ("hour,Load,Exports\n1,410,5\n2,420,6\n", {}, "Ignored columns of the load profile: Exports"),
        ("Feeder,Demand\n1,210\n2,260\n", {}, "If Feeder numbers parts"),
        ("Season,Demand\nWinter,210\nSummer,260\n", {"period_hours": 1}, "one period all the same"),
    ],
)
def test_what_is_left_out_is_said(save, text, options, words):
    with pytest.warns(UserWarning) as caught:
        eeld.solve(UNIT, demand=save(text), **options)
    assert any(words in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "content",
    [
        {"Load": [["hour", "MW"], [1, 600], [2, 650]], "Reserve": [["hour", "MW"], [1, 50], [2, 60]]},
        "hour,reserve price,reserve\n1,7,50\n2,8,60\n",
    ],
)
def test_the_reserve_comes_from_its_own_sheet_and_column(save, content):
    assert read_profile(save(content), subject="reserve").loads == (50, 60)


def test_availability_in_percent_under_an_unknown_name_is_refused(refusal, save):
    weather = save("hour,Wind,PV\n1,50%,10%\n2,60%,20%\n", "weather.csv")
    assert "'PV': no unit" in refusal("name,pmax,cost\nWind,200,0\nSolar,100,0\n", availability=weather)
