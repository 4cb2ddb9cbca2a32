"""Color the margin: replay the peeling backwards, giving each vertex a free color.

A vertex was logged with every neighbor that is colored before it, so the coloring is proper,
and a vertex logged with d neighbors needs no color past d. Those that were shed come last, and
their rows are read from the store. Where the margin may cost colors, each vertex takes its least
free one. Where it cannot, vertices are spread over the colors. Then few of the edges that a later
crawl adds join two of a color, and `--previous` changes few.

The order is fixed: by pass, then by *stripe*, then backwards. A stripe is every eighth block, so
the blocks that are colored side by side are far apart. A vertex with an uncolored neighbor before
it in the order is put off, and colored after the rest of its block (Jones and Plassmann, 1993).
So no clash arises, and the colors are those of a serial replay on any threads or workers.
Memory: one color a vertex. The top values stand for no color, and tell the vertex's stripe.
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

CHECKPOINT_SECONDS = 0.25  # and this again for each ten million vertices
_BATCH = 16  # blocks that go to a worker together; their colors come back
_AHEAD = np.uint64(96)  # entries
_ROUND_GAIN = 0.75  # workers get another round while the rows put off shrink below this share
_WAITING = "waiting"  # the folder of the rows that workers put off
_HALF = np.uint64(32)
_NEVER = np.uint64(2**64 - 1)


class _Rule(NamedTuple):
    colors: int  # the margin takes no more
    spread: int  # the search for a free color starts at a random one below this
    logged: bool = True  # false for rows from the store, which also list the later neighbors


class Margin(NamedTuple):
    """The vertices that one peeling removed. Their logs are in the job's checkpoint."""

    prefix: str  # of the logs' names
    passes: int
    colors: int  # the margin never takes more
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
    """Color the margin around the vertices that peeling left, and return the colors of all.

    `place` writes the colors of those vertices, which are below `total`, into the array that it is
    given. `name` is that of the checkpoint, and must differ for different colors.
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
    """The colors so far, and their checkpoint."""

    colors: np.ndarray

    def __init__(self, job: Job, scanner: Scanner, name: str) -> None:
        self._job, self._scanner, self._name = job, scanner, name
        saved: tuple[int, int, Snapshot | None] = job.checkpoint.recall(name) or (0, 0, None)
        self._done, self._copies, self._snapshot = saved
        self._reached = 0  # blocks, from the start of the replay
        self._changed: set[tuple[int, int]] = set()  # ranges of vertices, since the snapshot
        self._saved = job.progress.clock()

    def resume(self) -> bool:
        if self._snapshot:
            self.colors = self._snapshot.load()
        return bool(self._snapshot)

    def forget(self) -> None:
        """Delete the checkpoint of a replay that is complete."""
        if self._snapshot:
            self._job.checkpoint.record(self._name, None)
            self._job.checkpoint.discard(*self._snapshot.files)

    def color(self, blocks: list[Block], rule: _Rule) -> None:
        """Color the vertices of one pass."""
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
        """Rounds over one stripe, while they pay. Returns each block's rows that are put off."""
        job, blocks, before = self._job, list(blocks), math.inf
        cost = 2 * budget.BLOCK_ENTRIES + len(self.colors) // 4  # of a round, here, in entries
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
        """Threads may be writing meanwhile, but any color that they write is final."""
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
    """The logs of split rows come before all stripes."""
    return NONE if block.number == NONE else block.number % STRIPES


def _blank(colors: np.ndarray, block: Block) -> int:
    """What stands for no color in this block. It is higher in earlier stripes."""
    return no_color(colors) - _stripe(block)


def _color_apart(
    block: Block, snapshot: SharedSnapshot, rule: _Rule, folder: Location
) -> tuple[np.ndarray, Block]:
    """On a worker's own copy of the colors. Returns those of the block, and the rows put off."""
    colors = snapshot.load()
    rows = _color_block(block, colors, rule)
    source = spill(folder / str(block.number), rows) if len(rows.vertices) else None
    waiting = block._replace(entries=len(rows.neighbors), source=source)
    return colors[block.first : block.last + 1].copy(), waiting


def _color_block(block: Block, colors: np.ndarray, rule: _Rule) -> Rows:
    """To run this twice does no harm."""
    before = _NEVER if block.number == NONE else _blank(colors, block) << 32 | block.first
    return _color(block.read(), colors, rule, np.uint64(before))


def _color(rows: Rows, colors: np.ndarray, rule: _Rule, before: np.uint64) -> Rows:
    """Returns the rows that are put off."""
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
    """Move the rows that are put off to the end, and return the first row and entry of them.

    Values from `blank` up stand for no color. A neighbor v is still to be colored before a logged
    vertex if `colors[v] << 32 | v` is `before` or more.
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
