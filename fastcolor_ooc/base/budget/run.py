"""Plan the memory for coloring a graph, for matching earlier colors, and for sorting an export.

The *working memory* is the budget less a fixed base for Python and the libraries. It holds:
- The colors, and a few bits for each vertex.
- *Blocks*: pieces of the graph that are read from disk, one for each thread.
- The *kernel*: the hard part of the graph, which is loaded and searched in memory.
- *Spare* memory, for the solvers and tables of that search.

An *entry* is one neighbor in an adjacency list. A *farm* is a set of vertices that nearly all link
to each other, and its *complement* is the graph of the missing links. A *witness* is the set of
vertices that proves a lower bound. An argument `chunk_bytes` is the extra memory for reading a
store that other software wrote.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import Budget, GraphSize
from fastcolor_ooc.base.budget.sort import RankPlan, plan_ranks
from fastcolor_ooc.base.sizes import MIB

SMALL_COMPONENT = 64
"""The SAT solver gets a component of a farm's complement only up to this many vertices.

The search and `verify` must agree on this. The solver seldom settles a larger dense graph.
"""


class RunPlan(NamedTuple):
    """The bytes of working memory that each part of a run may use."""

    kernel_bytes: int  # for the kernel and the search's copies of it
    adjacency_bytes: int  # the limit for the kernel's adjacency, without those copies
    spare_bytes: int  # for solvers and tables
    block_bytes: int  # for each thread that reads blocks
    held_bytes: int  # for colors, live bits and the records of blocks

    def fits_lists(self, size: GraphSize) -> bool:
        """Return whether a graph of this `size` can be the kernel, stored as adjacency lists."""
        return self.excess(size) <= 1

    def fits_matrix(self, vertices: int) -> bool:
        """Return whether a graph of this many `vertices` can be the kernel, as a bit matrix."""
        matrix = vertices * -(-vertices // 64) * 8
        whole = 3 * matrix + budget.KERNEL_VERTEX_BYTES * vertices
        return whole <= self.kernel_bytes and matrix <= self.adjacency_bytes

    def fits(self, size: GraphSize) -> bool:
        return self.fits_lists(size) or self.fits_matrix(size.vertices)

    def excess(self, size: GraphSize) -> float:
        """Return the factor by which a graph of this `size` is too large to load as lists.

        A value of 1 or less means that it fits.
        """
        adjacency = adjacency_bytes(size)
        shares = search_bytes(size) / self.kernel_bytes, adjacency / max(1, self.adjacency_bytes)
        return max(*shares, max(size) / (2**31 - 1))

    @property
    def farm_vertices(self) -> int:
        """Return how many vertices the search for farms can track in half of the
        kernel's memory.
        """
        return self.kernel_bytes // 2 // budget.KERNEL_VERTEX_BYTES

    @property
    def farm_bytes(self) -> int:
        """Return the bytes for the farms' complements, and later for the edges outside the farms.

        That is the half of the kernel's memory that `farm_vertices` leaves.
        """
        return min(self.kernel_bytes // 2, self.adjacency_bytes)

    def fits_forest(self, vertices: int) -> bool:
        """Return whether a union-find forest of 5 bytes a vertex fits, while no kernel
        is loaded.
        """
        return 5 * vertices <= self.kernel_bytes + self.spare_bytes

    def entries_to_confirm(self, vertices: int, entry_bytes: int) -> int:
        """Return how many entries of `entry_bytes` each can be loaded to check a witness again.

        `vertices` is the size of the witness.
        """
        room = max(0, self.kernel_bytes - budget.KERNEL_VERTEX_BYTES * vertices)
        return min(vertices**2, room // entry_bytes, 2**31 - 1)

    def taken_by(self, kernel: GraphSize) -> int:
        """Return the most bytes that the search of a loaded `kernel` of this size may use."""
        return min(self.kernel_bytes, search_bytes(kernel)) + self.spare_bytes

    def with_colors(self, memory: Budget, size: GraphSize, width: int) -> "RunPlan":
        """Return this plan with room for colors of `width` bytes each, or raise `BudgetError`."""
        # Only `--max-colors` spreads a graph over more colors than its edges could need. Such a
        # graph has so few edges that the kernel's share has room for the wider colors.
        held = max(self.held_bytes, _held_bytes(size, min(width, _widest_color(size))))
        needed = held + self.kernel_bytes + self.spare_bytes + self.block_bytes
        if needed > memory.working:
            enough = least_working(size, self.block_bytes - budget.BLOCK_BYTES)
            memory.require(max(needed, enough), f"colors of {width} bytes")
        return self._replace(held_bytes=held)

    def threads(self, memory: Budget, taken: int) -> int:
        """Return how many threads can each hold a block, while `taken` bytes are in other use."""
        return memory.threads_for(self.block_bytes, self.held_bytes + taken)


def adjacency_bytes(size: GraphSize) -> int:
    return 4 * size.entries + 8 * size.vertices


def search_bytes(size: GraphSize) -> int:
    return budget.KERNEL_ENTRY_BYTES * size.entries + budget.KERNEL_VERTEX_BYTES * size.vertices


def _held_bytes(size: GraphSize, width: int) -> int:
    """Return the bytes that a run holds throughout, if each color takes `width` bytes."""
    blocks = size.entries // budget.BLOCK_ENTRIES + size.vertices // budget.BLOCK_ROWS
    return (
        8 * width + budget.VERTEX_BITS
    ) * size.vertices // 8 + budget.BLOCK_RECORD_BYTES * blocks


def _widest_color(size: GraphSize) -> int:
    """Return the most bytes that one color can need, in a graph of this `size`.

    Two colors that no edge joins could be merged, so k colors need at least k(k - 1)/2 edges.
    """
    colors = min(size.vertices, math.isqrt(size.entries) + 1) + budget.STRIPES
    return 1 if colors < 2**8 else 2 if colors < 2**16 else 4


def foreign_read_bytes(chunk_bytes: int) -> int:
    """Return the extra memory for reading through zarr, whose chunks take `chunk_bytes`.

    zarr holds a chunk three times: compressed, decompressed and copied. The entries of a block may
    also have a wider type than ours.
    """
    return budget.ZARR_LIBRARY + 3 * chunk_bytes + 8 * budget.BLOCK_ENTRIES


def share_spare(spare_bytes: int, vertices: int, threads: int) -> tuple[int, int, int]:
    """Divide the spare memory for the search of a kernel with this many `vertices`.

    Return the number of parallel local searches, the bytes for finding cliques, and the bytes for
    proving lower bounds.
    """
    replica = MIB + 64 * vertices
    extra = max(0, min(threads - 2, spare_bytes // 4 // replica))
    room = spare_bytes - extra * replica
    return 1 + extra, room // 8, room - room // 8


def least_working(size: GraphSize, chunk_bytes: int = 0, width: int | None = None) -> int:
    """Return the least working memory with which a store can be colored, verified or exported.

    `width` is the bytes that each color takes. By default, the worst case is assumed.
    """
    held = _held_bytes(size, width or _widest_color(size))
    kernel = 0 if width else size.vertices // 4  # so that a large graph gets more than a small one
    more = chunk_bytes + max(0, held + kernel - budget.SMALL_GRAPH_BYTES)
    return budget.LEAST_WORKING + -(-more // MIB) * MIB


def require_graph(memory: Budget, size: GraphSize, chunk_bytes: int, width: int) -> None:
    """Raise `BudgetError` if `memory` is too small for the graph with colors of `width` bytes.

    The message suggests a budget that is enough for colors of any width.
    """
    if (needed := least_working(size, chunk_bytes, width)) > memory.working:
        enough = max(needed, least_working(size, chunk_bytes))
        memory.require(enough, f"a graph of {size.vertices:,} vertices")


def require_cliques(memory: Budget, size: GraphSize, chunk_bytes: int, members: int) -> None:
    """Raise `BudgetError` if `memory` cannot hold saved disjoint cliques of `members` vertices."""
    beyond = budget.CLIQUE_MEMBER_BYTES * members - 2 * budget.LEAST_SPARE
    if beyond > 0:
        needed = least_working(size, chunk_bytes) + -(-beyond // MIB) * MIB
        memory.require(needed, f"the saved witness of {members:,} vertices")


def plan_run(
    memory: Budget, size: GraphSize, chunk_bytes: int = 0, kernel_memory: int | None = None
) -> RunPlan:
    """Return how to divide `memory` for coloring a graph of this `size`, or raise `BudgetError`.

    With at least `least_working`, the plan has room for the widest colors. With less, it assumes
    one byte for each color, and gives the kernel no more than `least_working` would.
    `kernel_memory` is the user's limit on the kernel's adjacency.
    """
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
    """Return a `--memory` in bytes with which `core`, a part of the graph, fits as the kernel.

    The result is found in steps of 10% from the present budget.
    """
    core = GraphSize(*(min(count, 2**31 - 1) for count in core))
    while not plan_run(memory, size, plan.block_bytes - budget.BLOCK_BYTES).fits(core):
        memory = replace(memory, total=memory.total * 11 // 10)
    return memory.total


def arrow_share(memory: Budget, size: GraphSize, chunk_bytes: int) -> int:
    """Return the bytes to reserve for pyarrow, which stays loaded after a run has read Parquet.

    The reserve never leaves the run less than it needs.
    """
    room = max(0, memory.working - least_working(size, chunk_bytes))
    return min(budget.ARROW_LIBRARY, room)


def plan_match(memory: Budget, size: GraphSize, color_bytes: int) -> tuple[RankPlan, int]:
    """Plan the matching of a store's vertices to those of an earlier coloring, by label.

    Return the plan for sorting the labels, and how many labels one lookup table can cover.
    """
    held = color_bytes * size.vertices
    least = budget.LEAST_WORKING + max(0, held - budget.SMALL_GRAPH_BYTES)
    memory.require(least, "matching the vertices of --previous")
    table = min(budget.LARGEST_MATCH_TABLE, (memory.working - held - 48 * MIB) // (1 + color_bytes))
    return plan_ranks(memory, 24 * MIB, 0), table


def order_frame_bytes(table_bytes: int) -> int:
    """Return the size of the pieces in which a table is read back, when it is sorted by color.

    The merge holds one piece of each sorted run, so a larger table gets smaller pieces.
    """
    runs = 1 + table_bytes // budget.ORDER_RUN_BYTES
    return min(MIB, 2 * budget.ORDER_RUN_BYTES // runs)


def fits_lookup(memory: Budget, vertices: int, label_bytes: int) -> bool:
    """Return whether a lookup table fits that has `label_bytes` for each vertex, and 4 bytes more
    for its color and a count.
    """
    return (label_bytes + 4) * vertices + 32 * MIB <= memory.working


def fits_order(memory: Budget, vertices: int) -> bool:
    """Return whether an export can be sorted by color in memory, at 4 bytes a vertex for the order
    and 2 for the color.
    """
    buffers = budget.ARROW_LIBRARY + 2 * budget.ORDER_RUN_BYTES
    return 6 * vertices + buffers <= memory.working
