"""Hold the best coloring and the best lower bound that a search in memory has found so far.

A witness is a clique or a subgraph that proves a lower bound. A spot is a dense part of the graph
that is searched by itself.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.coloring import Coloring, Witness


class Unsolved(NamedTuple):
    """The spots that local search has not managed to color, where proofs are sought first."""

    rounds: int  # the rounds of local search so far; a higher count is a newer list
    spots: list[int]  # indices into the list of all spots


class Bounds:
    """The best coloring and witness so far. `given` is a lower bound that was proved elsewhere.

    Each update is a single assignment, so an interruption cannot leave half of it behind.
    """

    def __init__(self, coloring: Coloring, given: int) -> None:
        self.coloring = coloring
        self.witness: Witness | None = None
        self.given = given
        self.enough = 0
        self.unsolved = Unsolved(0, [])

    @property
    def upper(self) -> int:
        return self.coloring.total

    @property
    def lower(self) -> int:
        return self.witness.bound if self.witness else self.given

    @property
    def wants_fewer_colors(self) -> bool:
        return self.upper > max(self.lower, self.enough)

    def is_open(self, k: int) -> bool:
        """Return whether it is still unknown if `k` colors suffice."""
        return self.lower <= k < self.upper

    def offer_colors(self, colors: np.ndarray) -> None:
        coloring = Coloring.of(colors)
        if coloring.total < self.upper:
            self.coloring = coloring

    def offer_clique(self, vertices: np.ndarray) -> None:
        self.offer_witness(Witness(len(vertices), vertices, "clique"))

    def offer_witness(self, witness: Witness) -> None:
        if witness.bound > self.lower:
            self.witness = witness._replace(vertices=np.sort(witness.vertices).astype(np.int64))

    def merge(self, other: "Bounds") -> None:
        """Adopt the coloring and witness of `other` if better, and its unsolved spots if newer."""
        if other.upper < self.upper:
            self.coloring = other.coloring
        if other.lower > self.lower:
            self.witness = other.witness
        if other.unsolved.rounds > self.unsolved.rounds:
            self.unsolved = other.unsolved
