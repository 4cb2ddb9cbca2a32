"""Peel until what is left fits in memory, and load it: the kernel.

While the threshold is the lower bound, peeling costs no color, and it goes on for as long as a
pass is less work than loading what it removes, however much would fit. Where that does not shrink
the graph fast enough to fit within `MOST_PASSES`, the threshold rises: boldly while the graph is
far too large, and in small steps near the end, so that the kernel is almost as large as it may be.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.run import RunPlan
from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.kernel.graph import BitMatrix, Graph
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.stream.bits import Subset, all_bits
from fastcolor_ooc.stream.blocks import NONE, Block, entries_in
from fastcolor_ooc.stream.degrees import Histogram
from fastcolor_ooc.stream.peel import Core, peel, shed
from fastcolor_ooc.stream.probe import Probe
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import load_lists, load_matrix, scan_induced

MOST_PASSES = 18
_LOAD_COST = 10  # loading an entry and coloring it in memory, against scanning it; measured


class Shrink(NamedTuple):
    threshold: int
    size: GraphSize  # after the pass; the entries are an upper bound


class Reduction(NamedTuple):
    vertices: np.ndarray  # of the kernel, in the whole graph
    blocks: list[Block]  # that hold its rows
    size: GraphSize  # at most
    witness: Witness
    margin_colors: int  # the margin never takes more
    passes: list[Shrink]


def reduce(job: Job, scanner: Scanner, plan: RunPlan, witness: Witness) -> Reduction:
    core = Core(all_bits(scanner.size.vertices), scanner.blocks, scanner.degrees)
    passes: list[Shrink] = []
    threshold, deepest, probe = 0, NONE, Probe(job, scanner)
    removed = 0.0  # the share of the entries that the next pass is expected to remove
    while True:
        size, number = core.degrees.size, len(passes)
        fits = plan.fits(size)
        if fits and size.entries <= budget.BLOCK_ENTRIES:
            break
        if threshold <= witness.bound:
            witness = probe.raise_bound(core, witness, removed)
        if witness.bound > threshold:
            threshold = witness.bound
            removed = max(removed, core.degrees.share_below(threshold))
        pays = removed * size.entries * _LOAD_COST > entries_in(core.blocks)
        if fits and (not pays or threshold > witness.bound or number >= MOST_PASSES):
            break
        if not fits:
            threshold = _next_threshold(plan, core.degrees, threshold, removed, number)
        if not passes:
            core, deepest = shed(job, scanner, threshold)
        done = peel(job, scanner, core, threshold, number)
        job.checkpoint.record(f"margin-{number}", done.logs)
        core, left, deepest = done.core, done.core.degrees.size, max(deepest, done.deepest)
        gone = 2 * done.logged if passes else size.entries - left.entries
        removed = min(1.0, gone / max(1, size.entries))
        passes.append(Shrink(threshold, left))
        job.progress.say(
            f"pass {number + 1}, threshold {threshold:,}: {left.vertices:,} vertices and at most "
            f"{left.entries // 2:,} edges are left"
        )

    vertices = Subset.of_bits(core.live).members()
    return Reduction(vertices, core.blocks, size, witness, deepest + 1, passes)


def load_kernel(scanner: Scanner, plan: RunPlan, reduction: Reduction) -> Graph | BitMatrix:
    parts = scan_induced(scanner, reduction.blocks, reduction.vertices, "load")
    lists = load_lists(parts, reduction.size) if plan.fits_lists(reduction.size) else None
    return lists or load_matrix(parts, len(reduction.vertices))


def _next_threshold(
    plan: RunPlan, degrees: Histogram, threshold: int, removed: float, number: int
) -> int:
    excess, left = plan.excess(degrees.size), MOST_PASSES - number
    # After a pass that removed much, degrees are stale, and the same threshold removes more.
    if left > 1 and removed >= max(0.04, 1 - excess ** (-1 / min(left - 1, 8))):
        return threshold
    goal = max(0.1, 1 - excess ** (-1 / min(left, 4)))
    return next(
        max(least, threshold)
        for least, kept in degrees.levels()
        if plan.fits(kept) or (left > 1 and 2 * (1 - plan.excess(kept) / excess) >= goal)
    )
