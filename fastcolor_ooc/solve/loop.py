"""Run FastColor's Algorithm 1 (Lin, Cai, Luo and Su, 2017) on a graph on disk.

The steps are:

    store --probe, peel--> kernel --search--> kernel colors
               |                                   |
               +--> margin log --replayed--------> colors --verify--> store

The probe finds a first clique, which gives a lower bound. Peeling removes the vertices whose degree
is below a threshold, which starts at that bound and rises if too much is left for the memory. The
kernel is what remains, and is searched in memory. The margin is what was removed, and the replay
colors it in reverse order.

The paper reduces the graph again after each better clique. Here the passes over the disk come
first, and the search goes on reducing in memory. If the whole graph takes more colors than its
kernel, the search turns to `solve.descent`, which works on the graph on disk.
"""

from fastcolor_ooc.base.budget import Budget, GraphSize
from fastcolor_ooc.base.budget.run import RunPlan, adjacency_bytes, total_to_hold
from fastcolor_ooc.base.sizes import size_option
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.solve.descent import Descent
from fastcolor_ooc.solve.farms import color_farms
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.solve.search import KernelSearch
from fastcolor_ooc.solve.settings import Deadline, Settings
from fastcolor_ooc.stream.margin import replay
from fastcolor_ooc.stream.reduce import Peeling
from fastcolor_ooc.stream.scanner import Scanner, TimeUp


def solve(
    job: Job, graph: Scanner, plan: RunPlan, best: Incumbent, settings: Settings, deadline: Deadline
) -> str | None:
    """Improve the coloring and the lower bound in `best`, until they meet or `deadline` passes.

    Return advice on how to do better, or None if the bounds meet. With `settings.max_colors`, stop
    as soon as the bounds show whether that many colors suffice.
    """

    def is_decided() -> bool:
        return best.state.colors is not None and settings.is_decided(best.lower, best.upper)

    if is_decided():
        return None
    peeling = Peeling(job, graph, plan, best.state.start)  # BIS-Rule
    if settings.method == "best":
        color_farms(job, graph, plan, peeling, best)
        if is_decided():
            return None
    reduction = peeling.to_kernel()
    kernel = KernelSearch(job, graph, plan, reduction, best, settings)
    descent = Descent(job, graph, plan, best, settings)
    while True:
        for colors, witness in kernel.run(deadline):  # FindClq, ColorKernel
            coloring = None if colors is None else replay(job, graph, reduction, colors)
            descent.consider(coloring)
            best.offer(coloring, witness)
            del coloring
        if is_decided() or not kernel.margin_costs_colors:  # it cannot if the L-core fits
            break
        try:
            descent.run(deadline, kernel.fewest)
        except TimeUp:
            break

    if best.proved:
        return None
    short_of_memory = settings.time_limit > 0 and kernel.margin_costs_colors and descent.is_cramped
    if short_of_memory and (options := _more_memory(job.budget, plan, graph.size, best, settings)):
        return f"more memory, to search the whole dense part at once: {' '.join(options)}"
    return more_time(settings)


def more_time(settings: Settings) -> str:
    """Return the advice to raise `--time-limit` tenfold, and to a minute at least."""
    return f"more time, such as --time-limit {max(60.0, 10 * settings.time_limit):.0f}"


def _more_memory(
    budget: Budget, plan: RunPlan, size: GraphSize, best: Incumbent, settings: Settings
) -> list[str]:
    """Return the command-line options that would let the search load the whole dense part.

    That part is what peeling had left before its threshold rose above the lower bound. The list is
    empty if the present limits are enough.
    """
    passes = best.state.shrinking
    core = [size, *(left for threshold, left in passes if threshold <= best.lower)][-1]
    options = []
    if (total := total_to_hold(budget, plan, size, core)) > budget.total:
        options.append(f"--memory {size_option(total)}")
    if settings.kernel_memory is not None and settings.kernel_memory < adjacency_bytes(core):
        options.append(f"--kernel-memory {size_option(adjacency_bytes(core))}")
    return options
