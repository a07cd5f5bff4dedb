"""Seeded properties: exports read back the same, and no damage to a file gives a traceback."""

import contextlib
import io
import random
import re
import zipfile
from itertools import pairwise
from pathlib import Path

import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import eeld
from eeld.formats import load_dispatch, load_profile, system_from_dict, system_names
from eeld.formats.save import lost_in_table, table_text, yaml_text
from tests.seeds import seed_count

ROUNDS = 1
seeded = settings(
    max_examples=100 * ROUNDS, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
pytestmark = pytest.mark.filterwarnings("ignore::eeld.formats.log.ReadingWarning")
AWKWARD = [
    "=1+1",
    "Total",
    "# B",
    "'=x",
    "'s",
    "no",
    "007",
    "1,5",
    "Load",
    "a",
    "p_max",
    'a "b"',
    "a;b;c",
    "note: x",
    "-",
    "B",
]
texts = st.sampled_from(AWKWARD) | st.text(st.characters(exclude_categories=["Cs"]), max_size=8)
numbers = st.sampled_from([0.0, 1.0, 1.125, 100.0, 200.0]) | st.floats(-1e4, 1e4)


@st.composite
def generators(draw):
    edges = sorted(draw(st.lists(numbers, min_size=2, max_size=4, unique=True)))

    def costs():
        return draw(st.tuples(numbers, numbers, numbers, numbers, st.floats(0, 1)))

    banded = draw(st.booleans())
    fuels = tuple(eeld.Fuel(low, high, *costs()) for low, high in pairwise(edges)) if banded else ()
    emission = draw(st.tuples(numbers, numbers, numbers, numbers, st.floats(0, 0.01)) | st.just((0.0,) * 5))
    ramps = draw(st.tuples(st.none() | numbers, *[st.none() | numbers.map(abs)] * 2))
    zones = tuple(pairwise(edges))[: draw(st.integers(0, 2))]
    name = draw(st.just("") | texts)
    return eeld.Generator(
        edges[0], edges[-1], name, *((0.0,) * 5 if banded else costs()), fuels, *emission, *ramps, zones
    )


@st.composite
def systems(draw):
    units = tuple(draw(st.lists(generators(), min_size=1, max_size=4)))
    row = st.tuples(*[numbers] * len(units))
    losses = st.none() | st.builds(eeld.Losses, st.tuples(*[row] * len(units)), row | st.just(()), numbers)
    demand = st.none() | numbers | st.lists(numbers, min_size=1, max_size=5).map(tuple)
    measures = eeld.Units(draw(st.sampled_from(["MW", "p.u.", "GW"])), draw(texts.filter(bool)), "lb/h")
    return eeld.System(draw(texts.filter(bool)), units, draw(demand), draw(losses), measures, draw(texts), draw(texts))


def check_round_trip(system, read):
    data = system.to_dict()
    assert system_from_dict(data) == system
    assert read(yaml_text(system), "out.yaml") == system
    assert yaml.safe_load(yaml_text(system)) == data
    if not lost_in_table(system):
        assert read(table_text(system)).to_dict() == data


@pytest.mark.parametrize("name", system_names())
def test_built_in_systems_round_trip(read, name):
    system = eeld.load_system(name)
    assert not system.notes
    assert bool(lost_in_table(system)) == (name in ("ieee30_network", "hybrid6", "pollutants6") or bool(system.reserve))
    check_round_trip(system, read)
    assert not any(note.startswith("Warning") for note in read(table_text(system)).notes)


@seeded
@given(system=systems())
def test_any_system_round_trips(read, system):
    check_round_trip(system, read)


PIECES = [
    *(bytes([byte]) for byte in b",;\t\n\r \"'#%[](){}:&*!-.=^/\\|\x00\xff0"),
    *b"1e999 1e-999 1e308 -1 nan Inf total a d e f alpha c3 Pmax zones".split(),
    *b"status demand <<: *a &a ... end B0 (kW) (%)".split(),
    *(piece.encode() for piece in ("²", "−", "×10^", "٣", "\n\n", "9" * 400, "(p.u.)", "\u2028", "# B,")),
]


def mutated(data, chance):
    for _ in range(chance.randint(1, 4)):
        parts = re.split(chance.choice([rb"(\n)", rb"([,;\s])", rb"([^\w.])"]), data)
        at, other = chance.randrange(len(parts)), chance.randrange(len(parts))
        parts[at : at + 1] = chance.choice(
            [[], [chance.choice(PIECES)], [parts[at], chance.choice(PIECES)], [parts[other]], [parts[at]] * 2]
        )
        data = b"".join(parts if chance.random() < 0.95 else parts[:at])
    return data


def samples():
    yield from ((path.name, path.read_bytes()) for path in sorted((Path(__file__).parent / "cases").glob("*/*.*")))
    for name in ("zones6", "dynamic5"):
        yield f"{name}.yaml", yaml_text(eeld.load_system(name)).encode()
        yield f"{name}.csv", table_text(eeld.load_system(name)).encode()
    yield from ((f"{name}.yaml", yaml_text(eeld.load_system(name)).encode()) for name in ("hybrid6", "pollutants6"))
    yield "bands.yaml", b"generators:\n- &a {p_min: 0, p_max: 9, cost_points: [[0, 0], [5, 9]]}\n- {<<: *a, name: b}\n"
    yield "pasted.txt", "Unit Pmin Pmax a b c e f α β γ η δ\n1 10 75 .008 2 25 100 .042 80 −.8 .018 .65 .028\n".encode()
    yield "pypsa.csv", b"name,p_nom,p_min_pu,heat rate (Btu/kWh),fuel price,ramp_limit_up\nA,400,0.2,7000,3,0.1\n"


@pytest.mark.parametrize(("name", "data"), list(samples()), ids=lambda value: value if isinstance(value, str) else "")
def test_a_damaged_file_is_read_or_refused(read, name, data):
    chance, refused = random.Random(name), 0
    for _ in range(seed_count(30, 60) * ROUNDS):
        try:
            system = read(mutated(data, chance), name)
            assert system_from_dict(system.to_dict()).generators == system.generators
        except eeld.EeldError as error:
            assert name in str(error)
            refused += 1
    assert refused


@pytest.mark.parametrize(
    "data",
    [
        b"hour,load (MW)\n1,410.5\n2,435\n3,475\n",
        b"Hour,G1,G2,G3,Loss\n1,10,20.5,30,1\n",
        b"(1.5, 2, 3)",
        b'{"dispatch": [1, 2.5, 3]}',
        b"B (x10^-5)\n,G1,G2,G3\nG1,2,1,1\nG2,1,3,1\nG3,1,1,4\nB0,1,2,3\nB00,5\n",
    ],
)
def test_damaged_profiles_dispatches_and_losses(save, data):
    chance = random.Random(data)
    for _ in range(100 * ROUNDS):
        path = save(mutated(data, chance))
        with contextlib.suppress(eeld.EeldError):
            assert load_profile(path)
        with contextlib.suppress(eeld.EeldError):
            assert len([float(output) for output in load_dispatch(str(path), ["G1", "G2", "G3"], 1)[0]]) == 3
        with contextlib.suppress(eeld.EeldError):
            assert len(eeld.load_system("textbook3", loss_file=path).losses.B) == 3


def test_a_damaged_workbook_is_read_or_refused(read, save):
    data = save({"Units": [["name", "p_max", "cost_lin"], ["A", 100, 5.5]], "B": [[1e-4]]}).read_bytes()
    chance, source = random.Random(1), zipfile.ZipFile(io.BytesIO(data))
    for turn in range(60 * ROUNDS):
        victim, packed = chance.choice(source.namelist()), io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name in source.namelist():
                archive.writestr(name, mutated(source.read(name), chance) if name == victim else source.read(name))
        with contextlib.suppress(eeld.EeldError):
            assert read(packed.getvalue() if turn % 4 else mutated(data, chance), "fleet.xlsx").generators
