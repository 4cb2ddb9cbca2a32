"""How the method `best` begins: a first round, and the core on which its jobs then work."""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.kernel.bipartite import two_color
from fastcolor_ooc.kernel.bounds import Bounds
from fastcolor_ooc.kernel.clique import core_clique, find_clq
from fastcolor_ooc.kernel.cores import Cores, decompose, renumbered
from fastcolor_ooc.kernel.farms.batches import stream_of
from fastcolor_ooc.kernel.farms.combine import combine, within
from fastcolor_ooc.kernel.farms.find import SMALLEST_FARM, find_farms
from fastcolor_ooc.kernel.farms.solve import solve_farms
from fastcolor_ooc.kernel.graph import Adjacency
from fastcolor_ooc.kernel.greedy import extend
from fastcolor_ooc.kernel.spots import find_spots
from fastcolor_ooc.kernel.work import TIME_SLICE, Work, random_state


class Core(NamedTuple):
    """What the first lower bound leaves of the kernel, numbered in smallest-last order.

    Every deeper core is a prefix of it, so reducing again after a better bound costs nothing. The
    jobs share it, and may run at once on any threads.
    """

    graph: Adjacency
    cores: Cores
    spots: list[np.ndarray]
    kernel: Adjacency
    order: np.ndarray  # of the kernel; vertex i of the core is `order[i]` there
    seed: int

    def offer_colors(self, bounds: Bounds, inside: np.ndarray) -> Work[None]:
        """Extend k colors for the k-core to the kernel."""
        colors = np.full(self.kernel.n, -1, np.int32)
        colors[self.order[: len(inside)]] = inside
        yield from extend(self.kernel.reader(), colors, self.order[len(inside) :], recolor=False)
        bounds.offer_colors(colors)


class Portfolio:
    """Run `first_round`, then `reduce`, which makes the `core`."""

    _cores: Cores
    core: Core

    def __init__(self, graph: Adjacency, seed: int, spare_bytes: int) -> None:
        self._graph, self._seed, self._spare_bytes = graph, seed, spare_bytes

    def first_round(self, bounds: Bounds) -> Work[None]:
        graph = self._graph
        self._cores = cores = yield from decompose(graph)
        bounds.offer_clique((yield from core_clique(graph, cores, bounds.lower)))
        if bounds.wants_fewer_colors:
            colors = np.full(graph.n, -1, np.int32)
            yield from extend(graph, colors, cores.order, recolor=True)
            bounds.offer_colors(colors)
        if max(bounds.lower, SMALLEST_FARM) < bounds.upper:
            yield from self._solve_farms(bounds)
        if bounds.lower < bounds.upper:
            sampling = find_clq(
                graph, bounds.lower, 1, random_state(self._seed), TIME_SLICE + graph.entries
            )
            bounds.offer_clique((yield from sampling))
        if bounds.lower == 2 < bounds.upper:
            verdict = yield from two_color(graph)
            if isinstance(verdict, Witness):
                bounds.offer_witness(verdict)
            else:
                bounds.offer_colors(verdict)

    def _solve_farms(self, bounds: Bounds) -> Work[None]:
        """Offer the bounds that the link farms of the core give."""
        graph, cores = self._graph, self._cores
        room = graph.bits.nbytes * 2 if len(graph.bits) else graph.entries * 4  # see `search`
        vertices = np.sort(cores.order[: cores.size(max(bounds.lower, SMALLEST_FARM - 1))])
        rows = stream_of(graph, vertices)
        found = find_farms(rows, graph.degrees()[vertices], bounds.lower)
        solved = solve_farms(rows, found, bounds.lower, room, self._spare_bytes)
        farms, witness = solved.renumbered(vertices)
        if witness:
            bounds.offer_witness(witness)
        if not farms or not bounds.wants_fewer_colors:
            return
        size = cores.size(bounds.lower)
        vertices = np.sort(cores.order[:size])
        inside = combine(stream_of(graph, vertices), within(farms, vertices), bounds.lower, room)
        if inside:
            colors = np.full(graph.n, -1, np.int32)
            colors[vertices] = inside.colors
            yield from extend(graph, colors, cores.order[size:], recolor=False)
            bounds.offer_colors(colors)

    def reduce(self, bounds: Bounds) -> Work[None]:
        graph, cores = yield from renumbered(self._graph, self._cores, bounds.lower)
        spots = yield from find_spots(graph, cores.order)
        self.core = Core(graph, cores, spots, self._graph, self._cores.order, self._seed)
