"""The parts of the method `best`: a first round, then jobs that each push one bound.

The jobs share one copy of the graph, cut down to the core that the first lower bound leaves and
numbered in smallest-last order. Every deeper core is a prefix of it, so reducing again after a
better bound costs nothing.
"""

from functools import partial
from itertools import count

import numpy as np

from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.kernel.bipartite import two_color
from fastcolor_ooc.kernel.bounds import Bounds
from fastcolor_ooc.kernel.clique import MAX_SAMPLES, core_clique, find_clq
from fastcolor_ooc.kernel.cores import Cores, decompose, renumbered
from fastcolor_ooc.kernel.graph import Adjacency, induced
from fastcolor_ooc.kernel.greedy import extend
from fastcolor_ooc.kernel.hard_spots import hard_spots
from fastcolor_ooc.kernel.local_search import color_core
from fastcolor_ooc.kernel.max_clique import max_clique
from fastcolor_ooc.kernel.metropolis import anneal
from fastcolor_ooc.kernel.proof import decide, refute
from fastcolor_ooc.kernel.work import TURN, Work, as_long_as, at_most, random_state

_SHRINK_TICKS = 2 * TURN
_SCAN_TICKS = 64 * TURN
_MOST_BALL_COLORS = 16
"""With more colors, witnesses outgrow the balls, and the scan only delays the other jobs."""
_FRONT = 1000
"""Trouble within this many vertices of the order is a hard spot, where annealing is no help."""
_FIRST_SWEEPS = 16


