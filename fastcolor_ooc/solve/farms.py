"""Solve the link farms of a graph on disk, before its kernel is loaded or the threshold rises.

    core --find, solve--> farms, witness --peel at the new bound--> core --combine--> core colors

Only the farms' complements and the edges outside the farms are ever in memory. If a gap is left,
the general search starts from the bounds that were reached here.
"""

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget.run import RunPlan
from fastcolor_ooc.base.coloring import Coloring
from fastcolor_ooc.base.machine import release_memory
from fastcolor_ooc.kernel.farms.combine import combine, within
from fastcolor_ooc.kernel.farms.solve import Farm, SolvedFarms, solve_farms
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.stream.farms import choose_candidates, stream_from_disk
from fastcolor_ooc.stream.margin import replay
from fastcolor_ooc.stream.reduce import Peeling
from fastcolor_ooc.stream.scanner import Scanner

_LEAST_DEGREE = 48  # smaller farms are left to the regions; this spares sparse graphs two passes
_SMALL_CORE_BLOCKS = 8  # a core of so many blocks that fits is quickly loaded, and solved there


def color_farms(
    job: Job, scanner: Scanner, plan: RunPlan, peeling: Peeling, best: Incumbent
) -> None:
    """Offer `best` the bounds that farms give. `peeling` advances, but never costs a color."""
    peeling.to_core()
    if not _may_hold_farms(plan, peeling):
        return
    farms, witness = job.once("farms", lambda: _solve(scanner, plan, peeling))
    if witness:
        job.progress.say(f"a link farm needs {witness.bound:,} colors")
        peeling.raise_bound(witness)
    if not farms or peeling.size.vertices > plan.farm_vertices:
        return
    core = job.once("farm-colors", lambda: _color_core(scanner, plan, peeling, farms))
    if core is None:
        return
    reduction, coloring = peeling.reduction(), None
    best.state.shrinking, best.state.kernel = reduction.passes, reduction.size
    if core.total < best.upper:
        coloring = replay(job, scanner, reduction, core.colors)
    best.offer(coloring, reduction.witness)


def _may_hold_farms(plan: RunPlan, peeling: Peeling) -> bool:
    """Return whether the core is worth passes, and has enough vertices of high degree."""
    size, least = peeling.size, max(_LEAST_DEGREE, peeling.witness.bound)
    if plan.fits(size) and size.entries <= _SMALL_CORE_BLOCKS * budget.BLOCK_ENTRIES:
        return False
    levels = peeling.core.degrees.levels()
    return [above for degree, above in levels if degree <= least][-1].vertices > least


def _solve(scanner: Scanner, plan: RunPlan, peeling: Peeling) -> SolvedFarms:
    """Return the core's farms and their best witness, in the numbering of the whole graph."""
    core, lower = peeling.core, peeling.witness.bound
    least = max(_LEAST_DEGREE, lower)
    vertices, degrees = choose_candidates(scanner, core, least, plan.farm_vertices)
    rows = stream_from_disk(scanner, core.blocks, vertices)
    release_memory()
    with scanner.beside(peeling.size):
        solved = solve_farms(rows, degrees, lower, plan.farm_bytes, plan.spare_bytes)
    return solved.renumbered(vertices)


def _color_core(
    scanner: Scanner, plan: RunPlan, peeling: Peeling, farms: list[Farm]
) -> Coloring | None:
    """Return a coloring of the core, or None if too many of its edges lie outside the farms."""
    core = peeling.reduction()
    rows = stream_from_disk(scanner, core.blocks, core.vertices)
    release_memory()
    with scanner.beside(core.size):
        return combine(rows, within(farms, core.vertices), core.witness.bound, plan.farm_bytes)
