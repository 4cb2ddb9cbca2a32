"""Color the vertices that peeling removed, in reverse order of their removal.

Peeling removes vertices of low degree in passes, and logs each with the neighbors that it still
had. The removed vertices are the margin, what remains is the kernel, and coloring the margin is the
replay. A vertex was logged with every neighbor that is colored before it, so the coloring is
proper, and a vertex logged with d neighbors has a free color among the first d + 1. Vertices that
were shed, which means removed by their degree alone without a log, come last, and their rows (lists
of neighbors) are read from the store.

If the margin may need more colors than the kernel, each vertex takes its lowest free color.
Otherwise vertices are spread over the colors. Then few of the edges that a later crawl adds join
two vertices of one color, and `--previous` changes few colors.

The order is fixed: by pass, then by stripe, then backwards. A block is a range of rows, and a
stripe is every eighth block, so blocks that are colored side by side are far apart. A vertex is put
off if a neighbor that comes earlier in the order is still uncolored, and is colored after the rest
of its block (Jones and Plassmann, 1993). So no conflict arises, and the colors are those of a
serial replay on any number of threads or workers.

Memory: one color a vertex. The highest values stand for no color, and tell the vertex's stripe.
"""

import math
from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple

import numpy as np
from isal.isal_zlib import crc32

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import STRIPES
from fastcolor_ooc.base.coloring import Coloring, color_type, no_color
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.instructions import prefetch, trailing_zeros
from fastcolor_ooc.runtime.jit import jit, signed
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import SpilledArray, spill
from fastcolor_ooc.stream.blocks import NONE, Block, Rows, entries_in
from fastcolor_ooc.stream.reduce import Reduction
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.snapshot import SharedSnapshot, Snapshot

# The time between checkpoints. It grows by as much again for each ten million vertices, since a
# checkpoint of more colors takes longer to write.
CHECKPOINT_SECONDS = 0.25
_BATCH = 16  # blocks sent to a worker together; few, because all their colors come back
_AHEAD = np.uint64(96)  # colors are prefetched this many neighbors ahead, to hide the wait
# Workers get another round while the rows put off shrink to less than this share. After that, a
# round costs more than coloring those rows in the main process.
_ROUND_GAIN = 0.75
_WAITING = "waiting"  # the folder of the rows that workers put off
_HALF = np.uint64(32)  # a 64-bit key holds a color in its upper half and a vertex in its lower
_NEVER = np.uint64(2**64 - 1)  # as the argument `before`, it puts off no vertex


class _Rule(NamedTuple):
    """How the vertices of the margin choose their colors."""

    colors: int  # the most colors that the margin can take
    spread: int  # the search for a free color starts at a random color below this
    logged: bool = True  # false for rows from the store, which also list the later neighbors


class Margin(NamedTuple):
    """Describes the vertices that one peeling removed, whose logs are in the job's checkpoint."""

    prefix: str  # the start of the logs' names in the checkpoint
    passes: int
    colors: int  # the most colors that the margin can take
    needed: int  # colors that the graph takes anyway, over which the margin may be spread


def replay(job: Job, scanner: Scanner, reduction: Reduction, kernel_colors: np.ndarray) -> Coloring:
    """Return a coloring of the whole graph in which the kernel has `kernel_colors`."""
    total = int(kernel_colors.max(initial=-1)) + 1
    needed = max(total, reduction.witness.bound)
    margin = Margin("", len(reduction.passes), reduction.margin_colors, needed)

    def place(colors: np.ndarray) -> None:
        colors[reduction.vertices] = kernel_colors

    name = f"replay-{crc32(kernel_colors.tobytes()):x}"
    colors = replay_around(job, scanner, margin, place, total, name)
    return Coloring(colors, int(colors.max()) + 1 if len(colors) else 0)


def replay_around(
    job: Job,
    scanner: Scanner,
    margin: Margin,
    place: Callable[[np.ndarray], None],
    total: int,
    name: str,
) -> np.ndarray:
    """Color the margin around the vertices that peeling left, and return all vertices' colors.

    `place` is called with the array of all colors, and must write the colors of the vertices that
    were left, which are below `total`. `name` names the replay's checkpoint, and must differ
    whenever those colors differ.
    """
    n, entries = scanner.size
    rule = _Rule(margin.colors, min(margin.needed, 63) if margin.colors <= margin.needed else 0)
    # Each color that the margin adds takes an edge to every color below it.
    most = max(total, min(margin.colors, math.isqrt(entries + total**2) + 1))
    dtype = color_type(most + STRIPES)
    scanner.require_colors(dtype.itemsize)
    state = _Replay(job, scanner, name)
    if not state.resume():
        state.colors = np.empty(n, dtype)
        for block in scanner.blocks:
            state.colors[block.first : block.last + 1] = _blank(state.colors, block)
        place(state.colors)
    for number in reversed(range(margin.passes)):
        state.color(job.checkpoint.recall(f"{margin.prefix}margin-{number}"), rule)
    if state.colors.max(initial=0) > no_color(state.colors) - STRIPES:
        scanner.passes += 1
        state.color(scanner.blocks, rule._replace(logged=False))
    state.forget()
    return state.colors


