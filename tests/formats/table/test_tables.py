import csv
import io
import itertools
import re
import zipfile

import pytest

import eeld
from eeld.formats.log import ReadingWarning

HEADER = "Unit,Pmin,Pmax,a,b,c\n"
BODY = "N,200,450,0.004,5.3,500\nR,150,350,0.006,5.5,400\nH,100,225,0.009,5.8,200\n"
SPACED = BODY.replace(",", " ")
ROWS = [line.split(",") for line in (HEADER + BODY).splitlines()]
CELLS = [ROWS[0], *([row[0], *map(float, row[1:])] for row in ROWS[1:])]


def extra(header, *cells):
    return "".join(f"{line},{cell}\n" for line, cell in zip((HEADER + BODY).split(), (header, *cells), strict=True))


def warned(system):
    return " ".join(note for note in system.notes if note.startswith("Warning"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_every_way_of_saving_gives_the_same_units(read, nameless, textbook, encoding):
    ways = itertools.product(",;\t|", ".,", ("\n", "\r\n", "\r"), (str.upper, str.lower), (False, True))
    for separator, mark, end, case, turned in ways:
        rows = [[case(cell.replace(".", mark).replace("H", "Höhe")) for cell in row] for row in ROWS]
        text = io.StringIO()
        csv.writer(text, delimiter=separator, lineterminator=end).writerows(zip(*rows, strict=True) if turned else rows)
        system = read(text.getvalue().encode(encoding))
        assert nameless(system) == textbook
        assert system.unit_names[2] == case("Höhe")


@pytest.mark.parametrize("encoding", ["cp1253", "gbk", "shift_jis", "euc_kr"])
def test_greek_letters_in_a_code_page(read, nameless, textbook, encoding):
    assert nameless(read(("Unit,Pmin,Pmax,α,β,γ\n" + BODY).encode(encoding))) == textbook


LAYOUTS = {
    "declared separator": "sep=;\n" + (HEADER + BODY).replace(",", ";"),
    "titles and remarks": "Table 1: Data of 3 units\nMade on,2024-01-05\n\n"
    + HEADER
    + "\n"
    + BODY
    + "Source: a book, 1999\n",
    "fenced": f"```csv\n{HEADER}{BODY}```\n",
    "whole lines quoted": "".join(f'"{line}"\n' for line in (HEADER + BODY).split()),
    "ghost columns": (HEADER + BODY).replace("\n", "," * 5000 + "\n"),
    "statistics": HEADER + BODY + "Whole fleet,450,1025,0.019,16.6,1100\n",
    "extremes": HEADER + BODY + "Max,200,450,0.009,5.8,500\nAverage,150,341.7,0.0063,5.53,367\n",
    "hash header": "# my fleet\n# " + HEADER + BODY + "# X,1,2,3,4,5\n",
    "units row": HEADER + ",MW,MW,$/MW²h,$/MWh,$/h\n" + BODY,
    "bracketed units row": HEADER + "[-],[MW],[MW],[$/MW^2h],[$/MWh],[$/h]\n" + BODY,
    "grouped header": "Unit,Limits (MW),,Cost coefficients,,\n,min,max,a,b,c\n" + BODY,
    "grouped header, limits on top": "Unit,Pmin,Pmax,Fuel cost,,\n,,,a,b,c\n" + BODY,
    "header with line breaks": 'Unit,"Pmin\n(MW)","Pmax\n(MW)",a,b,c\n' + BODY,
    "header repeated": HEADER + BODY.replace("\nH", "\n" + HEADER + "H"),
    "sections": HEADER + "Coal,,,,,\n" + BODY.replace("\nH", "\nSubtotal coal,350,800,,,\nGas,,,,,\nH"),
    "total of every column": HEADER + BODY + "TOTAL,450,1025,0.019,16.6,1100\n",
    "total with no name": HEADER + BODY + ",450,1025,0.019,16.6,1100\n",
    "total in another language": HEADER + BODY + "Yhteensä,450,1025,,,\n",
    "short total": HEADER + BODY + "Total,450,1025\n",
    "offset": "".join(f",,{line},\n" for line in (HEADER + BODY).split()),
    "trailing separators": HEADER + BODY.replace("\n", ",\n"),
    "spaces after commas": (HEADER + BODY).replace(",", ", "),
    "pandas index": "".join(f"{n},{line}\n" for n, line in zip(("", 0, 1, 2), (HEADER + BODY).split(), strict=True)),
    "R row names": HEADER.removeprefix("Unit,") + BODY,
    "markdown": "|Unit|Pmin|Pmax|a|b|c|\n|---|--:|--:|---|---|---|\n"
    + "".join(f"| {r.replace(',', ' | ')} |\n" for r in BODY.split()),
    "latex": "\\begin{tabular}{lrrrrr}\n\\toprule\n"
    "Unit & $P_i^{\\min}$ & $P_i^{\\max}$ & $\\alpha_i$ & $\\beta_i$ & $\\gamma_i$ \\\\\n"
    + "\\midrule\n"
    + BODY.replace(",", " & ").replace("\n", " \\\\\n")
    + "\\end{tabular}\n",
    "pasted": "Table 2 Data of the 3-unit system\nUnit Pmin (MW) Pmax (MW) a ($/MW2h) b ($/MWh) c ($/h)\n" + SPACED,
    "pasted, split headers": "Unit no. P min MW P max MW ai bi ci\n" + SPACED,
    "pasted, units row": "Unit Pmin Pmax a b c\n(MW) (MW) ($/MW2h) ($/MWh) ($/h)\n" + SPACED,
    "pasted, split names": "Unit Pmin Pmax a b c\n" + SPACED.replace("N ", "North Ridge ").replace("R 1", "Unit 2 1"),
    "pasted, decimal commas": "Unit Pmin Pmax a b c\n" + SPACED.replace(".", ","),
    "pasted, in columns": "G1 G2 G3\nPmin 200 150 100\nPmax 450 350 225\na 0.004 0.006 0.009\nb 5.3 5.5 5.8\n"
    "c 500 400 200\n",
    "aligned": "Unit   P min   P max   a   b   c\n" + BODY.replace(",", "    ").replace("N ", "North 1 "),
    "aligned by tabs": (HEADER + BODY).replace(",", "\t").replace("N\t", "N\t\t"),
    "side by side": HEADER.strip()
    + ","
    + HEADER
    + "N,200,450,0.004,5.3,500,H,100,225,0.009,5.8,200\nR,150,350,0.006,5.5,400,,,,,,\n",
    "in columns, with units and a total": "Fleet\nItem,Unit,A,B,C,Total\nPmin,MW,200,150,100,450\n"
    "Pmax,MW,450,350,225,1025\n"
    "a,$/MW2h,0.004,0.006,0.009,\nb,$/MWh,5.3,5.5,5.8,\nc,$/h,500,400,200,\n",
    "scaled header": "Unit,Pmin,Pmax,a (×10⁻³),b,c\n" + BODY.replace("0.00", ""),
    "powers of ten": HEADER + BODY.replace("0.004", "4×10−3").replace("0.006", "6.0E-03").replace("0.009", "9 x 10^-3"),
    "units in cells": HEADER
    + "N,200 MW,450 MW,0.004,$5.30,500\nR,150 MW,350 MW,0.006,$5.50,400\nH,100 MW,225 MW,0.009,$5.80,200\n",
    "other units": "Unit,Pmin (GW),Pmax (MW),a,b (ct/kWh),c (k$/h)\nN,.2,450,.004,.53,.5\n"
    "R,.15,350,.006,.55,.4\nH,.1,225,.009,.58,.2\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(read, nameless, textbook, layout):
    system = read(LAYOUTS[layout], "fleet.txt")
    assert nameless(system) == textbook
    assert warned(system) == ""


@pytest.mark.parametrize(
    "header",
    [
        "Generator,Min output (MW),Max output (MW),Quadratic cost,Linear cost,No-load cost",
        "Gen No.,PGi_min,PGi_max,a_i,b_i,c_i",
        "i,P(min),P(max),c2,c1,c0",
        "#,Lower limit,Upper limit,cost_a,cost_b,cost_c",
        "name,min_p_mw,max_p_mw,cp2_eur_per_mw2,cp1_eur_per_mw,cp0_eur",
        "unit,pmin_mw,pmax_mw,a_usd_per_mw2h,b_usd_per_mwh,c_usd_per_h",
        "Unit,Pmin/MW,Pmax/MW,a ($/(MW)²h),b (Rs/MWh),c (Rs/hr)".replace("$", "Rs"),
        "Unit,P_lower,P_upper,a (quadratic),b (linear),c (constant)",
        "Unit,Gen min limit,Gen max limit,a2 (TL/MW2h),a1 (TL/MWh),a0 (TL/h)",
        "Unit,Pmin,Pmax,Cost (quadratic),Cost (linear),Cost (fixed)",
        "Plant,Minimum,Maximum,Cost ($/MW²h),Cost ($/MWh),Fixed cost ($/h)",
    ],
)
def test_header_spellings(read, nameless, textbook, header):
    assert nameless(read(f"{header}\n{BODY}")) == textbook


def test_the_user_maps_other_headers(read, nameless, textbook):
    columns = "Von=p_min,Bis=p_max,x=cost_quad*1e-3,y=cost_lin,z=cost_const"
    assert nameless(read("Wer,Von,Bis,x,y,z\n" + BODY.replace("0.00", ""), columns=columns)) == textbook
    assert nameless(read(BODY, columns="1=name,2=p_min,3=p_max,4=cost_quad,5=cost_lin,6=cost_const")) == textbook


def test_pypsa(read):
    system = read(
        "name,bus,p_nom,p_nom_max,p_min_pu,p_max_pu,marginal_cost,marginal_cost_quadratic,ramp_limit_up,active,carrier\n"
        "coal,1,400,inf,0.25,0.9,24,0.01,0.1,True,coal\nold,1,50,inf,0,1,5,0,,False,oil\ngas,2,200,300,0,1,41,0,,True,gas\n"
    )
    coal = eeld.Generator(100, 360, "coal", cost_lin=24, cost_quad=0.01, ramp_up=40, carrier="coal")
    assert system.generators == (coal, eeld.Generator(0, 200, "gas", cost_lin=41, carrier="gas"))
    assert "p_nom_max" in warned(system)


def test_heat_rates_are_priced(read):
    system = read("Plant,Capacity,Heat rate (Btu/kWh),Fuel price ($/MMBtu),VOM ($/MWh)\nA,100,7500,4,2\n")
    assert system.generators[0].cost_lin == 32
    system = read("Unit,Pmin,Pmax,a (MBtu/h),b,c,Fuel cost ($/MBtu)\n1,150,600,510,7.2,0.00142,2\n")
    assert (system.generators[0].cost_const, system.generators[0].cost_quad) == (1020, 0.00284)


def test_ramps(read):
    units = read(extra("Ramp rate (MW/min)", 2, "", "inf")).generators
    assert [(unit.ramp_up, unit.ramp_down) for unit in units] == [(120, 120), (None, None), (None, None)]
    assert read(extra("Ramp up (%/h)", 10, 0, "-")).generators[0].ramp_up == 45


@pytest.mark.parametrize(
    "cell",
    [
        "210-240; 350.5-380",
        "[210 240] [350.5 380]",
        "(210, 240), (350.5, 380)",
        "210–240,350.5 – 380",
        "[[210,240],[350.5,380]]",
    ],
)
def test_zones(read, cell):
    assert read(extra("POZ (MW)", f'"{cell}"', "-", "")).generators[0].zones == ((210, 240), (350.5, 380))
    if "," not in cell:
        text = extra("POZ", "@", "", "").replace(",", "\t").replace("@", cell).replace(".", ",")
        assert read(text).generators[0].zones == ((210, 240), (350.5, 380))


def test_zones_in_columns_and_in_pasted_text(read):
    assert read(extra("Zone 1 low,Zone 1 high", "210,240", ",", "0,0")).generators[0].zones == ((210, 240),)
    pasted = "Unit Pmin Pmax a b c Prohibited zones\n" + SPACED.replace("500\n", "500 [210 240] [350 380]\n")
    assert [len(unit.zones) for unit in read(pasted).generators] == [2, 0, 0]
    assert read(extra("Zone", "DK1", "DK2", 3)).generators[0].zones == ()


def test_rows_of_one_unit_are_fuel_bands(read):
    text = "Unit,Fuel,Pmin,Pmax,a,b,c\n1,1,100,196,26.97,-0.3975,0.002176\n1,2,196,250,21.13,-0.3059,0.001861\n"
    system = read(text + "2,1,50,114,1.865,0.03988,0.001138\n,2,114,157,13.65,0.198,0.00162\n", columns="a=cost_const")
    assert [(unit.p_min, unit.p_max, len(unit.fuels)) for unit in system.generators] == [(100, 250, 2), (50, 157, 2)]
    assert "same name" in warned(read(HEADER + BODY.replace("R,", "N,")))


def test_status(read, refusal):
    assert read(extra("status", 1, 0, 1)).unit_names == ["N", "H"]
    assert read(extra("In service", "yes", "yes", "no")).unit_names == ["N", "R"]
    assert read(extra("status", 1, -1, 1)).unit_names == ["N", "R", "H"]
    assert "status=in_service" in refusal(extra("status,min_up", "1,4", "0,4", "1,2"))


def test_a_plant_may_be_called_total(read):
    assert read(HEADER + BODY.replace("H,", "Total Lindsey,")).unit_names[2] == "Total Lindsey"


def test_a_demand_row(read):
    assert read("Demand (GW),0.8\n" + HEADER + BODY).demand == 800
    assert read(HEADER + BODY + "Load = 750 MW\n").demand == 750


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("name;p_max;cost_lin\nA;1.200;5,5\n", 1200),
        ("name;p_max;cost_lin\nA;1,200;5,5\n", 1.2),
        ("name;p_max;cost_lin\nA;1 200,5;5\n", 1200.5),
        ("name;p_max;cost_lin\nA;1’200.5;5\n", 1200.5),
        ('name,p_max,cost_lin\nA,"1,200",5\n', 1200),
        ("name,p_max,cost_lin\nA,1.200,5\n", 1.2),
    ],
)
def test_the_other_cells_settle_the_decimal_mark(read, text, size):
    assert read(text).generators[0].p_max == size


def test_an_open_decimal_mark_is_asked_for(read, refusal):
    text = "name;p_max;cost_lin\nA;1.200;5\nB;400;7\n"
    assert "line 2, column 2 (p_max)" in refusal(text) and "--decimal" in refusal(text)
    assert read(text, decimal="comma").generators[0].p_max == 1200


@pytest.mark.parametrize("minus", "-−–")
def test_minus_signs(read, minus):
    assert read(f"p_max,cost_lin,em_lin\n10,5,{minus}0.5\n").generators[0].em_lin == -0.5


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADER + BODY.replace("5.5", "5,5"), "line 3: it has 7 cells for 6"),
        (HEADER + BODY.replace("5.5", ""), "line 3, column 5 (b)"),
        (HEADER + BODY.replace("350", "nan"), "line 3, column 3 (Pmax)"),
        (HEADER + BODY.replace("350", "1e999"), "finite"),
        (HEADER + BODY.replace("R,150,350,0.006,5.5,400", "R;150;350;0.006;5.5;400"), "line 3"),
        (HEADER + BODY.replace("R,", '"R,'), "quotation mark"),
        (HEADER + BODY + "Unit,alpha,beta,gamma\nN,1,2,3\n", "second table"),
        ("p_min,p_max,cost_lin\n#DIV/0!,5,1\n0,9,2\n", "line 2, column 1"),
        ("name;p_max;cost_lin\nA;1,000;5,5\nB;400;7\n", "either 1000 or 1.000"),
        (extra("e,f", "300,", "200,0.04", ","), "line 2, column 8"),
        (HEADER + BODY + "Unit,Pmin,Pmax,c,b,a\nX,1,200,500,5,0.004\n", "second table"),
        (HEADER, "no unit"),
        ("name\np_nom\nfuel price\n", "no unit"),
        (BODY, "no header"),
        ("", "empty"),
        ("name,p_min,cost_lin\nA,1,2\n", "no column gives p_max"),
        ("name,p_min,p_max\nA,1,2\n", "no column gives a cost"),
        ("p_max,cost_lin,cost_qaud\n1,2,3\n", "is this cost_quad?"),
        (extra("Pmax", 1, 2, 3), "also in"),
        (extra("d", 1e-7, 1e-7, 1e-7), "cubic"),
        (extra("Cubic cost", 1e-7, 0, 0), "cubic"),
        (extra("valve_amp", 1, 2, 3), "valve_freq"),
        (extra("zones", "380", "", ""), "line 2, column 7"),
        (extra("UR", -5, "", ""), "negative"),
        (HEADER.replace(",a", ",a ×10^3") + BODY, "times or divided"),
        ("p_max (MW),cost_lin ($/h)\n1,2\n", "does not fit"),
        ("p_max (MW),p_min (p.u.),cost_lin\n1,0,2\n", "p.u."),
        (",A,B\nPmax,1,2\nPmin,0\nb,3,4\n", "line 3"),
    ],
)
def test_refusal(refusal, text, words):
    assert words in refusal(text)


