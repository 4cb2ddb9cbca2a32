"""Peel until what is left fits in memory, and load it: the kernel.

While the threshold is the lower bound, peeling costs no color. Where that does not shrink the
graph fast enough to fit within `MOST_PASSES`, the threshold rises: boldly while the graph is far
too large, and in small steps near the end, so that the kernel is almost as large as it may be.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import GraphSize, RunPlan
from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.kernel.graph import BitMatrix, Graph
from fastcolor_ooc.runtime.checkpoint import Checkpoint
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import Spill
from fastcolor_ooc.stream.bits import Subset, all_bits
from fastcolor_ooc.stream.blocks import Block
from fastcolor_ooc.stream.degrees import Histogram
from fastcolor_ooc.stream.peel import Core, peel
from fastcolor_ooc.stream.probe import probe
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import load_lists, load_matrix, scan_induced

MOST_PASSES = 18
_PROBES = 3
_WORTHWHILE = 0.3  # of the entries: a pass that removes this share is cheaper than loading them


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
    size = scanner.size
    core = Core(all_bits(size.vertices), scanner.blocks, scanner.degrees)
    passes: list[Shrink] = []
    threshold = margin_colors = 0
    removed = 0.0  # the share of the entries that the last pass removed
    while True:
        size, number = core.degrees.size, len(passes)
        fits = plan.fits(size)
        if fits and size.entries <= budget.BLOCK_ENTRIES:
            break
        if number < _PROBES:
            witness = probe(scanner, core.blocks, witness, number)
        if witness.bound > threshold:
            threshold = witness.bound
            removed = max(removed, _share_below(core.degrees, threshold))
        if fits and (removed < _WORTHWHILE or threshold > witness.bound or number >= MOST_PASSES):
            break
        if not fits:
            threshold = _next_threshold(plan, core.degrees, threshold, removed, number)
        done = peel(job, scanner, core, threshold, number)
        job.checkpoint.record(f"margin-{number}", done.logs)
        core, left = done.core, done.core.degrees.size
        removed = min(1.0, 2 * done.logged / max(1, size.entries))
        margin_colors = max(margin_colors, done.deepest + 1 if done.logs else 0)
        passes.append(Shrink(threshold, left))
        job.progress.say(
            f"pass {number + 1}, threshold {threshold:,}: {left.vertices:,} vertices and at most "
            f"{left.entries // 2:,} edges are left"
        )

    vertices = Subset.of_bits(core.live).members()
    return Reduction(vertices, core.blocks, size, witness, margin_colors, passes)


def load_kernel(scanner: Scanner, plan: RunPlan, reduction: Reduction) -> Graph | BitMatrix:
    parts = scan_induced(scanner, reduction.blocks, reduction.vertices, "load")
    lists = load_lists(parts, reduction.size) if plan.fits_lists(reduction.size) else None
    return lists or load_matrix(parts, len(reduction.vertices))


def margin_logs(checkpoint: Checkpoint, reduction: Reduction) -> Iterator[Spill]:
    """From the last removal to the first."""
    for number in reversed(range(len(reduction.passes))):
        yield from reversed(checkpoint.recall(f"margin-{number}"))


def _share_below(degrees: Histogram, threshold: int) -> float:
    """Of the entries, about how many go with the vertices below `threshold`."""
    kept = next((size for least, size in degrees.levels() if least >= threshold), GraphSize(0, 0))
    return min(1.0, 2 * (1 - kept.entries / max(1, degrees.size.entries)))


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
