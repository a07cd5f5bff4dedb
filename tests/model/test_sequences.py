import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import eeld
from eeld import Bus, EeldError, Fuel, Generator, Line, Losses, Network, Storage, System
from eeld.errors import EeldWarning
from eeld.model.sequences import has_timestamps, positions

UNITS = tuple(Generator(0, 100, name, cost_lin=price) for name, price in (("coal", 10), ("gas", 20), ("oil", 30)))
B = np.array([[1e-4, 2e-5, 0], [1e-5, 3e-4, 0], [0, 4e-5, 9e-4]])


def built_with(kind):
    fuels = kind([Fuel(0, 50, cost_lin=1), Fuel(50, 100, cost_lin=2)])
    wind = Generator(0, 100, bus="a", fuels=fuels, availability=kind([0.5, 1.0]), zones=kind([(10, 20), (30, 40)]))
    buses = kind([Bus("a", kind([1, 2]), kind([0, 1])), Bus("b")])
    network = Network(buses, kind([Line("a", "b", 0.1)]))
    stores = kind([Storage(5, 10, bus="b")])
    return System("s", kind([wind]), kind([45, 60]), network=network, reserve=kind([1, 2]), storage=stores)


@pytest.mark.parametrize("kind", [list, np.array, pd.Series, iter])
def test_any_sequence_makes_the_system_that_tuples_make(kind):
    assert built_with(kind) == built_with(tuple)
    assert hash(built_with(kind)) == hash(built_with(tuple))
    assert built_with(kind).to_dict() == built_with(tuple).to_dict()


def test_ranges_and_numpy_scalars_are_plain_values():
    system = System("s", UNITS, range(50, 53), reserve=np.array(5), contingencies=np.False_)
    assert (system.demand, system.reserve, system.contingencies) == ((50, 51, 52), 5, False)


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"generators": [Generator(0, 9, zones=[2, 3])]}, "pairs"), ({"losses": Losses([1, 2, 3])}, "rows of numbers")],
)
def test_a_flat_list_where_rows_belong_is_refused(changes, words):
    with pytest.raises(EeldError, match=words):
        replace(System("s", UNITS), **changes)


def test_a_loss_matrix_is_put_in_the_order_of_the_units():
    names = ["coal", "gas", "oil"]
    frame, linear = pd.DataFrame(B, names, names), pd.Series([0.01, 0.02, 0.03], names)
    shuffled = Losses(frame.iloc[[2, 0, 1], [1, 2, 0]], linear[::-1])
    assert System("s", UNITS, losses=shuffled).losses == Losses(B, [0.01, 0.02, 0.03])
    headed = frame.iloc[[2, 0, 1], [2, 0, 1]].reset_index(drop=True)
    assert System("s", UNITS, losses=Losses(headed)).losses == Losses(B)


@pytest.mark.parametrize(
    ("labels", "names", "order"),
    [
        (["Gas ", "COAL"], ["coal", "gas"], [1, 0]),
        (["P2", "P1"], ["coal", "gas"], [1, 0]),
        (["P1", "P2"], ["G2", "G1"], [1, 0]),
        ([1, 0], ["coal", "gas"], [1, 0]),
        ([0, 1], ["1", "2"], [0, 1]),
        ([102, 101], ["101", "102"], [1, 0]),
        (["a", "a"], ["a", "a"], [0, 1]),
    ],
)
def test_labels_are_matched_by_name_or_number(labels, names, order):
    assert positions(labels, names, "It") == order


def test_labels_that_do_not_match_are_never_passed_over():
    with pytest.raises(EeldError, match=r"Unknown: gaz\. Missing: gas\."):
        positions(["gaz", "coal"], ["coal", "gas"], "It")
    with pytest.warns(EeldWarning, match="in that order"):
        assert positions(["x", "y"], ["coal", "gas"], "It") == [0, 1]


def test_timestamps_survive_copies():
    shares = pd.Series([0.5, 1.0], pd.date_range("2025-01-01", periods=2, freq="h"))
    unit = pickle.loads(pickle.dumps(replace(Generator(0, 9, availability=shares), name="wind")))
    assert has_timestamps(unit.availability) and unit.availability == (0.5, 1.0)


def test_a_state_of_charge_is_a_valid_start():
    assert [Storage(5, 10, initial=start).initial for start in (-6e-14, 10 + 1e-12)] == [0, 10]
    with pytest.raises(EeldError, match="initial is negative"):
        System("s", UNITS, storage=[Storage(5, 10, initial=-1e-3)])
    store = Storage(33.3, 47.1, charge_efficiency=0.93, discharge_efficiency=0.91, initial=3.3)
    levels = eeld.solve(System("s", UNITS, storage=[store]), demand=[30, 41, 250, 260, 20, 255]).state_of_charge
    assert levels.min() >= 0 and levels.max() <= 47.1
    assert [levels.min(), levels.max()] == pytest.approx([0, 47.1])
