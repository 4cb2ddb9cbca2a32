"""Narrow the bounds on a graph's chromatic number, one short step at a time."""

import numpy as np

from fastcolor_ooc.kernel.bounds import Bounds, Coloring
from fastcolor_ooc.kernel.graph import Adjacency, BitMatrix, Graph, Witness
from fastcolor_ooc.kernel.paper import FastColor
from fastcolor_ooc.kernel.work import complete


class Search:
    def __init__(
        self, graph: Graph | BitMatrix, *, lower: int, method: str, seed: int, threads: int,
        spare_bytes: int, colors: np.ndarray | None = None,
    ) -> None:  # fmt: skip
        adjacency = Adjacency.of(graph)
        start = Coloring.of(np.arange(adjacency.n) if colors is None else colors)
        self._bounds = Bounds(start, lower)
        self._method = FastColor(adjacency, seed)
        self.enough = 0

    def __enter__(self) -> "Search":
        return self

    def __exit__(self, *_: object) -> None:
        del self._method

    @property
    def colors(self) -> np.ndarray:
        return self._bounds.coloring.colors

    @property
    def count(self) -> int:
        return self._bounds.upper

    @property
    def lower(self) -> int:
        return self._bounds.lower

    @property
    def witness(self) -> Witness | None:
        return self._bounds.witness

    @property
    def finished(self) -> bool:
        return self.count <= self.lower

    def first_round(self) -> None:
        complete(self._method.round(self._bounds))

    def step(self) -> None:
        self._bounds.enough = self.enough
        complete(self._method.round(self._bounds))