@pytest.mark.filterwarnings("ignore:.*how fast the output changes")
@pytest.mark.parametrize(
    "header", ["Max ramp gradient", "k", "Verlustfaktor", "Qmax (MVAr)", "Fixed cost ($/kW-yr)", ""]
)
def test_an_ignored_column_of_numbers_warns(save, header):
    with pytest.warns(ReadingWarning, match="may hold a limit or a coefficient"):
        system = eeld.load_system(save(extra(header, 7, 8, 9.5)))
    assert header in warned(system)


def test_harmless_columns_are_only_listed(read):
    system = read(extra("Owner,Bus,Rate", "x,1,4", "y,2,5", "z,3,6"), columns="Rate=ignore")
    assert "Ignored columns: Owner, Bus, Rate." in system.notes
    assert warned(system) == ""


def test_a_count_of_units_warns(read):
    assert "A row is one unit" in warned(read("Units,p_max,cost_lin\n3,100,5\n2,50,6\n"))


def test_a_total_that_does_not_add_up_warns(read):
    assert "Is a unit missing" in warned(read(HEADER + BODY + "Total,450,1400,,,\n"))


def test_the_table_is_found_on_any_sheet(read, nameless, textbook):
    rows = [["My fleet"], [], *([None, *row] for row in CELLS)]
    rows[3][5] = "5,3"
    assert nameless(read({"Read me": [["Made in 2024"]], "Empty": [], "Data": rows})) == textbook


