"""Where to draw the buses of a network: at their own positions, or else so that distance follows the lines."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path

from eeld.model.fleet import Floats, Ints, sums
from eeld.model.network import Network

_MOST_PAIRS = 400_000  # of a bus and a landmark
_FEWEST_LANDMARKS = 20
_ROUNDS = 60
_FEW_BUSES = 12
_ISLAND_GAP = 1.5  # in lines


def branch_buses(network: Network) -> tuple[Ints, Ints]:
    """The first and the second bus of each line, and then of each link."""
    index = network.bus_index
    starts = np.array([index[link.from_bus] for link in network.links], np.int64)
    ends = np.array([index[link.to_bus] for link in network.links], np.int64)
    return np.concatenate([network.grid.start, starts]), np.concatenate([network.grid.end, ends])


def bus_places(network: Network) -> Floats:
    """East and north, by bus. Positions that look like degrees are drawn as on a map.

    A small network ignores its positions if they would hide a link, as when a converter's buses stand on one site.
    """
    given = [bus.position for bus in network.buses if bus.position is not None]
    if len(given) < len(network.buses) or len(set(given)) < 2 or _hides_a_link(network, np.array(given)):
        return _laid_out(len(network.buses), *branch_buses(network))
    places = np.array(given)
    if (np.abs(places) <= (180, 80)).all():
        places[:, 0] *= np.cos(np.radians(places[:, 1].mean()))
    return places


def _hides_a_link(network: Network, places: Floats) -> bool:
    start, end = (buses[len(network.lines) :] for buses in branch_buses(network))
    lengths = np.linalg.norm(places[start] - places[end], axis=1)
    return len(places) <= _FEW_BUSES and bool((lengths < 0.05 * np.ptp(places, axis=0).max()).any())


def _laid_out(count: int, start: Ints, end: Ints) -> Floats:
    """Each bus is moved until its distances to its neighbours and to some landmarks match the lines between them.

    This is stress majorisation, started from classical scaling. In a small network every bus is a landmark.
    """
    if count < 3:
        return np.column_stack([np.arange(count), np.zeros(count)])
    graph = _joined(count, start, end)
    landmarks, distance = _landmarks(graph, min(count, max(_MOST_PAIRS // count, _FEWEST_LANDMARKS)))
    points = _scaled(distance, landmarks) @ np.array([1, 1j])  # as complex numbers
    points += 0.05 * np.exp(2.4j * np.arange(count))  # parts the buses that the landmarks cannot tell apart
    weight = np.divide(count / len(landmarks), distance**2, out=np.zeros_like(distance), where=distance > 0)
    weight = np.minimum(weight, 1.0)
    bus, neighbour = graph.nonzero()
    total = weight.sum(axis=1) + np.bincount(bus, minlength=count)
    for _ in range(_ROUNDS * (4 if len(landmarks) == count else 1)):
        wanted = (weight * _at_distance(points[:, None], points[landmarks], distance)).sum(axis=1)
        beside = _at_distance(points[bus], points[neighbour], 1.0)
        wanted += sums(bus, beside.real, count) + 1j * sums(bus, beside.imag, count)
        points += 0.8 * (wanted / total - points)
    return np.column_stack([points.real, points.imag])


def _at_distance(points: Floats, others: Floats, distance: Floats | float) -> Floats:
    """Where each point would be at this distance from the other, in the direction that it has now."""
    offset = points - others
    return others + offset * (distance / np.maximum(np.abs(offset), 1e-12))


def _joined(count: int, start: Ints, end: Ints) -> sparse.csr_array:
    """The lines with a length of 1, and an unseen one from each island to the first."""
    graph = sparse.csr_array((np.ones(len(start)), (start, end)), (count, count))
    firsts = np.unique(connected_components(graph, directed=False)[1], return_index=True)[1][1:]
    ties = sparse.csr_array((np.full(len(firsts), _ISLAND_GAP), (firsts, np.zeros_like(firsts))), (count, count))
    graph = ((graph + graph.T) > 0).astype(float)
    return sparse.csr_array(graph + ties + ties.T)


def _landmarks(graph: sparse.csr_array, count: int) -> tuple[Ints, Floats]:
    """Each is the bus farthest from those before it. The distances are by bus and landmark."""
    if count == graph.shape[0]:
        return np.arange(count), shortest_path(graph)
    chosen, distances = [0], [shortest_path(graph, indices=0)]
    nearest = distances[0]
    while len(chosen) < count:
        chosen.append(int(nearest.argmax()))
        distances.append(shortest_path(graph, indices=chosen[-1]))
        nearest = np.minimum(nearest, distances[-1])
    return np.array(chosen), np.column_stack(distances)


def _scaled(distance: Floats, landmarks: Ints) -> Floats:
    """The two directions along which the distances to the landmarks differ most, in the length of a line."""
    squares = distance**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    directions, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    places = directions[:, :2] * np.sqrt(strengths[:2])
    return places * distance[:, 0].mean() / np.linalg.norm(places - places[landmarks[0]], axis=1).mean()
