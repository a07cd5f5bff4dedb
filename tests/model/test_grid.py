from random import Random

import pytest

from eeld import Bus, Line, Network
from tests.exact.joint import angles


@pytest.mark.parametrize("seed", range(40))
def test_islands_are_those_of_the_graph(seed):
    rng = Random(seed)
    names = [str(number) for number in range(rng.randint(2, 30))]
    lines = [Line(*rng.sample(names, 2), 0.1, in_service=rng.random() < 0.9) for _ in range(rng.randint(1, 30))]
    network = Network([Bus(name) for name in names], lines)
    expected = angles.islands(network).tolist()
    assert network.grid.island.tolist() == expected
    assert network.grid.references.tolist() == [expected.index(island) for island in range(max(expected) + 1)]