class _Replay:
    """A replay in progress: the colors so far, and their checkpoint."""

    colors: np.ndarray

    def __init__(self, job: Job, scanner: Scanner, name: str) -> None:
        self._job, self._scanner, self._name = job, scanner, name
        saved: tuple[int, int, Snapshot | None] = job.checkpoint.recall(name) or (0, 0, None)
        self._done, self._copies, self._snapshot = saved
        self._reached = 0  # blocks, from the start of the replay
        self._changed: set[tuple[int, int]] = set()  # ranges of vertices, since the snapshot
        self._saved = job.progress.clock()

    def resume(self) -> bool:
        """Load the colors from the checkpoint, and return whether there was one."""
        if self._snapshot:
            self.colors = self._snapshot.load()
        return bool(self._snapshot)

    def forget(self) -> None:
        """Delete the checkpoint of a replay that is complete."""
        if self._snapshot:
            self._job.checkpoint.record(self._name, None)
            self._job.checkpoint.discard(*self._snapshot.files)

    def color(self, blocks: list[Block], rule: _Rule) -> None:
        """Color the vertices in `blocks`, which hold the rows that one pass of peeling removed."""
        job, skipped = self._job, max(0, self._done - self._reached)
        self._reached += min(skipped, len(blocks))
        blocks = sorted(blocks, key=lambda block: -_stripe(block))[::-1][skipped:]
        pause = CHECKPOINT_SECONDS * (1 + len(self.colors) / 1e7)
        # Threads share the colors, so they need not stop between stripes.
        step = _stripe if job.executor.remote else lambda block: min(0, _stripe(block))
        with job.progress.phase("replay", entries_in(blocks)) as advance:
            for stripe, members in groupby(blocks, step):
                whole = list(members)
                apart = job.executor.remote and stripe != NONE
                left = self._color_on_workers(whole, rule) if apart else whole
                alone = stripe == NONE or entries_in(left) < budget.BLOCK_ENTRIES
                threads = 1 if alone else self._scanner.threads
                results = job.map(
                    _color_block, left, self.colors, rule, threads=threads, ahead=2, local=True
                )
                for block, waiting in zip(whole, results, strict=True):
                    _color(waiting, self.colors, rule, _NEVER)
                    advance(block.entries)
                    self._reached += 1
                    self._changed.add((block.first, block.last))
                    if job.progress.clock() >= self._saved + pause and not apart:
                        self._save()
                if apart:
                    job.checkpoint.discard(job.folder / _WAITING)

    def _color_on_workers(self, blocks: list[Block], rule: _Rule) -> list[Block]:
        """Color one stripe's `blocks` on remote workers, in rounds, while a round gains enough.

        Return the blocks, each reduced to its rows that are still put off.
        """
        job, blocks, before = self._job, list(blocks), math.inf
        cost = 2 * budget.BLOCK_ENTRIES + len(self.colors) // 4  # of a round to us, in entries
        while cost < (entries := entries_in(blocks)) < _ROUND_GAIN * before:
            snapshot, before = self._save(), entries
            shared = SharedSnapshot(snapshot), rule, job.folder / _WAITING / str(self._copies)
            places = [place for place, block in enumerate(blocks) if block.source]
            tasks, threads = [blocks[place] for place in places], self._scanner.threads
            self._changed |= {(block.first, block.last) for block in tasks}
            results = job.map(_color_apart, tasks, *shared, threads=threads, batch=_BATCH)
            for place, (found, waiting) in zip(places, results, strict=True):
                part, blocks[place] = self.colors[waiting.first : waiting.last + 1], waiting
                np.minimum(part, found, out=part)
        return blocks

    def _save(self) -> Snapshot:
        """Checkpoint the colors, and return their snapshot.

        Threads may be writing colors meanwhile. That is safe, since a color never changes again.
        """
        checkpoint, earlier = self._job.checkpoint, self._snapshot
        self._copies += 1
        file = self._job.folder / f"{self._name}-{self._copies}"
        if earlier:
            snapshot = earlier.updated(file, self.colors, self._changed)
        else:
            snapshot = Snapshot(SpilledArray.write(file, self.colors))
        checkpoint.record(self._name, (self._reached, self._copies, snapshot))
        checkpoint.discard(*(earlier.files - snapshot.files if earlier else ()))
        checkpoint.flush()
        self._snapshot, self._changed, self._saved = snapshot, set(), self._job.progress.clock()
        return snapshot


