"""Shares of the kernel's memory, while regions take its place."""

from typing import NamedTuple

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.run import RunPlan, adjacency_bytes


class RegionPlan(NamedTuple):
    slots: int  # in the tables of weights and of votes, a byte each; a power of two
    run: RunPlan  # without those tables
    copies: int  # of a region in this process

    def fits(self, colors: int, size: GraphSize) -> bool:
        """Whether a region of this size can be loaded, and colored with so many colors."""
        return self._room(colors, size) >= 0

    def threads(self, colors: int, size: GraphSize, threads: int) -> int:
        """How many threads can work on a region."""
        room = max(0, self._room(colors, size))
        return min(threads, 2 + room // (budget.THREAD_VERTEX_BYTES * size.vertices))

    def as_lists(self, size: GraphSize) -> bool:
        return max(size) < 2**31 and adjacency_bytes(size) <= self.run.adjacency_bytes

    def _room(self, colors: int, size: GraphSize) -> int:
        n = size.vertices
        adjacency = adjacency_bytes(size) if self.as_lists(size) else n * -(-n // 64) * 8
        if adjacency > self.run.adjacency_bytes:
            return -1
        held = self.copies * (adjacency + 2 * colors * n) + budget.REGION_VERTEX_BYTES * n
        return self.run.kernel_bytes + self.run.spare_bytes // 2 - held


def plan_regions(plan: RunPlan, vertices: int, remote: bool) -> RegionPlan:
    """A region that is sent to `remote` workers is also held as a message, packed and not."""
    slots = min(1 << vertices.bit_length(), 1 << (plan.kernel_bytes // 6).bit_length() - 1)
    rest = plan.kernel_bytes - 2 * slots
    run = plan._replace(kernel_bytes=rest, adjacency_bytes=min(plan.adjacency_bytes, rest))
    return RegionPlan(slots, run, 1 + 2 * remote)
