"""Run `--method paper`: Algorithm 1 of Lin, Cai, Luo and Su (IJCAI 2017), on a graph in memory.

Each round finds a clique, removes one independent set of vertices whose degree is below the
clique's size (the BIS-Rule), colors what is left, and extends that coloring to the removed
vertices. What is left is the kernel, and the removed vertices are the margin. It runs on one
thread, and holds one copy of the kernel.
"""

import numpy as np

from fastcolor_ooc.kernel.bounds import Bounds
from fastcolor_ooc.kernel.clique import MAX_SAMPLES, find_clq
from fastcolor_ooc.kernel.graph import Adjacency, degree, induced, row
from fastcolor_ooc.kernel.greedy import color_kernel, count_colors, extend
from fastcolor_ooc.kernel.work import Work, random_state
from fastcolor_ooc.runtime.jit import jit


@jit
def bounded_independent_set(graph: Adjacency, bound: int, chosen: np.ndarray) -> None:
    """Mark in `chosen` a maximal independent set among the vertices of degree below `bound`.

    `chosen` must be all false at the start.
    """
    for v in range(len(chosen)):
        if degree(graph, v) < bound:
            chosen[v] = True
            for u in graph.indices[row(graph, v)]:
                if chosen[u]:
                    chosen[v] = False
                    break


class FastColor:
    """The paper's main loop on `graph`. Run `first_round`, and then `rounds`."""

    def __init__(self, graph: Adjacency, seed: int) -> None:
        self._graph = self._kernel = graph
        # The kernel's vertices, then the margin's with the most recently removed first.
        self._order = np.arange(graph.n, dtype=np.int32)
        self._random = random_state(seed)
        self._kernel_bound = 0
        self._samples = 1
        self._is_colored = False

    def first_round(self, bounds: Bounds) -> Work[None]:
        return self._round(bounds)

    def rounds(self, bounds: Bounds) -> Work[None]:
        while bounds.lower < bounds.upper:
            yield from self._round(bounds)

    def _round(self, bounds: Bounds) -> Work[None]:
        yield from self._bound(bounds)
        yield from self._reduce()
        if bounds.wants_fewer_colors:
            yield from self._color(bounds)

    def _bound(self, bounds: Bounds) -> Work[None]:
        """Look for a larger clique in the kernel, and change the sample size if none is found."""
        clique = yield from find_clq(self._kernel, self._kernel_bound, self._samples, self._random)
        if len(clique):
            self._kernel_bound = len(clique)
            bounds.offer_clique(self._order[clique])
        else:
            self._samples = 2 * self._samples if self._samples < MAX_SAMPLES else 1

    def _reduce(self) -> Work[None]:
        """Remove one independent set of low degree from the kernel, by the BIS-Rule."""
        chosen = np.zeros(self._kernel.n, np.bool_)
        bounded_independent_set(self._kernel, self._kernel_bound, chosen)
        yield self._kernel.entries + (1 << 17)
        if chosen.any():
            vertices = self._order[: len(chosen)]
            kept = vertices[~chosen]
            vertices[:] = np.concatenate([kept, vertices[chosen]])
            del self._kernel
            self._kernel = yield from induced(self._graph, kept)
            self._kernel_bound, self._is_colored = 0, False

    def _color(self, bounds: Bounds) -> Work[None]:
        """Color the kernel, and offer the coloring to `bounds`, extended, if it may be better."""
        inside = yield from color_kernel(self._kernel, self._is_colored, self._random)
        self._is_colored = True
        if count_colors(inside) < bounds.upper:
            colors = np.full(self._graph.n, -1, np.int32)
            colors[self._order[: len(inside)]] = inside
            yield from extend(self._graph, colors, self._order[len(inside) :], recolor=False)
            bounds.offer_colors(colors)
