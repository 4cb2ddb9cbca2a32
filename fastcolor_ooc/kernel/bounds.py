"""The best coloring and lower bound so far, as the parts of a search share them."""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.coloring import Coloring, Witness


class Unsolved(NamedTuple):
    """The spots that have so far resisted the local search, which is where proofs are sought."""

    rounds: int  # of the search; more is newer
    spots: list[int]


class Bounds:
    """Each update is one assignment, so an interruption cannot leave half of it behind."""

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
        """Whether it is still unknown if k colors suffice."""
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
        if other.upper < self.upper:
            self.coloring = other.coloring
        if other.lower > self.lower:
            self.witness = other.witness
        if other.unsolved.rounds > self.unsolved.rounds:
            self.unsolved = other.unsolved
