"""FastColor's Algorithm 1 (Lin, Cai, Luo and Su, 2017), for a graph on disk.

    store --probe, peel--> kernel --search--> kernel colors
               |                                   |
               +--> margin log --replayed--------> colors --verify--> store

The paper reduces again after each better clique. Here the passes over the disk come first, and
the search goes on reducing in memory.
"""

from fastcolor_ooc.base.budget import RunPlan
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.solve.improve import improve
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.solve.search import KernelSearch
from fastcolor_ooc.solve.settings import Deadline, Settings
from fastcolor_ooc.stream.margin import replay
from fastcolor_ooc.stream.reduce import reduce
from fastcolor_ooc.stream.scanner import Scanner


def solve(job: Job, graph: Scanner, plan: RunPlan, best: Incumbent, settings: Settings) -> None:
    if best.proved:
        return
    reduction = reduce(job, graph, plan, best.state.start)  # BIS-Rule
    deadline = Deadline(job.progress.clock, settings.time_limit)
    search = KernelSearch(job, graph, plan, reduction, best, settings)
    while not search.over:
        for colors, witness in search.run(deadline):  # FindClq, ColorKernel
            best.offer(None if colors is None else replay(job, graph, reduction, colors), witness)
        if search.margin_costs_colors:  # only if the L-core did not fit
            improve(graph, plan, best, deadline, settings.seed, search.fewest, last=search.over)
