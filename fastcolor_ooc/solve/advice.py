"""What would most likely narrow the gap that a run has left."""

from fastcolor_ooc.base.budget import Budget, GraphSize
from fastcolor_ooc.base.budget.run import RunPlan, adjacency_bytes, total_to_hold
from fastcolor_ooc.base.sizes import size_option
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.solve.settings import Settings


def advise(
    budget: Budget, plan: RunPlan, size: GraphSize, best: Incumbent, settings: Settings,
    margin_costs_colors: bool,
) -> str | None:  # fmt: skip
    """Memory, if the margin still takes more colors than the kernel. Otherwise time.

    The amount holds what was left before the threshold rose above the lower bound.
    """
    if best.proved:
        return None
    passes = best.state.shrinking
    core = [size, *(left for threshold, left in passes if threshold <= best.lower)][-1]
    options = []
    if settings.time_limit and margin_costs_colors:
        if (total := total_to_hold(budget, plan, size, core)) > budget.total:
            options.append(f"--memory {size_option(total)}")
        if settings.kernel_memory is not None and settings.kernel_memory < adjacency_bytes(core):
            options.append(f"--kernel-memory {size_option(adjacency_bytes(core))}")
    if options:
        return f"more memory, to search the whole core at once: {' '.join(options)}"
    return f"more time, such as --time-limit {max(60.0, 10 * settings.time_limit):.0f}"
