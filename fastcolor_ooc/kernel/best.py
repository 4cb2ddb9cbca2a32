"""Begin the search of `--method best`: a quick first round, and then the core for its jobs.

The kernel is the graph in memory that is to be colored. Its k-core is what remains when vertices
with fewer than k neighbors are removed repeatedly. In smallest-last order, every k-core is a prefix
of the vertices. A spot is a dense part that few edges join to the rest, and a link farm is a set of
vertices that are nearly all adjacent. The jobs are the longer searches in `lower_bound` and
`upper_bound`.
"""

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


class OrderedCore(NamedTuple):
    """The kernel's k-core for the first lower bound k, renumbered in smallest-last order.

    Every deeper core is a prefix of it, so reducing again after a better bound costs nothing. The
    jobs share one instance, and may run at once on any threads.
    """

    graph: Adjacency
    cores: Cores
    spots: list[np.ndarray]
    kernel: Adjacency
    order: np.ndarray  # of the kernel; vertex i of the core is `order[i]` there
    seed: int

    def offer_colors(self, bounds: Bounds, inside: np.ndarray) -> Work[None]:
        """Extend `inside`, a k-coloring of the k-core, to the kernel, and offer it to `bounds`."""
        colors = np.full(self.kernel.n, -1, np.int32)
        colors[self.order[: len(inside)]] = inside
        yield from extend(self.kernel.reader(), colors, self.order[len(inside) :], recolor=False)
        bounds.offer_colors(colors)


class Portfolio:
    """The opening of `--method best`. Run `first_round`, and then `reduce`, which sets `core`."""

    _cores: Cores
    core: OrderedCore

    def __init__(self, graph: Adjacency, seed: int, spare_bytes: int) -> None:
        self._graph, self._seed, self._spare_bytes = graph, seed, spare_bytes

    def first_round(self, bounds: Bounds) -> Work[None]:
        """Offer `bounds` the results of the quick methods, which settle most crawls.

        These are greedy cliques, a greedy coloring, link farms, and a test for two colors.
        """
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
        """Solve the link farms of the kernel, and offer `bounds` the witness and the coloring."""
        graph, cores = self._graph, self._cores
        room = graph.bits.nbytes * 2 if len(graph.bits) else graph.entries * 4  # as in `search.py`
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
        """Set `core` to the k-core for the present lower bound, renumbered and split into spots."""
        graph, cores = yield from renumbered(self._graph, self._cores, bounds.lower)
        spots = yield from find_spots(graph, cores.order)
        self.core = OrderedCore(graph, cores, spots, self._graph, self._cores.order, self._seed)
