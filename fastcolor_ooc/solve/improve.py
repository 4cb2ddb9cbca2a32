"""Win back, by passes over the store, the colors that a raised threshold has cost."""

import math
from contextlib import suppress

import numpy as np

from fastcolor_ooc.base.budget import RunPlan
from fastcolor_ooc.base.coloring import Coloring
from fastcolor_ooc.base.machine import release_memory
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.solve.neighborhood import neighborhood_clique
from fastcolor_ooc.solve.repair import Repair
from fastcolor_ooc.solve.settings import Deadline
from fastcolor_ooc.stream.bipartite import two_color
from fastcolor_ooc.stream.scanner import Scanner, TimeUp

PASSES_A_MINUTE = 40  # in all; a longer time limit allows more in proportion
_LAST_CHECKS = 3  # passes that `Incumbent.finish` may need
_FIRST_SHARE = 0.6  # of the passes that are left, for a turn that is not the last


def improve(
    scanner: Scanner, plan: RunPlan, best: Incumbent, deadline: Deadline, seed: int,
    kernel_colors: float, *, last: bool,
) -> None:  # fmt: skip
    """The first of two turns also tests for two colors, and looks for a clique that was lost."""
    release_memory()
    most = PASSES_A_MINUTE * max(1.0, deadline.limit / 60) - _LAST_CHECKS
    passes = most if last else scanner.passes + _FIRST_SHARE * (most - scanner.passes)
    with suppress(TimeUp), scanner.beside(scanner.size):
        if not last and best.lower == 2 and plan.fits_forest(scanner.size.vertices):
            with scanner.until(deadline.at):
                coloring = two_color(scanner)
            best.offer(coloring, None)
            del coloring
        if not last and not best.proved:
            with scanner.until(deadline.at):
                room = plan.matrix_vertices()
                clique = neighborhood_clique(scanner, best.coloring(), best.lower, room)
            best.offer(None, clique)

        # Empty the top color classes: the small ones all at once, and fewer if that fails.
        repair, stride = Repair(scanner, seed + scanner.passes), math.inf
        while not best.proved and stride >= 1 and (left := int(passes - scanner.passes) - 1) >= 1:
            with scanner.until(deadline.at):
                colors, total = best.coloring()
                floor = max(best.lower, min(kernel_colors, total - 1))
                drop = int(max(1, min(stride, total - floor, _small_classes(colors, total))))
                done = repair.within(colors, total - drop, left)
            if done:
                best.offer(Coloring(colors, total - drop), None)
            else:
                stride = drop // 2
            del colors


def _small_classes(colors: np.ndarray, total: int) -> int:
    """How many of the top colors hold a thousandth of the vertices at most, together."""
    sizes = Coloring(colors, total).class_sizes()
    return int(np.count_nonzero(np.cumsum(sizes[::-1]) <= len(colors) // 1000))
