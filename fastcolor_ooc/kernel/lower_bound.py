"""Raise the lower bound of a graph in memory: the proving jobs of `--method best`.

A witness is a clique, or a subgraph that a SAT solver proves to need a number of colors. The jobs
work on the core, the dense part of the graph, which is split into spots that few edges join. A ball
is a small subgraph around one vertex. `room` is the memory that a job may use, in bytes.
"""

from functools import partial

import numpy as np

from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.run import search_bytes
from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.kernel.balls import scan_balls
from fastcolor_ooc.kernel.best import OrderedCore
from fastcolor_ooc.kernel.bounds import Bounds
from fastcolor_ooc.kernel.clique import MAX_SAMPLES, find_clq
from fastcolor_ooc.kernel.graph import Adjacency, induced
from fastcolor_ooc.kernel.max_clique import max_clique
from fastcolor_ooc.kernel.proof import Verdict, decide, refute
from fastcolor_ooc.kernel.work import TIME_SLICE, Work, as_long_as, at_most, random_state

# Random cliques get a short turn, so that the exact search starts soon.
_SAMPLING_OPS = 4 * TIME_SLICE
# For each k; a scan of all balls of a large core would delay the other jobs.
_SCAN_OPS = 64 * TIME_SLICE
_FIRST_PROOF_OPS = 4 * TIME_SLICE  # doubles on each try, so a value that is too low costs little
_SHRINK_OPS = 2 * TIME_SLICE  # a smaller witness is only a convenience, so its trial is short
_RANKING_OPS = 128  # the cost of ranking one spot, in Python
_MOST_BALL_COLORS = 16
"""With more colors, witnesses outgrow the balls, and the scan only delays the other jobs."""


def find_cliques(core: OrderedCore, bounds: Bounds, room: int) -> Work[None]:
    """Raise the lower bound in `bounds` to the clique number, and then look for small witnesses."""

    def offer(clique: np.ndarray) -> None:
        bounds.offer_clique(core.order[clique])

    graph, random = core.graph.reader(), random_state(core.seed, 1)
    offer((yield from find_clq(graph, bounds.lower, MAX_SAMPLES, random, _SAMPLING_OPS)))
    yield from max_clique(graph, core.cores.earlier, lambda: bounds.lower, offer, room)
    yield from _scan_balls(core, bounds, room)


def _scan_balls(core: OrderedCore, bounds: Bounds, room: int) -> Work[None]:
    """Look for a witness in a ball around every vertex of the core.

    This complements `find_proofs`, which stays near one clique of each spot.
    """
    graph, random = core.graph.reader(), random_state(core.seed, 5)

    def examine(vertices: np.ndarray, ball: Adjacency) -> Work[None]:
        verdict = yield from at_most(TIME_SLICE, decide(ball, k, room))
        if isinstance(verdict, Witness):
            inside = verdict._replace(vertices=vertices[verdict.vertices])
            yield from _rehearse(core, bounds, inside, room)

    k = 0
    while k < bounds.lower <= _MOST_BALL_COLORS:
        k = bounds.lower
        scan = scan_balls(graph, core.cores.size(k), k, random, examine)
        yield from as_long_as(partial(bounds.is_open, k), at_most(_SCAN_OPS, scan))


def find_proofs(core: OrderedCore, bounds: Bounds, room: int) -> Work[None]:
    """Raise the lower bound in `bounds` by one color at a time, with proofs by the SAT solver."""
    random = random_state(core.seed, 3)
    while (k := bounds.lower) < bounds.upper:
        yield from as_long_as(partial(bounds.is_open, k), _prove(core, bounds, k, room, random))


def _prove(core: OrderedCore, bounds: Bounds, k: int, room: int, random: np.ndarray) -> Work[None]:
    """Ask the SAT solver whether `k` colors suffice, until `bounds` has the answer.

    The question is put to the whole core, and to each spot that is small enough to copy. The effort
    on each doubles from try to try, and a spot that proves colorable is not tried again.
    """
    whole = len(core.spots)
    most_bytes = min(room, _copy_bytes(core, core.cores.order)) // 2
    small = [i for i, spot in enumerate(core.spots) if _copy_bytes(core, spot) <= most_bytes]
    efforts = dict.fromkeys([*small, whole], _FIRST_PROOF_OPS)
    while bounds.is_open(k):
        chosen = _most_promising(
            efforts, [i if i in efforts else whole for i in bounds.unsolved.spots]
        )
        yield _RANKING_OPS * len(efforts)
        if chosen == whole:
            proof = refute(core.graph.reader(), core.cores, k, room, random)
        else:
            proof = _decide_spot(core, core.spots[chosen], k, room)
        verdict = yield from (at_most(efforts[chosen], proof) if len(efforts) > 1 else proof)
        efforts[chosen] *= 2
        if isinstance(verdict, Witness):
            yield from _rehearse(core, bounds, verdict, room)
        elif verdict is not None and chosen == whole:
            yield from core.offer_colors(bounds, verdict)
        elif verdict is not None:
            del efforts[chosen]


def _most_promising(efforts: dict[int, int], suspects: list[int]) -> int:
    """Return the spot to try next, given the effort that each spot's next try would get.

    Spots are ranked with the `suspects` first, and over time the spot of rank r gets an r-th of the
    effort of the first.
    """
    ranks = {i: rank for rank, i in enumerate(dict.fromkeys([*suspects, *efforts]), 1)}
    return min(efforts, key=lambda i: efforts[i] * ranks[i])


def _copy_bytes(core: OrderedCore, vertices: np.ndarray) -> int:
    return search_bytes(GraphSize(len(vertices), core.graph.entries_of(vertices)))


def _decide_spot(core: OrderedCore, spot: np.ndarray, k: int, room: int) -> Work[Verdict]:
    subgraph = yield from induced(core.graph.reader(), spot)
    verdict = yield from decide(subgraph, k, room - _copy_bytes(core, spot))
    if isinstance(verdict, Witness):
        return verdict._replace(vertices=spot[verdict.vertices])
    return verdict


def _rehearse(core: OrderedCore, bounds: Bounds, witness: Witness, room: int) -> Work[None]:
    """Offer `witness` to `bounds`, if the computation that will later verify it succeeds now.

    `witness` is numbered as in the core. That computation often finds a smaller witness, which
    replaces the first if it passes a short trial of its own.
    """
    witness = witness._replace(vertices=np.sort(core.order[witness.vertices]))
    passed, size = None, len(witness.vertices)
    room -= 8 * int(np.minimum(core.kernel.degrees()[witness.vertices], size).sum())
    while witness.kind == "subgraph" and room > 0:
        subgraph = yield from induced(core.kernel.reader(), witness.vertices)
        trial = decide(subgraph, witness.bound - 1, room)
        verdict = yield from (at_most(_SHRINK_OPS, trial) if passed else trial)
        if not isinstance(verdict, Witness):
            break
        passed, witness = witness, verdict._replace(vertices=witness.vertices[verdict.vertices])
        if len(witness.vertices) == len(passed.vertices):
            break
    if best := witness if witness.kind == "clique" else passed:
        bounds.offer_witness(best)