def _stripe(block: Block) -> int:
    """Return the stripe of `block`, or `NONE` for a log of rows that span several blocks.

    Such logs are colored before all stripes.
    """
    return NONE if block.number == NONE else block.number % STRIPES


def _blank(colors: np.ndarray, block: Block) -> int:
    """Return the value for an uncolored vertex of `block`. It is higher in earlier stripes."""
    return no_color(colors) - _stripe(block)


def _color_apart(
    block: Block, snapshot: SharedSnapshot, rule: _Rule, folder: Location
) -> tuple[np.ndarray, Block]:
    """Color `block` on a worker, in the worker's own copy of the colors.

    Return the colors of the block's vertices, and a block of the rows that were put off, which are
    written to `folder`.
    """
    colors = snapshot.load()
    rows = _color_block(block, colors, rule)
    source = spill(folder / str(block.number), rows) if len(rows.vertices) else None
    waiting = block._replace(entries=len(rows.neighbors), source=source)
    return colors[block.first : block.last + 1].copy(), waiting


def _color_block(block: Block, colors: np.ndarray, rule: _Rule) -> Rows:
    """Color the vertices of `block`, and return the rows put off. A second call does no harm."""
    before = _NEVER if block.number == NONE else _blank(colors, block) << 32 | block.first
    return _color(block.read(), colors, rule, np.uint64(before))


def _color(rows: Rows, colors: np.ndarray, rule: _Rule, before: np.uint64) -> Rows:
    """Color the vertices of `rows`, and return the rows put off. See `_color_rows` for `before`."""
    if not len(rows.vertices):
        return rows
    seen, blank = np.empty(rule.colors + 1, np.bool_), no_color(colors) - STRIPES + 1
    row, entry = _color_rows(rows, colors, seen, rule.spread, rule.logged, blank, before)
    return Rows(rows.vertices[row:], rows.degrees[row:], rows.neighbors[entry:])


@jit
def _color_rows(
    rows: Rows, colors: np.ndarray, seen: np.ndarray, spread: int, logged: bool, blank: int,
    before: np.uint64,
) -> tuple[int, int]:  # fmt: skip
    """Color the vertices of `rows` from last to first, except those that must be put off.

    Move the rows that are put off to the end of `rows`, and return the indices of their first row
    and first neighbor. Values from `blank` up stand for no color. A logged vertex is put off if a
    neighbor v is still to be colored before it, which is so if `colors[v] << 32 | v` is `before` or
    more.
    """
    neighbors, kept = rows.neighbors, len(rows.vertices)
    start = out = np.uint64(len(neighbors))
    for i in range(len(rows.vertices) - 1, -1, -1):
        u, degree, stop = rows.vertices[i], signed(rows.degrees[i]), start
        start -= np.uint64(degree)
        if colors[u] < blank:
            continue
        taken, latest, lead = np.uint64(0), np.uint64(0), min(start, _AHEAD)
        for at in range(start, stop):
            prefetch(colors, signed(neighbors[at - lead]))
            value = np.uint64(colors[neighbors[at]])
            taken |= np.uint64(1) << min(value, np.uint64(63))
            latest = max(latest, value << _HALF | neighbors[at])
        if latest >= (before if logged else max(before, before >> _HALF << _HALF | u)):
            kept -= 1
            rows.vertices[kept], rows.degrees[kept] = u, degree
            for at in range(degree):
                out -= np.uint64(1)
                neighbors[out] = neighbors[stop - np.uint64(at + 1)]
            continue
        chance = np.uint64(u) * np.uint64(0x9E3779B97F4A7C15) >> _HALF
        first = chance * np.uint64(spread) >> _HALF
        color = trailing_zeros(~taken >> first << first)
        if color >= spread:
            color = trailing_zeros(~taken)
        if color >= 63:
            for color in range(degree + 1):
                seen[color] = False
            for at in range(start, stop):
                seen[min(signed(colors[neighbors[at]]), degree)] = True
            color = 63
            while color < degree and seen[color]:
                color += 1
        colors[u] = color
    return kept, signed(out)
