"""FastColor's Algorithm 1 (Lin, Cai, Luo and Su, 2017), for a graph on disk.

    store --probe, peel--> kernel --search--> kernel colors
               |                                   |
               +--> margin log --replayed--------> colors --verify--> store

The paper reduces again after each better clique. Here the passes over the disk come first, and
the search goes on reducing in memory.
"""

from fastcolor_ooc.base.budget.run import RunPlan
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.solve.advice import advise
from fastcolor_ooc.solve.descent import Descent
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.solve.search import KernelSearch
from fastcolor_ooc.solve.settings import Deadline, Settings
from fastcolor_ooc.stream.margin import replay
from fastcolor_ooc.stream.reduce import reduce
from fastcolor_ooc.stream.scanner import Scanner


def solve(
    job: Job, graph: Scanner, plan: RunPlan, best: Incumbent, settings: Settings
) -> str | None:
    """Narrow the bounds in `best`. Returns advice, if a gap is left."""
    if best.proved:
        return None
    reduction = reduce(job, graph, plan, best.state.start)  # BIS-Rule
    deadline = Deadline(job.progress.clock, settings.time_limit)
    search = KernelSearch(job, graph, plan, reduction, best, settings)
    descent = Descent(job, graph, plan, best, settings)
    while not search.over:
        for colors, witness in search.run(deadline):  # FindClq, ColorKernel
            coloring = None if colors is None else replay(job, graph, reduction, colors)
            descent.consider(coloring)
            best.offer(coloring, witness)
            del coloring
        if search.margin_costs_colors:  # only if the L-core did not fit
            descent.run(deadline, search.fewest)  # the same search, a region at a time
    return advise(job.budget, plan, graph.size, best, settings, search.margin_costs_colors)
