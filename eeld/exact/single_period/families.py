"""The columns that families of similar units add to a box: one for each rank, and one for each price of an arch."""

import math

import numpy as np

from eeld.exact.single_period.exchange import Exchange, find_exchange
from eeld.exact.single_period.relaxation import HIGH, LOW
from eeld.kernels.packed import Packed
from eeld.model.fleet import Fleet, Floats, Ints


class Families:
    """The families of similar units in a fleet, and the exchanges within them."""

    def __init__(self, fleet: Fleet, model: Packed, output_price: Floats, members: list[Ints]) -> None:
        self._ranks = sum(map(len, members))
        self._unit_of_column = np.concatenate([np.arange(fleet.size), *members])  # a rank goes by some member
        self._exchanges: list[Exchange] = []
        self._exchange_of_unit: dict[int, int] = {}
        for family in members:
            if exchange := find_exchange(fleet, model, output_price, family):
                self._exchange_of_unit |= dict.fromkeys(family.tolist(), len(self._exchanges))
                self._exchanges.append(exchange)

    def extended(self, box: Floats) -> Floats:
        """Return a box of units alone with the further columns added, each at its widest."""
        ranks = [(-math.inf, math.inf, 0.0)] * self._ranks
        prices = [(*exchange.prices, 0.0) for exchange in self._exchanges]
        return np.ascontiguousarray(np.hstack([box, np.transpose(ranks + prices)]))

    def halves(self, box: Floats, column: int) -> list[Floats]:
        """Bisect the price of an arch in this column's family. Return no boxes if the column itself is to be split."""
        index = self._exchange_of_unit.get(int(self._unit_of_column[column]))
        if index is None:
            return []
        exchange, own = self._exchanges[index], len(self._unit_of_column) + index
        least, most = box[[LOW, HIGH], own].tolist()
        if most - least <= exchange.finest:
            return []
        middle = (least + most) / 2
        return [_within(box, exchange, own, least, middle), _within(box, exchange, own, middle, most)]


def _within(box: Floats, exchange: Exchange, column: int, least: float, most: float) -> Floats:
    low, high = exchange.outputs(least, most)
    half = box.copy()
    half[[LOW, HIGH], column] = least, most
    half[LOW, exchange.units] = np.maximum(box[LOW, exchange.units], low)
    half[HIGH, exchange.units] = np.minimum(box[HIGH, exchange.units], high)
    return half
