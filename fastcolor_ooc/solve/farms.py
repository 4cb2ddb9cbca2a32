"""Solve the link farms of a graph on disk, before the general search begins.

A link farm is a set of vertices that are nearly all adjacent. Its complement, the few edges that it
lacks, gives its coloring and a witness: a clique or subgraph that proves a lower bound. Peeling
removes vertices of degree below the lower bound, and the core is what remains. The steps are:

1. Find and solve the farms in the core.
2. Peel again at the new lower bound.
3. Combine the farms' colorings into a coloring of the smaller core.

Only the farms' complements and the edges outside the farms are ever in memory. If the bounds do not
meet, the general search starts from those that were reached here.
"""

from collections.abc import Iterator

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.run import RunPlan
from fastcolor_ooc.base.coloring import Coloring
from fastcolor_ooc.base.machine import release_memory
from fastcolor_ooc.kernel.farms.batches import RowBatch
from fastcolor_ooc.kernel.farms.combine import combine, within
from fastcolor_ooc.kernel.farms.find import LARGE_FARM, find_farms
from fastcolor_ooc.kernel.farms.solve import Farm, SolvedFarms, solve_farms
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.stream.farms import choose_candidates, stream_from_disk
from fastcolor_ooc.stream.margin import replay
from fastcolor_ooc.stream.reduce import Peeling, Reduction
from fastcolor_ooc.stream.scanner import Scanner

# Farms are sought before any peeling if one farm could hold this share of the entries. That share
# was measured as 0.05 in a crawl without farms, and 0.27 with them.
_LARGE_SHARE = 1 / 8
# A core of at most this many blocks that fits in memory is quickly loaded, and solved there.
_SMALL_CORE_BLOCKS = 8


def color_farms(
    job: Job, scanner: Scanner, plan: RunPlan, peeling: Peeling, best: Incumbent
) -> None:
    """Solve the graph's link farms, and offer the coloring and the witness to the incumbent `best`.

    This advances `peeling`, but only by passes at the lower bound, which cannot cost a color.
    """
    farms = _seek_farms(job, scanner, plan, peeling)
    if not farms or peeling.size.vertices > plan.farm_vertices:
        return
    reduction, coloring = peeling.reduction(), None
    core, size = job.once("farm-colors", lambda: _color_core(scanner, plan, reduction, farms))
    if core is None:
        return
    best.state.shrinking, best.state.kernel = reduction.passes, size
    if reduction.witness.kind == "subgraph":  # a clique is checked in the coloring's own pass
        best.offer(None, reduction.witness)
    if core.total < best.upper:
        coloring = replay(job, scanner, reduction, core.colors)
    best.offer(coloring, reduction.witness)


def _seek_farms(job: Job, scanner: Scanner, plan: RunPlan, peeling: Peeling) -> list[Farm]:
    """Find and solve the farms, peel at the lower bound that they give, and return them.

    Farms that are too small to need more colors than the lower bound are left out.
    """

    def attempt(name: str, least_degree: int) -> list[Farm]:
        size, least = peeling.size, max(LARGE_FARM, peeling.witness.bound, least_degree)
        is_small = plan.fits(size) and size.entries <= _SMALL_CORE_BLOCKS * budget.BLOCK_ENTRIES
        if is_small or peeling.core.degrees.h_index() < least:
            return []
        farms, witness = job.once(name, lambda: _solve(scanner, plan, peeling, least))
        if witness:
            job.progress.say(f"a dense spot needs {witness.bound:,} colors")
        if farms:
            peeling.raise_bound(witness or peeling.witness)
        return farms

    # No clique has more than h + 1 vertices. If a farm of that size would be a large part of the
    # graph, peeling at the first, weak bound would be slow and remove little, so farms come first.
    h = scanner.degrees.h_index()
    if h * h >= _LARGE_SHARE * scanner.size.entries:
        farms = attempt("large-farms", h // 2)
        if farms and peeling.witness.bound >= h // 2:
            return farms
    peeling.to_core()
    return attempt("farms", 0)


def _solve(scanner: Scanner, plan: RunPlan, peeling: Peeling, least: int) -> SolvedFarms:
    """Return the farms among the core's vertices of degree `least` or more, and their witness."""
    core, lower = peeling.core, peeling.witness.bound
    vertices, degrees = choose_candidates(scanner, core, least, plan.farm_vertices)
    rows = stream_from_disk(scanner, core.blocks, vertices)
    release_memory()
    with scanner.beside(peeling.size):
        found = find_farms(rows, degrees, least)
        solved = solve_farms(rows, found, lower, plan.farm_bytes, plan.spare_bytes)
    return solved.renumbered(vertices)


def _color_core(
    scanner: Scanner, plan: RunPlan, core: Reduction, farms: list[Farm]
) -> tuple[Coloring | None, GraphSize]:
    """Return a coloring of the core, and the core's exact size.

    The coloring is None if too many edges lie outside the farms.
    """
    rows, entries = stream_from_disk(scanner, core.blocks, core.vertices), 0

    def read_and_count(wanted: np.ndarray) -> Iterator[RowBatch]:
        nonlocal entries
        for batch in rows.read(wanted):
            entries += int(batch.starts[-1] - batch.starts[0])
            yield batch

    release_memory()
    with scanner.beside(core.size):
        counted, farms = rows._replace(read=read_and_count), within(farms, core.vertices)
        coloring = combine(counted, farms, core.witness.bound, plan.farm_bytes)
    return coloring, GraphSize(rows.n, entries)
