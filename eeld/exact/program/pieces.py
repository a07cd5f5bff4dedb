"""Pieces: the intervals of each variable on which its cost is smooth. A node of the tree is a set of pieces."""

from typing import NamedTuple

import numpy as np

from eeld.model.fleet import Flags, Floats, Ints


class Pieces(NamedTuple):
    """They stand variable after variable, by rising value. None spans a zone, a band edge, a valve point or a knee.

    `curve` is the index of the piece's cost curve in the program. The parts of a piece that is cut keep it.
    """

    variable: Ints
    low: Floats
    high: Floats
    curve: Ints

    def take(self, index: Flags | Ints) -> "Pieces":
        return Pieces(self.variable[index], self.low[index], self.high[index], self.curve[index])

    def firsts(self) -> Ints:
        """The index of each variable's first piece. Every variable must have one."""
        return self.variable.searchsorted(np.arange(self.variable[-1] + 1))

    def cover(self, size: int) -> bool:
        """Whether each of so many variables has a piece."""
        return bool(np.bincount(self.variable, minlength=size).all())

    def ends(self) -> tuple[Floats, Floats]:
        """The least and the greatest value of each variable."""
        firsts = self.firsts()
        return np.minimum.reduceat(self.low, firsts), np.maximum.reduceat(self.high, firsts)

    def within(self, least: Floats, most: Floats) -> "Pieces":
        """Their parts between these two values of each variable."""
        low, high = np.maximum(self.low, least[self.variable]), np.minimum(self.high, most[self.variable])
        return Pieces(self.variable, low, high, self.curve).take(low <= high)

    def nearest(self, point: Floats) -> tuple[Floats, Floats]:
        """For each piece, the value on it that is nearest to the point, and how far away that is."""
        own = point[self.variable]
        at = own.clip(self.low, self.high)
        return at, np.abs(at - own)

    def cut(self, index: Ints, places: Floats) -> "Pieces":
        """With piece `index[k]` cut at `places[k]`, wherever that lies inside it."""
        is_inside = (self.low[index] < places) & (places < self.high[index])
        if not is_inside.any():
            return self
        source = np.append(np.arange(len(self.low)), index[is_inside])
        low = np.append(self.low, places[is_inside])
        order = np.lexsort((low, source))
        source, low = source[order], low[order]
        goes_on = np.append(source[1:] == source[:-1], False)
        high = np.where(goes_on, np.append(low[1:], 0.0), self.high[source])
        return Pieces(self.variable[source], low, high, self.curve[source])
