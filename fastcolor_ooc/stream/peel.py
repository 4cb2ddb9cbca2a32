"""Peel a graph on disk: in one pass, remove vertices that have fewer neighbors than a threshold.

A vertex is live until it is removed, and only live neighbors count. Each removed vertex is logged
with its live neighbors, so that it can be colored later. This is the BIS-Rule of Lin, Cai, Luo and
Su (2017, Proposition 1), applied to many independent sets in one pass.

A row is a vertex's list of neighbors, and a block is a range of rows. A block sees its own
removals, and all other blocks as they stood when the pass began. So it can only count too many
neighbors, blocks are independent, and the order of the log (pass, block, position) is a valid order
of removal. A row that is split between blocks is put together from its fragments in the main
process, and logged after all the blocks. Memory: two bits a vertex.

Before the first pass, `shed` removes the vertices whose whole row is shorter than the threshold.
They can be colored last in any order, so they need no log. In a crawl, that is nearly all.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.jit import jit, signed
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import Spill, spill
from fastcolor_ooc.store.arrays import Array
from fastcolor_ooc.stream.bits import all_bits, has, put_all
from fastcolor_ooc.stream.blocks import (
    BATCH,
    NONE,
    Block,
    Rows,
    StoreRange,
    read_degrees,
    row_groups,
)
from fastcolor_ooc.stream.degrees import Histogram
from fastcolor_ooc.stream.scanner import Scanner

# A block in memory is swept again, since its removals lower its own degrees. That stops when a
# sweep leaves the share `_SWEEP_GAIN` of the entries, or after this many, to bound the time.
_MOST_SWEEPS = 12
_SWEEP_GAIN = 0.9  # see `_MOST_SWEEPS`
# A block's live rows are written to a scratch file once they are less than this share of what was
# read. With a higher share, the writing would cost more than later passes save.
_COMPACT_GAIN = 0.6


class Core(NamedTuple):
    """What is left of a graph on disk during peeling."""

    live: np.ndarray  # a bit for each vertex
    blocks: list[Block]  # they hold every live row, and may hold removed ones
    degrees: Histogram  # of the live vertices; may count neighbors that the last pass removed


class Pass(NamedTuple):
    """The result of one pass of peeling: what is left, and the log of what was removed."""

    core: Core
    logs: list[Block]  # in order of removal; those of split rows have no number
    logged: int  # the number of neighbors in all logs
    deepest: int  # the most neighbors that a vertex was removed with; NONE if none was


class _Fragment(NamedTuple):
    """The part of a split row that lies in one block, with its live neighbors."""

    vertex: int
    degree: int
    neighbors: np.ndarray  # only if there are fewer than the threshold


class _Peeled(NamedTuple):
    """The result of peeling one block."""

    live: np.ndarray  # the live bits, starting with the word of the block's first vertex
    survivors: Spill | None  # None to go on reading the same source
    rows: int
    entries: int
    degrees: Histogram  # without the split rows
    fragments: list[_Fragment]
    log: Spill | None
    logged: int
    deepest: int


def shed(job: Job, scanner: Scanner, threshold: int, prefix: str = "") -> tuple[Core, int]:
    """Remove the vertices whose degree is below `threshold`, without reading any neighbors.

    Return what is left, and the highest degree that was removed (`NONE` if nothing was). Vertices
    whose rows are split between blocks stay. The result keeps the whole graph's histogram.
    """
    live, deepest = all_bits(scanner.size.vertices), NONE
    split = np.array([b.split_last for b in scanner.blocks if b.split_last != NONE], np.int64)
    groups, shared = row_groups(scanner.size.vertices), (scanner.indptr, threshold, split)
    name = f"{prefix}shed"
    results = job.map(_shed, groups, *shared, threads=scanner.threads, batch=BATCH, name=name)
    with job.progress.phase("peel"):
        for (first, _), (words, degree) in zip(groups, results, strict=True):
            live[first // 64 : first // 64 + len(words)] &= words
            deepest = max(deepest, degree)
    return Core(live, scanner.blocks, scanner.degrees), deepest


def _shed(
    group: tuple[int, int], indptr: Array, threshold: int, split: np.ndarray
) -> tuple[np.ndarray, int]:
    (first, stop), (_, degrees) = group, read_degrees(indptr, *group)
    stays, start = np.ones(((stop - 1) // 64 - first // 64 + 1) * 64, np.bool_), first % 64
    own = np.greater_equal(degrees, threshold, out=stays[start : start + len(degrees)])
    own[split[slice(*np.searchsorted(split, group))] - first] = True
    degrees *= ~own
    words = np.packbits(stays, bitorder="little").view(np.uint64)
    return words, NONE if own.all() else int(degrees.max())


def peel(
    job: Job, scanner: Scanner, core: Core, threshold: int, number: int, prefix: str = ""
) -> Pass:
    """Remove the vertices of `core` that have fewer than `threshold` live neighbors, in one pass.

    Return what is left, and the log. `number` counts the passes, and names the checkpoint. A second
    peeling in the same job needs its own `prefix` for those names.
    """
    name = f"{prefix}peel-{number}"
    live, blocks, logs = core.live.copy(), [], []
    degrees, logged, deepest = Histogram.of(np.empty(0, np.uint32)), 0, NONE
    split_rows = _SplitRows(job.folder / name, threshold, live)
    results = scanner.scan(
        "peel", _peel_block, core.blocks, core.live, threshold, job.folder / name,
        name=name, detail=f"{number + 1}",
    )  # fmt: skip
    for index, result in enumerate(results):
        block = core.blocks[index]
        live[block.first // 64 : block.last // 64 + 1] &= result.live
        if result.survivors:
            blocks.append(block._replace(entries=result.entries, source=result.survivors))
        elif result.rows:
            blocks.append(block)
        if isinstance(block.source, Spill) and (result.survivors or not result.rows):
            job.checkpoint.discard(block.source.file)
        logs += [block._replace(entries=result.logged, source=result.log)] if result.log else []
        degrees = degrees.plus(result.degrees)
        logged, deepest = logged + result.logged, max(deepest, result.deepest)
        for fragment in result.fragments:
            split_rows.add(fragment)
    split_rows.finish()
    degrees = degrees.plus(Histogram.of(np.array(split_rows.kept, np.uint32)))
    return Pass(
        Core(live, blocks, degrees),
        logs + split_rows.logs,
        logged + sum(split_rows.removed),
        max([deepest, *split_rows.removed]),
    )


class _SplitRows:
    """Joins the fragments of split rows, and removes and logs the rows below the threshold."""

    def __init__(self, folder: Location, threshold: int, live: np.ndarray) -> None:
        self.kept: list[int] = []  # degrees
        self.removed: list[int] = []
        self.logs: list[Block] = []
        self._folder, self._threshold, self._live = folder, threshold, live
        self._open: _Fragment | None = None
        self._waiting: list[_Fragment] = []
        self._waiting_entries = 0

    def add(self, part: _Fragment) -> None:
        if self._open and self._open.vertex == part.vertex:
            degree = self._open.degree + part.degree
            lists = [self._open.neighbors, part.neighbors]
            joined = np.concatenate(lists) if degree < self._threshold else part.neighbors[:0]
            part = _Fragment(part.vertex, degree, joined)
        else:
            self._close()
        self._open = part

    def finish(self) -> None:
        self._close()
        self._write()

    def _close(self) -> None:
        row, self._open = self._open, None
        if row and row.degree >= self._threshold:
            self.kept.append(row.degree)
        elif row:
            self.removed.append(row.degree)
            self._waiting.append(row)
            self._waiting_entries += row.degree
            if self._waiting_entries > budget.BLOCK_ENTRIES:
                self._write()

    def _write(self) -> None:
        if self._waiting:
            vertices, degrees, lists = zip(*self._waiting, strict=True)
            log = [
                np.array(vertices, np.uint32),
                np.array(degrees, np.uint32),
                np.concatenate(lists),
            ]
            put_all(self._live, log[0], False)
            source = spill(self._folder / f"split-rows-{len(self.logs)}", log)
            self.logs.append(
                Block(NONE, vertices[0], vertices[-1], NONE, NONE, len(log[2]), source)
            )
        self._waiting, self._waiting_entries = [], 0


def _peel_block(block: Block, live: np.ndarray, threshold: int, folder: Location) -> _Peeled:
    rows = block.read()
    words = live[block.first // 64 : block.last // 64 + 1]
    local = np.unpackbits(words.view(np.uint8), bitorder="little")
    log, logged = Rows.empty(len(rows.vertices), block.entries), np.zeros(2, np.int64)
    base, pinned = block.first // 64 * 64, (block.split_first, block.split_last)
    for _ in range(_MOST_SWEEPS):
        before, removed = len(rows.neighbors), logged[0]
        rows = rows.head(*_sweep(rows, live, local, base, pinned, threshold, log, logged))
        if logged[0] == removed or len(rows.neighbors) >= _SWEEP_GAIN * before:
            break
    log = log.head(*logged)
    fragments = list(_fragments(rows, block, threshold))
    whole = rows.degrees[(rows.vertices != pinned[0]) & (rows.vertices != pinned[1])]
    read = block.entries + (block.last - block.first if isinstance(block.source, StoreRange) else 0)
    compact = 0 < len(rows.neighbors) + len(rows.vertices) < _COMPACT_GAIN * read
    return _Peeled(
        np.packbits(local, bitorder="little").view(np.uint64),
        spill(folder / f"{block.number}-live", rows) if compact else None,
        len(rows.vertices),
        len(rows.neighbors),
        Histogram.of(whole),
        fragments,
        spill(folder / f"{block.number}-log", log) if logged[0] else None,
        len(log.neighbors),
        int(log.degrees.max()) if logged[0] else NONE,
    )


def _fragments(rows: Rows, block: Block, threshold: int) -> Iterator[_Fragment]:
    last = len(rows.vertices) - 1
    for i in sorted({0, last}) if last >= 0 else ():
        vertex, degree = int(rows.vertices[i]), int(rows.degrees[i])
        if vertex in (block.split_first, block.split_last):
            start = len(rows.neighbors) - degree if i else 0
            stop = start + degree if degree < threshold else start
            yield _Fragment(vertex, degree, rows.neighbors[start:stop].copy())


@jit
def _sweep(
    rows: Rows, live: np.ndarray, local: np.ndarray, base: int, pinned: tuple[int, int],
    threshold: int, log: Rows, logged: np.ndarray,
) -> tuple[int, int]:  # fmt: skip
    """Remove each vertex of `rows` that has fewer than `threshold` live neighbors, into `log`.

    The other rows move to the front, with only their live neighbors. Return how many rows and
    neighbors those are. The `pinned` vertices are never removed. `local` has a live byte for each
    vertex from `base` on, and `logged` holds the log's counts of rows and neighbors.
    """
    neighbors, span = rows.neighbors, np.uint64(len(local))
    kept, removed = 0, logged[0]
    position, out, log_out = np.uint64(0), np.uint64(0), np.uint64(logged[1])
    for i in range(len(rows.vertices)):
        u, start, first = signed(rows.vertices[i]), position, out
        position += rows.degrees[i]
        if not local[np.uint64(u - base)]:
            continue
        for at in range(start, position):
            v = neighbors[at]
            offset = np.uint64(signed(v) - base)
            neighbors[out] = v
            out += np.uint64(local[offset]) if offset < span else has(live, v)
        degree = signed(out - first)
        if degree >= threshold or u == pinned[0] or u == pinned[1]:
            rows.vertices[kept], rows.degrees[kept] = u, degree
            kept += 1
        else:
            local[np.uint64(u - base)] = 0
            log.vertices[removed], log.degrees[removed] = u, degree
            removed += 1
            for at in range(first, out):
                log.neighbors[log_out] = neighbors[at]
                log_out += np.uint64(1)
            out = first
    logged[0], logged[1] = removed, log_out
    return kept, signed(out)
