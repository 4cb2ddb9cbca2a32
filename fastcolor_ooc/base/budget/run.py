"""Shares of the memory for a run: the vertices, the blocks and the kernel while coloring, and the
tables that match earlier colors and order an export."""

import math
from dataclasses import replace
from typing import NamedTuple

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import Budget, GraphSize
from fastcolor_ooc.base.budget.sort import RankPlan, plan_ranks
from fastcolor_ooc.base.sizes import MIB

SMALL_COMPONENT = 64
"""The most vertices of a component of a farm's complement that is put to the SAT solver.

The search and `verify` must agree on this. The solver seldom settles a larger dense graph.
"""


class RunPlan(NamedTuple):
    """Shares of the working memory while coloring."""

    kernel_bytes: int  # for the kernel and the search's copies of it
    adjacency_bytes: int  # for the kernel alone
    spare_bytes: int  # for solvers and tables
    block_bytes: int
    held_bytes: int  # for colors, live bits and the records of blocks

    def fits_lists(self, size: GraphSize) -> bool:
        """Whether a graph of this size fits as adjacency lists."""
        return self.excess(size) <= 1

    def fits_matrix(self, vertices: int) -> bool:
        matrix = vertices * -(-vertices // 64) * 8
        whole = 3 * matrix + budget.KERNEL_VERTEX_BYTES * vertices
        return whole <= self.kernel_bytes and matrix <= self.adjacency_bytes

    def fits(self, size: GraphSize) -> bool:
        return self.fits_lists(size) or self.fits_matrix(size.vertices)

    def excess(self, size: GraphSize) -> float:
        """By what factor the graph must shrink to fit as lists."""
        adjacency = adjacency_bytes(size)
        shares = search_bytes(size) / self.kernel_bytes, adjacency / max(1, self.adjacency_bytes)
        return max(*shares, max(size) / (2**31 - 1))

    @property
    def farm_vertices(self) -> int:
        """The most vertices among which farms are sought on disk, in half the kernel's room."""
        return self.kernel_bytes // 2 // budget.KERNEL_VERTEX_BYTES

    @property
    def farm_bytes(self) -> int:
        """The other half: for the farms' complements, and then for the edges outside the farms."""
        return min(self.kernel_bytes // 2, self.adjacency_bytes)

    def fits_forest(self, vertices: int) -> bool:
        """Whether a union-find forest, of 5 bytes a vertex, fits in the kernel's place."""
        return 5 * vertices <= self.kernel_bytes + self.spare_bytes

    def entries_to_confirm(self, vertices: int, entry_bytes: int) -> int:
        """Return how many entries fit beside the vertices of a witness that is proved again."""
        room = max(0, self.kernel_bytes - budget.KERNEL_VERTEX_BYTES * vertices)
        return min(vertices**2, room // entry_bytes, 2**31 - 1)

    def taken_by(self, kernel: GraphSize) -> int:
        """What the search of a kernel that fits may hold."""
        return min(self.kernel_bytes, search_bytes(kernel)) + self.spare_bytes

    def with_colors(self, memory: Budget, size: GraphSize, width: int) -> "RunPlan":
        """The plan for colors of so many bytes, or a refusal. See `plan_run`."""
        # Only a cap spreads a graph over more colors than its edges could need. Such a graph has so
        # few edges that the kernel's share has room for the wider colors.
        held = max(self.held_bytes, _held_bytes(size, min(width, _widest_color(size))))
        needed = held + self.kernel_bytes + self.spare_bytes + self.block_bytes
        if needed > memory.working:
            enough = least_working(size, self.block_bytes - budget.BLOCK_BYTES)
            memory.require(max(needed, enough), f"colors of {width} bytes")
        return self._replace(held_bytes=held)

    def threads(self, memory: Budget, taken: int) -> int:
        """How many blocks can be worked on at once, beside `taken` bytes."""
        return memory.threads_for(self.block_bytes, self.held_bytes + taken)


def adjacency_bytes(size: GraphSize) -> int:
    return 4 * size.entries + 8 * size.vertices


def search_bytes(size: GraphSize) -> int:
    return budget.KERNEL_ENTRY_BYTES * size.entries + budget.KERNEL_VERTEX_BYTES * size.vertices


def _held_bytes(size: GraphSize, width: int) -> int:
    """With colors of `width` bytes."""
    blocks = size.entries // budget.BLOCK_ENTRIES + size.vertices // budget.BLOCK_ROWS
    return (
        8 * width + budget.VERTEX_BITS
    ) * size.vertices // 8 + budget.BLOCK_RECORD_BYTES * blocks


def _widest_color(size: GraphSize) -> int:
    """In bytes. A coloring needs no two colors that no edge joins."""
    colors = min(size.vertices, math.isqrt(size.entries) + 1) + budget.STRIPES
    return 1 if colors < 2**8 else 2 if colors < 2**16 else 4


def foreign_read_bytes(chunk_bytes: int) -> int:
    """zarr holds a chunk packed, unpacked and copied, and a block may need wider entries."""
    return budget.ZARR_LIBRARY + 3 * chunk_bytes + 8 * budget.BLOCK_ENTRIES


def share_spare(spare_bytes: int, vertices: int, threads: int) -> tuple[int, int, int]:
    """How many local searches a kernel gets, and the bytes for its cliques and for its proofs."""
    replica = MIB + 64 * vertices
    extra = max(0, min(threads - 2, spare_bytes // 4 // replica))
    room = spare_bytes - extra * replica
    return 1 + extra, room // 8, room - room // 8


def least_working(size: GraphSize, chunk_bytes: int = 0, width: int | None = None) -> int:
    """The working memory to color, verify or export a store, with colors of `width` bytes or
    else with any. `chunk_bytes` is what a store written by other software adds to each read."""
    held = _held_bytes(size, width or _widest_color(size))
    kernel = 0 if width else size.vertices // 4  # so that a large graph gets more than a small one
    more = chunk_bytes + max(0, held + kernel - budget.SMALL_GRAPH_BYTES)
    return budget.LEAST_WORKING + -(-more // MIB) * MIB


def require_graph(memory: Budget, size: GraphSize, chunk_bytes: int, width: int) -> None:
    """Refuse a budget with no room for colors of `width` bytes, and name one that holds any."""
    if (needed := least_working(size, chunk_bytes, width)) > memory.working:
        enough = max(needed, least_working(size, chunk_bytes))
        memory.require(enough, f"a graph of {size.vertices:,} vertices")


def require_cliques(memory: Budget, size: GraphSize, chunk_bytes: int, members: int) -> None:
    """Refuse a budget with no room for a saved witness of disjoint cliques with so many members."""
    beyond = budget.CLIQUE_MEMBER_BYTES * members - 2 * budget.LEAST_SPARE
    if beyond > 0:
        needed = least_working(size, chunk_bytes) + -(-beyond // MIB) * MIB
        memory.require(needed, f"the saved witness of {members:,} vertices")


def plan_run(
    memory: Budget, size: GraphSize, chunk_bytes: int = 0, kernel_memory: int | None = None
) -> RunPlan:
    """From `least_working` up, there is room for the widest colors. Below it, the plan counts on
    one byte for each, and the kernel gets no more than it would there."""
    require_graph(memory, size, chunk_bytes, 1)
    enough, block = least_working(size, chunk_bytes), budget.BLOCK_BYTES + chunk_bytes
    widest = _held_bytes(size, _widest_color(size))
    held = widest if memory.working >= enough else _held_bytes(size, 1)
    free = min(memory.working - held, max(memory.working, enough) - widest)
    blocks = max(block, min(free // 3, 2 * block), free // 8)
    spare = max(budget.LEAST_SPARE, (free - blocks) // 4)
    kernel = free - blocks - spare
    adjacency = kernel if kernel_memory is None else min(kernel, kernel_memory)
    return RunPlan(kernel, adjacency, spare, block, held)


def total_to_hold(memory: Budget, plan: RunPlan, size: GraphSize, core: GraphSize) -> int:
    """A `--memory`, at most a tenth too large, under which this core of the graph is loaded."""
    core = GraphSize(*(min(count, 2**31 - 1) for count in core))
    while not plan_run(memory, size, plan.block_bytes - budget.BLOCK_BYTES).fits(core):
        memory = replace(memory, total=memory.total * 11 // 10)
    return memory.total


def arrow_share(memory: Budget, size: GraphSize, chunk_bytes: int) -> int:
    """For a run that reads Parquet first: pyarrow stays loaded, and the kernel makes room."""
    room = max(0, memory.working - least_working(size, chunk_bytes))
    return min(budget.ARROW_LIBRARY, room)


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
