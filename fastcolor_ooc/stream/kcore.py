"""Extract the k-core of a graph on disk, as a graph of its own.

With k or more colors, a vertex that has fewer than k neighbors can be colored last. Peeling removes
such vertices repeatedly, and the k-core is what remains. A search for a coloring needs only the
k-core, which in a crawl is a small part of the graph. The removed vertices are the margin, and the
replay colors them afterwards, in reverse order.

The core is written to the scratch folder as a store, with its vertices renumbered in order. Passes
then read only its edges, and hold state only for its vertices. Peeling stops when a pass gains
little, so a few vertices outside the true core may remain.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from isal.isal_zlib import crc32

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.run import RunPlan, plan_run
from fastcolor_ooc.base.coloring import Coloring, close_gaps
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import Spill, SpilledArray
from fastcolor_ooc.store.graph import Store, finish_graph
from fastcolor_ooc.stream.bits import Subset
from fastcolor_ooc.stream.blocks import Block, Rows
from fastcolor_ooc.stream.margin import Margin, replay_around
from fastcolor_ooc.stream.peel import Core, peel, shed
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import induced_rows
from fastcolor_ooc.stream.writing import write_rows

# The core is copied only if more than this share of the vertices have fewer than k neighbors.
# Otherwise the copy would save too little.
_LEAST_SHARE = 0.1
# A pass that removes no more than this share of the vertices is the last, since it hardly makes
# later passes cheaper.
_LEAST_GAIN = 0.03
_MOST_PASSES = 12  # bounds the time on a graph that keeps shrinking slowly


class _Peeled(NamedTuple):
    """The checkpoint of a core that was written to the scratch folder."""

    live: SpilledArray  # a bit for each vertex of the whole graph, set if it is in the core
    margin: Margin


class KCore:
    """The k-core of the graph that `whole` scans, or that graph itself if it would hardly shrink.

    `scanner` and `plan` are for passes over the core. `name` tells the scratch files of several
    cores apart, and a resumed job that gives the same `name` gets the same core.
    """

    def __init__(
        self, job: Job, whole: Scanner, plan: RunPlan, k: int, name: str, kernel_memory: int | None
    ) -> None:
        self._job, self._whole = job, whole
        self.scanner, self.plan = whole, plan
        self._peeled = job.once(name, lambda: _write_core(job, whole, k, name))
        if self._peeled:
            store = Store.open(job.folder / name)
            chunk_bytes = plan.block_bytes - budget.BLOCK_BYTES
            self.plan = plan_run(job.budget, store.size, chunk_bytes, kernel_memory)
            self.scanner = Scanner(job, store, self.plan, parent=whole)

    def restrict(self, colors: SpilledArray) -> np.ndarray:
        """Return the colors of the core's vertices, given the `colors` of the whole graph."""
        if self._peeled is None:
            return colors.load()
        kept = np.empty(self.scanner.size.vertices, colors.dtype)
        for outer, inner, members in self._slices():
            kept[inner] = colors.read(outer.start, outer.stop)[members]
        return kept

    def to_whole(self, vertices: np.ndarray) -> np.ndarray:
        """Return the whole graph's numbers for `vertices`, given ascending in the core's."""
        if self._peeled is None:
            return vertices
        found = np.empty_like(vertices)
        for outer, inner, members in self._slices():
            some = slice(*np.searchsorted(vertices, [inner.start, inner.stop]))
            found[some] = outer.start + members[vertices[some] - inner.start]
        return found

    def from_whole(self, vertices: np.ndarray) -> np.ndarray:
        """Return the core's numbers for `vertices`, which are ascending numbers in the whole graph.

        Each of `vertices` must be in the core.
        """
        if self._peeled is None:
            return vertices
        found = np.empty_like(vertices)
        for outer, inner, members in self._slices():
            some = slice(*np.searchsorted(vertices, [outer.start, outer.stop]))
            found[some] = inner.start + np.searchsorted(members, vertices[some] - outer.start)
        return found

    def extend(self, colors: SpilledArray, limit: int) -> Coloring:
        """Return a coloring of the whole graph, given the `colors` of the core.

        The core's colors must be below `limit`, which is at least k. The other vertices get colors
        below `limit` too, and an uncolored vertex of the core stays uncolored. Finally the colors
        are renumbered so that none is unused.
        """
        if self._peeled is None:
            return close_gaps(colors.load(), limit)

        def place(whole: np.ndarray) -> None:
            for outer, inner, members in self._slices():
                if len(members):
                    # The replay would color a vertex without a color, so it gets a spare one.
                    own = colors.read(inner.start, inner.stop).astype(whole.dtype)
                    whole[outer][members] = np.minimum(own, limit)

        name = f"{self._peeled.margin.prefix}replay-{limit}-{_checksum(colors):x}"
        margin = self._peeled.margin._replace(needed=limit)
        whole = replay_around(self._job, self._whole, margin, place, limit + 1, name)
        return close_gaps(whole, limit)

    def _slices(self) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """Yield the mapping between the two numberings, for one range of vertices at a time.

        Each item holds a range of the whole graph's vertices, the range that its core vertices have
        in the core's numbering, and the offsets of those core vertices within the first range.
        """
        assert self._peeled
        n, words, done = self._whole.size.vertices, -(-budget.BLOCK_ROWS // 64), 0
        live = self._peeled.live.load()
        for start in range(0, n, 64 * words):
            members = Subset.of_bits(live[start // 64 : start // 64 + words]).members()
            yield (
                slice(start, min(n, start + 64 * words)),
                slice(done, done + len(members)),
                members,
            )
            done += len(members)


def _checksum(colors: SpilledArray) -> int:
    checksum = 0
    for group in range(colors.chunks.groups):
        checksum = crc32(colors.chunks.load(group, group + 1)[0].data, checksum)
    return int(checksum)


def _write_core(job: Job, whole: Scanner, k: int, name: str) -> _Peeled | None:
    """Peel the graph at `k`, write what remains as the store `name`, and return the checkpoint.

    Return None, and write nothing, if too few vertices would be removed.
    """
    n = whole.size.vertices
    staying = next((size.vertices for least, size in whole.degrees.levels() if least >= k), 0)
    if n - staying <= _LEAST_SHARE * n:
        return None
    prefix, passes, left = f"{name}-", 0, n
    core, deepest = shed(job, whole, k, prefix)
    while passes < _MOST_PASSES:
        done = peel(job, whole, core, k, passes, prefix)
        job.checkpoint.record(f"{prefix}margin-{passes}", done.logs)
        core, deepest, passes = done.core, max(deepest, done.deepest), passes + 1
        before, left = left, core.degrees.size.vertices
        if before - left <= _LEAST_GAIN * before:
            break
    size = _write_store(whole, core, job.folder / name)
    job.progress.say(
        f"the {k:,}-core has {size.vertices:,} vertices and {size.entries // 2:,} edges"
    )
    live = SpilledArray.write(job.folder / f"{prefix}live", core.live)
    job.checkpoint.discard(*(b.source.file for b in core.blocks if isinstance(b.source, Spill)))
    return _Peeled(live, Margin(prefix, passes, deepest + 1, k))


def _write_store(whole: Scanner, core: Core, folder: Location) -> GraphSize:
    """Write the subgraph on the live vertices of `core` as a store, and return its size."""
    members = Subset.of_bits(core.live)
    parts = whole.scan("core", _read_live, core.blocks, members, local=True)
    size = write_rows(parts, folder, whole.size)
    finish_graph(folder, size, {})
    return size


def _read_live(block: Block, members: Subset) -> Rows:
    return induced_rows(block.read(), members)
