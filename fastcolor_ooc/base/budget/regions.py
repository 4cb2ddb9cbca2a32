"""Plan the memory for recoloring a graph one *region* at a time.

A region is a part of the graph that is loaded into memory. It uses the share of the budget that is
otherwise for the *kernel*, the hard part of the graph that the search holds in memory.
"""

from typing import NamedTuple

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.run import RunPlan, adjacency_bytes


class RegionPlan(NamedTuple):
    """The memory that is available for a region, and for the tables that choose its vertices."""

    slots: int  # in the tables of weights and of votes, a byte each; a power of two
    run: RunPlan  # the run's plan, less the memory for those tables
    copies: int  # how many copies of a region this process holds

    def fits(self, colors: int, size: GraphSize) -> bool:
        """Return whether a region of this `size` can be loaded and colored with `colors` colors."""
        return self._room(colors, size) >= 0

    def threads(self, colors: int, size: GraphSize, threads: int) -> int:
        """Return how many threads, up to `threads`, have room to work on a region of
        this `size`.
        """
        room = max(0, self._room(colors, size))
        return min(threads, 2 + room // (budget.THREAD_VERTEX_BYTES * size.vertices))

    def as_lists(self, size: GraphSize) -> bool:
        """Return whether the region fits as adjacency lists. If not, it needs a bit matrix."""
        return max(size) < 2**31 and adjacency_bytes(size) <= self.run.adjacency_bytes

    def _room(self, colors: int, size: GraphSize) -> int:
        n = size.vertices
        adjacency = adjacency_bytes(size) if self.as_lists(size) else n * -(-n // 64) * 8
        if adjacency > self.run.adjacency_bytes:
            return -1
        held = self.copies * (adjacency + 2 * colors * n) + budget.REGION_VERTEX_BYTES * n
        return self.run.kernel_bytes + self.run.spare_bytes // 2 - held


def plan_regions(plan: RunPlan, vertices: int, remote: bool) -> RegionPlan:
    """Return the plan for regions of a graph with this many `vertices`.

    With `remote` workers, a region is held three times, since it is also sent as a message, which
    exists both plain and compressed.
    """
    # Ideally each vertex has a slot, but the two tables get at most a third of the kernel's share.
    slots = min(1 << vertices.bit_length(), 1 << (plan.kernel_bytes // 6).bit_length() - 1)
    rest = plan.kernel_bytes - 2 * slots
    run = plan._replace(kernel_bytes=rest, adjacency_bytes=min(plan.adjacency_bytes, rest))
    return RegionPlan(slots, run, 1 + 2 * remote)