def test_a_number_in_a_workbook_is_not_a_grouped_one(read):
    assert read({"S": [["p_max", "cost_lin"], [1.125, "5,5"]]}).generators[0].p_max == 1.125


def test_two_fleets_need_a_choice(read, refusal):
    book = {"2023": CELLS, "2024": CELLS[:3]}
    assert "--sheet" in refusal(book)
    assert len(read(book, sheet=2024).generators) == 2
    assert "Did you mean '2024'" in refusal(book, sheet="20244")


def test_a_formula_with_no_value_is_no_empty_cell(refusal):
    message = refusal({"S": [["p_max", "cost_lin", "ramp_up"], [100, 5, "=A2/2"]]})
    assert "sheet 'S', row 2, column C" in message and "formula" in message


def test_saved_values_of_formulas_are_read(read, save):
    source = zipfile.ZipFile(save({"S": [["p_max", "cost_lin", "ramp_up"], [100, 5, "=A2/2"]]}))

    def with_value(value):
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name in source.namelist():
                archive.writestr(name, re.sub(rb"</f><v ?/?>(</v>)?", b"</f><v>%d</v>" % value, source.read(name)))
        return packed.getvalue()

    assert read(with_value(50), "saved.xlsx").generators[0].ramp_up == 50
    with pytest.raises(eeld.EeldError, match="formula"):
        read(with_value(0), "never_opened.xlsx")


def test_another_sheet_of_numbers_warns(read):
    assert "'Emission'" in warned(read({"Units": CELLS, "Emission": [["alpha", "beta"], [1, 2], [3, 4]]}))


def test_options_are_checked(refusal):
    text = HEADER + BODY
    assert "Did you mean 'cost_quad'" in refusal(text, columns="a=cost_qad")
    assert "Unknown column 'Size'" in refusal(text, columns="Size=p_max")
    assert "HEADER=FIELD" in refusal(text, columns="a")
    assert "encoding" in refusal(text, encoding="rot13")
    assert "point or comma" in refusal(text, decimal=";")
    assert "no workbook" in refusal(text, sheet="A")
    assert ".xlsx" in refusal(b"\xd0\xcf\x11\xe0 old", "fleet.xls")
