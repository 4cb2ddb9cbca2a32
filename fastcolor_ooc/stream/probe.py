"""Find a first lower bound without loading the graph, by looking for a clique in a sample.

A row is a vertex's list of neighbors, each neighbor is an entry, and a block is a range of rows on
disk. Crawls number the pages of a site together, so their cliques usually lie within single blocks,
and a few blocks are sampled.

If most edges leave their block, or the bound is too weak for peeling (the removal of vertices of
lower degree) to make progress, some sampled vertices serve as seeds instead. One pass gathers the
edges among their neighbors, wherever those are stored. Seeds are drawn by edge, so a clique is hit
in proportion to its share of the edges. The sizes of the samples are fixed, so the bound does not
depend on the memory budget.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import PROBE_ENTRIES, PROBE_VERTICES, GraphSize
from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.files import Location
from fastcolor_ooc.kernel.clique import quick_clique
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import Spill, spill
from fastcolor_ooc.stream.bits import Subset
from fastcolor_ooc.stream.blocks import Block, Rows, entries_in
from fastcolor_ooc.stream.peel import Core
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import blocks_with, induced_rows, load_lists

_GOLDEN = (5**0.5 - 1) / 2  # spreads a sample evenly, in step with no period of the graph
# A sample is taken before each of the first this many passes, and as often again when peeling
# stalls. More would cost reads on graphs that have no larger clique.
_SAMPLES = 3
_STALLED = 0.3  # a pass that removes a smaller share of the entries calls for a better bound
_LOCAL = 0.25  # blocks show their cliques if this share of the entries stays within them
_NEIGHBORS = 2**16  # of all seeds together; it bounds the subgraph that is gathered
_MOST_SEEDS = 2**8  # from one block; each seed is a separate array in Python
# A seed's degree is at most this, or four times the bound, since hubs would crowd out other seeds.
_LONGEST_SEED = 2**10


class _Sample(NamedTuple):
    """What one sampled block has yielded."""

    clique: np.ndarray
    inside: int  # entries whose other end is in the block
    seeds: list[np.ndarray]  # each with its neighbors


class CliqueProbe:
    """Looks for ever larger cliques in a graph on disk, with a new sample between passes."""

    def __init__(self, job: Job, scanner: Scanner) -> None:
        self._job, self._scanner = job, scanner
        self._samples_taken, self._stalls = 0, _SAMPLES

    def raise_bound(self, core: Core, known: Witness, removed: float) -> Witness:
        """Return a clique that proves a higher bound than `known`, or else `known` itself.

        The clique is sought in a new sample of `core`, which is what peeling has left. `removed` is
        the share of the entries that a pass at the known bound removes. After the first few calls,
        a sample is taken only if that share is low.
        """
        blocks = [block for block in core.blocks if block.entries]
        slow = removed < _STALLED and self._stalls > 0
        if not blocks or not (slow or self._samples_taken < _SAMPLES):
            return known
        number, chosen = self._samples_taken, _choose(blocks, self._samples_taken)
        self._samples_taken += 1
        shared = known.bound, min(_NEIGHBORS // len(chosen), budget.BLOCK_ENTRIES // 32)
        samples = list(
            self._scanner.scan("probe", _sample, chosen, *shared, name=f"probe-{number}")
        )
        clique = max((sample.clique for sample in samples), key=len)
        floor, name = max(known.bound, len(clique)), f"seeds-{number}"
        scattered = sum(sample.inside for sample in samples) < _LOCAL * entries_in(chosen)
        if (scattered and not number) or (slow and core.degrees.share_below(floor) < _STALLED):
            seeds = [seed for sample in samples for seed in sample.seeds]
            found = self._job.once(name, lambda: self._around(blocks, seeds, floor, name))
            clique = max(clique, found, key=len)
            self._stalls = self._stalls - 1 if len(found) else 0
        elif number >= _SAMPLES:
            self._stalls -= 1
        return Witness(len(clique), clique, "clique") if len(clique) > known.bound else known

    def _around(
        self, blocks: list[Block], seeds: list[np.ndarray], floor: int, name: str
    ) -> np.ndarray:
        """Return a clique of more than `floor` vertices among `seeds`, or an empty array.

        Each seed is a vertex with its neighbors. If the subgraph on all of them is too large, only
        the best connected are searched.
        """
        members, folder = _union(seeds), self._job.folder / name
        holding, shared = blocks_with(blocks, members), (Subset.of(members), folder)
        parts = list(filter(None, self._scanner.scan("probe", _gather, holding, *shared)))
        degrees = np.zeros(len(members), np.int64)
        for vertices, counts in (part.load(0, 2) for part in parts):
            degrees[vertices] += counts
        ranked, graph = np.argsort(-degrees, kind="stable")[: np.sum(degrees >= floor)], None
        while len(ranked) and not graph:
            subset = Subset.of(places := np.sort(ranked))
            rows = (induced_rows(Rows(*part.load()), subset) for part in parts)
            graph = load_lists(rows, GraphSize(len(places), PROBE_ENTRIES))
            ranked = ranked[: len(ranked) // 3]
        self._job.checkpoint.discard(folder)
        return members[places[quick_clique(graph, floor)]] if graph else members[:0]


def _choose(blocks: list[Block], number: int) -> list[Block]:
    """Return sample `number` of `blocks`: a 32nd of them, but from 8 to 32 blocks."""
    count = min(max(8, len(blocks) // 32), 32)
    if len(blocks) <= count:
        return blocks
    places = {
        int(i * _GOLDEN % 1 * len(blocks)) for i in range(number * count, (number + 1) * count)
    }
    return [blocks[place] for place in sorted(places)]


def _union(seeds: list[np.ndarray]) -> np.ndarray:
    vertices = np.sort(np.concatenate([np.empty(0, np.uint32), *seeds])).astype(np.int64)
    return vertices[np.diff(vertices, prepend=-1) > 0]


def _gather(block: Block, members: Subset, folder: Location) -> Spill | None:
    rows = induced_rows(block.read(), members)
    return spill(folder / str(block.number), rows) if len(rows.neighbors) else None


def _sample(block: Block, floor: int, room: int) -> _Sample:
    rows = block.read()
    inside = np.count_nonzero((rows.neighbors >= block.first) & (rows.neighbors <= block.last))
    seeds = _draw_seeds(rows, floor, room, np.random.default_rng([block.number, floor]))
    return _Sample(_clique_within(block, rows, floor), int(inside), seeds)


def _draw_seeds(rows: Rows, floor: int, room: int, random: np.random.Generator) -> list[np.ndarray]:
    """Return random vertices of `rows`, each in one array with its neighbors.

    A vertex's chance grows with its degree, and the degrees add up to at most `room`.
    """
    degrees = rows.degrees
    able = np.flatnonzero((degrees >= max(2, floor)) & (degrees <= max(_LONGEST_SEED, 4 * floor)))
    able = able[np.argsort(random.exponential(size=len(able)) / degrees[able])[:_MOST_SEEDS]]
    able = able[np.cumsum(degrees[able]) <= room]
    ends = np.cumsum(degrees, dtype=np.int64)
    return [
        np.append(rows.neighbors[ends[i] - degrees[i] : ends[i]], rows.vertices[i]) for i in able
    ]


def _clique_within(block: Block, rows: Rows, floor: int) -> np.ndarray:
    """Return a large clique in `block`, or else the ends of one edge. This overwrites `rows`."""
    owner = rows.vertices[np.argmax(rows.degrees > 0)]
    edge = np.sort(np.array([owner, rows.neighbors[0]], np.int64))

    # A split row would make the subgraph one-sided.
    whole = (rows.vertices != block.split_first) & (rows.vertices != block.split_last)
    counts = np.bincount(np.minimum(rows.degrees, 4096), minlength=4097)
    too_many = np.count_nonzero(np.cumsum(counts[::-1]) > PROBE_VERTICES)
    vertices = rows.vertices[whole & (rows.degrees >= max(floor, too_many))].astype(np.int64)
    inner = induced_rows(rows, Subset.of(vertices))
    graph = load_lists(iter([inner]), GraphSize(len(vertices), len(inner.neighbors)))
    clique = quick_clique(graph, floor) if graph else ()
    return vertices[clique] if len(clique) > 2 else edge
