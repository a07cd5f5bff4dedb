"""Subgradient steps for the rows that the lattice cannot hold, such as caps, reserve and lines."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eeld.exact.program.program import Program
from eeld.model.fleet import Floats
from eeld.model.limits.rows import Priced, Rows


class Multipliers(NamedTuple):
    """Each moves toward the price at which a plan just keeps its row, by a stride that halves when it overshoots."""

    rows: Sequence[Rows]
    prices: Floats
    strides: Floats

    @classmethod
    def starting_at(cls, program: Program, priced: Sequence[Priced]) -> "Multipliers":
        prices = _flat([prices for _, prices in priced])
        per_power = _flat([np.full(len(rows), program.power / program.row_unit(rows)) for rows, _ in priced])
        return cls(
            [rows for rows, _ in priced], prices, 0.2 * np.abs(prices) + 0.02 * program.typical_price * per_power
        )

    @property
    def priced(self) -> list[Priced]:
        parts = np.split(self.prices, np.cumsum([len(rows) for rows in self.rows]))
        return [Priced(rows, prices) for rows, prices in zip(self.rows, parts, strict=False)]

    def moved(self, program: Program, plan: Floats) -> tuple["Multipliers", float]:
        """The next multipliers, and the most by which they can raise the bound."""
        residuals = _flat([program.residuals(rows, program.point(plan)) for rows in self.rows])
        least = _flat([np.full(len(rows), -np.inf if rows.is_equality else 0.0) for rows in self.rows])
        strides = self.strides * np.where(residuals * self.strides > 0, 1.3, -0.5)
        prices = np.maximum(self.prices + strides, least)
        moved = Multipliers(self.rows, prices, np.where(prices == self.prices, self.strides, strides))
        return moved, float((prices - self.prices) @ residuals)


def _flat(parts: Sequence[Floats]) -> Floats:
    return np.concatenate([np.zeros(0), *parts])
