import numpy as np
import pytest

import eeld

FLEET = "name,p_min,p_max,cost_lin\nN,200,450,5\nR,150,350,6\nH,100,225,7\n"
B = ((2e-4, 1e-5, -2e-5), (1e-5, 3e-4, 4e-5), (-2e-5, 4e-5, 1e-4))
SQUARE = "2e-4,1e-5,-2e-5\n1e-5,3e-4,4e-5\n-2e-5,4e-5,1e-4\n"
PER_UNIT = "0.02,0.001,-0.002\n0.001,0.03,0.004\n-0.002,0.004,0.01\n"


@pytest.fixture
def losses(read, save):
    return lambda text, fleet=FLEET, **options: read(fleet, loss_file=save(text, "b.csv"), **options).losses


@pytest.mark.parametrize(
    "text",
    [
        SQUARE,
        SQUARE.replace(",", " "),
        "B = [" + SQUARE.replace(",", " ").replace("\n", ";\n").removesuffix(";\n") + "];",
        "B = 1e-5 * [20 1 -2; 1 30 4; -2 4 10];",
        "B = [[2e-4, 1e-5, -2e-5], [1e-5, 3e-4, 4e-5],\n     [-2e-5, 4e-5, 1e-4]]",
        "1,2,3\n" + SQUARE,
        ",0,1,2\n" + "".join(f"{n},{line}\n" for n, line in enumerate(SQUARE.split())),
        "G1,G2,G3\n" + SQUARE + "Total,1.9e-4,3.5e-4,1.2e-4\n",
        ",H,N,R\nR,4e-5,1e-5,3e-4\nH,1e-4,-2e-5,4e-5\nN,-2e-5,2e-4,1e-5\n",
        "B (×10⁻⁵ per MW)\n20;1;−2\n1;30;4\n−2;4;10\n",
        "2e-4\n1e-5,3e-4\n-2e-5,4e-5,1e-4\n",
        "Loss coefficients in per unit on a 100 MVA base\n" + PER_UNIT,
        "Base (MVA),100\n" + PER_UNIT,
    ],
)
def test_a_matrix(losses, text):
    assert losses(text) == eeld.Losses(B)


@pytest.mark.parametrize(
    "tail", ["0.001,0.002,0.003\n0.005\n", "B0,0.001,0.002,0.003\nB00,0.005\n", "\nB0 (x10^-3)\n1\n2\n3\nB00\n0.005\n"]
)
def test_per_unit_on_a_base(losses, tail):
    assert losses(PER_UNIT + tail, loss_base=100) == eeld.Losses(B, (0.001, 0.002, 0.003), 0.5)


def test_b0_beside_the_matrix(losses):
    text = "N,R,H,B0\n" + SQUARE.replace("\n", ",0.001\n")
    assert losses(text) == eeld.Losses(B, (0.001,) * 3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PER_UNIT, "--loss-base"),
        ("per unit\n" + SQUARE, "--loss-base"),
        ("1e-4,0\n0,1e-4\n", "3 by 3"),
        (SQUARE.replace("3e-4,", ""), "line 2"),
        (SQUARE.replace("3e-4", "x"), "line 2, column 2"),
        (SQUARE + "B0,1e-3,1e-3\n", "B0"),
        (SQUARE + SQUARE, "3 by 3"),
    ],
)
def test_refusal(losses, text, words):
    with pytest.raises(eeld.EeldError, match=r"b\.csv") as caught:
        losses(text)
    assert words in str(caught.value)


def test_units_out_of_service_leave_the_matrix(losses):
    fleet = "name,p_max,cost_lin,in_service\nN,450,5,1\nR,350,6,0\nH,225,7,1\n"
    assert losses(SQUARE, fleet).B == ((2e-4, -2e-5), (-2e-5, 1e-4))


def test_a_sheet_or_a_block_below_the_units(read):
    units = [line.split(",") for line in FLEET.split()]
    assert read({"B matrix": B, "Units": units}).losses.B == B
    assert read({"Units": units, "Sheet2": B}, loss_sheet="Sheet2").losses.B == B
    assert read({"Units": units, "Losses": B}, losses=False).losses is None
    assert read(FLEET + "\nLoss coefficients\n" + SQUARE).losses.B == B


def test_gaings_per_unit_matrix_gives_the_built_in_losses(save):
    known = eeld.load_system("zones6").losses
    rows = [*(np.array(known.B) * 100).round(8).tolist(), known.B0, [0.0056]]
    path = save("\n".join(" ".join(map(str, row)) for row in rows), "b.txt")
    assert eeld.load_system("zones6", loss_file=path, loss_base=100).losses == known


MATLAB = "B = 1e-5 * [20 1 -2; 1 30 4; -2 4 10];\n"