class Portfolio:
    """Run `first_round`, then `reduce`; after that, the jobs may run at once on any threads."""

    _cores: Cores
    _core: Adjacency
    _core_cores: Cores

    def __init__(self, graph: Adjacency, seed: int) -> None:
        self._graph, self._seed = graph, seed

    def first_round(self, bounds: Bounds) -> Work[None]:
        graph = self._graph
        self._cores = cores = yield from decompose(graph)
        bounds.offer_clique((yield from core_clique(graph, cores, bounds.lower)))
        if bounds.wants_fewer_colors:
            colors = np.full(graph.n, -1, np.int32)
            yield from extend(graph, colors, cores.order, recolor=True)
            bounds.offer_colors(colors)
        if bounds.lower < bounds.upper:
            sampling = find_clq(
                graph, bounds.lower, 1, random_state(self._seed), TURN + graph.entries
            )
            bounds.offer_clique((yield from sampling))
        if bounds.lower == 2 < bounds.upper:
            verdict = yield from two_color(graph)
            if isinstance(verdict, Witness):
                bounds.offer_witness(verdict)
            else:
                bounds.offer_colors(verdict)

    def reduce(self, bounds: Bounds) -> Work[None]:
        self._core, self._core_cores = yield from renumbered(self._graph, self._cores, bounds.lower)

    def find_cliques(self, bounds: Bounds, room: int) -> Work[None]:
        """Raise the lower bound to the clique number, and past it where a small subgraph can."""

        def offer(clique: np.ndarray) -> None:
            bounds.offer_clique(self._cores.order[clique])

        core = self._core.reader()
        offer(
            (
                yield from find_clq(
                    core, bounds.lower, MAX_SAMPLES, random_state(self._seed, 1), 4 * TURN
                )
            )
        )
        yield from max_clique(core, self._core_cores.earlier, lambda: bounds.lower, offer, room)
        yield from self._find_hard_spots(bounds, room)

    def _find_hard_spots(self, bounds: Bounds, room: int) -> Work[None]:
        """Look for small witnesses everywhere. `find_proofs` stays near one clique."""
        core, random = self._core.reader(), random_state(self._seed, 5)

        def examine(vertices: np.ndarray, ball: Adjacency) -> Work[None]:
            verdict = yield from at_most(TURN, decide(ball, k, room))
            if isinstance(verdict, Witness):
                inside = verdict._replace(vertices=vertices[verdict.vertices])
                yield from self._rehearse(bounds, inside, room)

        k = 0
        while k < bounds.lower <= _MOST_BALL_COLORS:
            k = bounds.lower
            scan = hard_spots(core, self._cores.size(k), k, random, examine)
            yield from as_long_as(partial(bounds.is_open, k), at_most(_SCAN_TICKS, scan))

    def find_colorings(self, bounds: Bounds, replica: int) -> Work[None]:
        """Lower the upper bound by local search, in longer strides while that is easy."""
        core, random = self._core.reader(), random_state(self._seed, 2, replica)
        stride, failures = 1, 0
        while bounds.lower < bounds.upper:
            k = max(bounds.upper - stride, bounds.lower)
            patience = TURN // 2 * _luby(failures + 1)
            attempt = color_core(core, self._cores.size(k), k, patience, random)
            colors = yield from as_long_as(partial(bounds.is_open, k), attempt)
            if colors is not None:
                yield from self._offer_core_colors(bounds, colors)
            if bounds.upper <= k:
                stride, failures = 1 if failures else 2 * stride, 0
            else:
                stride, failures = 1, failures + 1

    def anneal_colorings(self, bounds: Bounds) -> Work[None]:
        """Lower the upper bound by ever slower annealing, until a hard spot shows."""
        core, random = self._core.reader(), random_state(self._seed, 4)
        sweeps = _FIRST_SWEEPS
        while bounds.lower < bounds.upper and core.n > _FRONT:
            k = bounds.upper - 1
            if (yield from color_core(core, _FRONT, k, TURN, random)) is None:
                return  # fewer colors will only make it harder
            while bounds.is_open(k):
                attempt = anneal(core, self._cores.size(k), k, sweeps, random)
                colors = yield from as_long_as(partial(bounds.is_open, k), attempt)
                if colors is not None:
                    yield from self._offer_core_colors(bounds, colors)
                elif bounds.is_open(k):
                    sweeps *= 2

    def find_proofs(self, bounds: Bounds, room: int) -> Work[None]:
        """Raise the lower bound past the clique number, one color at a time."""
        for attempt in count():
            k = bounds.lower
            if k >= bounds.upper:
                return
            work = self._prove(bounds, k, room, random_state(self._seed, 3, attempt))
            yield from as_long_as(partial(bounds.is_open, k), work)

    def _prove(self, bounds: Bounds, k: int, room: int, random: np.ndarray) -> Work[None]:
        verdict = yield from refute(self._core.reader(), self._core_cores, k, room, random)
        if isinstance(verdict, np.ndarray):
            yield from self._offer_core_colors(bounds, verdict)
        elif verdict is not None:
            yield from self._rehearse(bounds, verdict, room)

    def _rehearse(self, bounds: Bounds, witness: Witness, room: int) -> Work[None]:
        """Offer a witness from the core once it passes the very computation that will confirm it.

        That computation often finds a smaller witness, which gets a short trial of its own.
        """
        witness = witness._replace(vertices=np.sort(self._cores.order[witness.vertices]))
        passed, size = None, len(witness.vertices)
        room -= 8 * int(np.minimum(self._graph.degrees()[witness.vertices], size).sum())
        while witness.kind == "subgraph" and room > 0:
            subgraph = yield from induced(self._graph.reader(), witness.vertices)
            trial = decide(subgraph, witness.bound - 1, room)
            verdict = yield from (at_most(_SHRINK_TICKS, trial) if passed else trial)
            if not isinstance(verdict, Witness):
                break
            passed, witness = witness, verdict._replace(vertices=witness.vertices[verdict.vertices])
            if len(witness.vertices) == len(passed.vertices):
                break
        if best := witness if witness.kind == "clique" else passed:
            bounds.offer_witness(best)

    def _offer_core_colors(self, bounds: Bounds, inside: np.ndarray) -> Work[None]:
        order = self._cores.order
        colors = np.full(self._graph.n, -1, np.int32)
        colors[order[: len(inside)]] = inside
        yield from extend(self._graph.reader(), colors, order[len(inside) :], recolor=False)
        bounds.offer_colors(colors)


def _luby(i: int) -> int:
    """Term i of 1, 1, 2, 1, 1, 2, 4, ...: restart lengths that suit any distribution of luck."""
    while i & (i + 1):
        i -= (1 << (i.bit_length() - 1)) - 1
    return (i + 1) // 2
