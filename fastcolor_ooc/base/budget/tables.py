"""Shares of the memory for matching earlier colors, and for ordering the rows of an export."""

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import Budget, GraphSize
from fastcolor_ooc.base.budget.sort import RankPlan, plan_ranks
from fastcolor_ooc.base.sizes import MIB


def plan_match(memory: Budget, size: GraphSize, color_bytes: int) -> tuple[RankPlan, int]:
    """For matching two stores' vertices: the plan, and how many ranks one table can cover."""
    held = color_bytes * size.vertices
    least = budget.LEAST_WORKING + max(0, held - budget.SMALL_GRAPH_BYTES)
    memory.require(least, "matching the vertices of --previous")
    table = min(budget.LARGEST_MATCH_TABLE, (memory.working - held - 48 * MIB) // (1 + color_bytes))
    return plan_ranks(memory, 24 * MIB, 0), table


def order_frame_bytes(table_bytes: int) -> int:
    """The unit in which sorted runs of rows are read. A merge holds one of each run."""
    runs = 1 + table_bytes // budget.ORDER_RUN_BYTES
    return min(MIB, 2 * budget.ORDER_RUN_BYTES // runs)


def fits_lookup(memory: Budget, vertices: int, label_bytes: int) -> bool:
    """Whether every vertex's label fits, with a color that may be widened and a count."""
    return (label_bytes + 4) * vertices + 32 * MIB <= memory.working


def fits_order(memory: Budget, vertices: int) -> bool:
    """Whether a 4-byte number for each vertex fits, beside 2-byte colors and the buffers."""
    buffers = budget.ARROW_LIBRARY + 2 * budget.ORDER_RUN_BYTES
    return 6 * vertices + buffers <= memory.working