@pytest.mark.parametrize(
    "text",
    [
        "B=1e-5*[20\t1\t-2\n1\t30\t4\n-2\t4\t10];\nB0=[1\t2\t3]*1e-3;\nB00=0.5;",
        MATLAB + "B0 = [1; 2; 3] .* 0.001; B00 = [0.5];",
        MATLAB + "B0 = 0.001 * [1, 2, 3]';  % linear terms\n% B0 = 1e-2 * [9 9 9];\nB00 = 0.5 MW",
        "B = [20 1 ...\n -2 % North\n 1 30 4\n -2 4 10] × 10⁻⁵ MW⁻¹\nB0 = [1 2 3] × 10⁻³\nB00 = 0.5",
        "B = np.array([[20,1,-2],\n [1,30,4],\n [-2,4,10]]) * 10**-5\nB0 = np.array([1,2,3]) * 1e-3\nB00 = 0.5",
        "B = 1e-4 * [2,0 0,1 -0,2; 0,1 3,0 0,4; -0,2 0,4 1,0]\nB0 = [0,001 0,002 0,003]\nB00 = 0,5",
        "B =\n\n 1.0e-05 *\n\n 20 1 -2\n 1 30 4\n -2 4 10\n\nB0 =\n\n 0.001 0.002 0.003\n\nB00 =\n\n 0.5",
        SQUARE + "B0\nH,0.003\nN,0.001\nR,0.002\nB00,0.5,MW\n",
    ],
)
def test_every_part_keeps_its_own_power_of_ten(losses, text):
    assert losses(text) == eeld.Losses(B, (0.001, 0.002, 0.003), 0.5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (MATLAB + "B0 = [1 2 3] / 1000;", "line 2|/ 1000"),
        (MATLAB + "B0 = -[0.001 0.002 0.003];", "line 2|not computed"),
        (MATLAB + "B0 = 1e-1 * [1 2 3] * 1e-2;", "line 2|not computed"),
        (MATLAB + "B0 = 2 * [0.001 0.002 0.003];", "line 2|not computed"),
        (MATLAB + "B0 = [0.001 0.002 0.003];\nB00 = 4 * 1e-2;", "line 3"),
        (MATLAB + "B = B / baseMVA;", "line 2|B / baseMVA"),
        (MATLAB + "B = B * 1e-2;", "line 2|B * 1e-2"),
        (MATLAB + "B(1,2) = 0;", "line 2"),
        ("B = [" + SQUARE + "];\nB0 = [1 2 3]; % times 1e-3", "line 5|1e-3"),
        (MATLAB + "B0 = [0.001 − 0.002 0.003];", "line 2|minus sign"),
        (SQUARE.replace(",", " ").replace(" -", " - "), "line 1|minus sign"),
        ("B = [" + SQUARE + "];\nPmax = [450 350 225];", "line 5|remove it"),
        ("c = [1e-4 1e-4 1e-4];\nB = [" + SQUARE + "];", "line 2|follows other numbers"),
        (MATLAB + "B0 = [0.001 0.002 0.003]; % times 1e-2", "line 2|1e-2"),
        (SQUARE + "B00 = 0.04\n", "line 4|B00 = 0.04"),
        (SQUARE + "All values x10^-2\n", "line 4|x10^-2"),
        (SQUARE + "B0 (%),0.1,0.2,0.3\n", "line 4|B0 (%)"),
        (SQUARE + "B0 (x10^3),1,2,3\n", "line 4|times or divided"),
        (SQUARE.replace(",", " ") + "B0 1 2 3 ×10^-3\n", "line 4|all of B0"),
        (SQUARE.replace(",", " ") + "B0 0.001 0.002 0.003 approx\n", "approx"),
        ("B (1/kW)\n" + SQUARE, "line 1|not in MW"),
        ("2e-4,1e-5,-2e-5\n1e-5,3e-4,\n-2e-5,,\n", "line 2|empty"),
    ],
)
def test_no_token_is_dropped_in_silence(losses, text, words):
    with pytest.raises(eeld.EeldError, match=r"b\.csv") as caught:
        losses(text)
    assert [word for word in words.split("|") if word not in str(caught.value)] == []


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Table 2.1: losses of the 3-unit system [12]\n" + SQUARE, ""),
        (MATLAB + "B0 = zeros(1, 3);\nB00 = 0;", ""),
        ("B = 1e-5 * ...\n [20 1 -2]\n [1 30 4]\n [-2 4 10]\nB0 = [];", ""),
        ("2e-4 1e-5 -2e-5\n- 3e-4 4e-5\n- - 1e-4\n", ""),
        ("Coefficients (x10^-5)\n20,1,-2\n1,30,4\n-2,4,10\nB00,0\n", "to B alone"),
        (SQUARE + "Constant\n0\n", "read as B00"),
        (",,\n2e-4,1e-5,-2e-5\n,3e-4,4e-5\n,,1e-4\n", ""),
        ("The constant is 0.04\n" + SQUARE, "The constant is 0.04"),
        ("R,N,Hill\n" + SQUARE, "name only some units"),
    ],
)
def test_text_around_the_matrix_is_a_warning_if_it_may_matter(read, save, text, warning):
    system = read(FLEET, loss_file=save(text, "b.csv"))
    warnings = [note for note in system.notes if note.startswith("Warning")]
    assert system.losses == eeld.Losses(B)
    assert [warning in note for note in warnings] == [True] * bool(warning)
