"""Match an earlier coloring with a graph by an external sort, for labels unsorted or repeated.

The old side is the rows of the earlier coloring, the source. The new side is the graph's vertices.
A key is a label as bytes, and its rank is its position among the sorted distinct keys of both
sides, so equal keys get equal ranks. A table indexed by rank then carries each old color, as a code
(see `adjust.codes`), to the new side, for as many ranks at a time as the budget allows.

Memory: that table, a code for each vertex and a bit for each old row.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.adjust.codes import FIRST_COLOR, encode
from fastcolor_ooc.adjust.keys import KeyMaker
from fastcolor_ooc.adjust.sources import ColorSource, StoredColors, read_colors
from fastcolor_ooc.adjust.tally import set_bits
from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.run import plan_match
from fastcolor_ooc.base.budget.sort import RankPlan
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.collect import Collector, RowGroup, collect_stored
from fastcolor_ooc.extsort.labels.merge import RankTable, merge
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.jit import jit
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import Spill, spill_writer
from fastcolor_ooc.store.labels import LabelReader

# Flags for a key: it occurs on the old side, repeats there, occurs on the new side, repeats there.
_OLD, _OLD_AGAIN, _NEW, _NEW_AGAIN = 1, 2, 4, 8


@dataclass
class Ranked:
    """The outcome of `match_by_rank`. A key that repeats on either side matches nothing."""

    codes: np.ndarray  # the code of each vertex
    vanished_bits: np.ndarray  # a bit for each old row, set if the row matches no vertex
    repeated_row: int | None = None  # some old row whose key repeats
    repeated_vertex: int | None = None  # some vertex whose key repeats

    def vanished(self, start: int, stop: int) -> np.ndarray:
        """Return whether each of the old rows `start` to `stop - 1` matches no vertex."""
        bits = np.unpackbits(self.vanished_bits[start // 8 : stop // 8 + 1], bitorder="little")
        return bits[start % 8 :][: stop - start].view(bool)


class _OldSide(NamedTuple):
    """The keys of the source, sorted into scratch files, and a way to read its colors."""

    groups: list[RowGroup]
    # Returns the colors of the rows `start` to `stop - 1`.
    read_colors: Callable[[int, int], np.ndarray]
    total: int  # greater than every color
    escaped: bool


class _TableColors(NamedTuple):
    """The colors of a table's rows, kept in scratch."""

    batches: Spill
    starts: np.ndarray  # the first row of each batch
    total: int  # greater than every color

    def read(self, start: int, stop: int) -> np.ndarray:
        first, last = self.starts.searchsorted([start, stop - 1], "right") - 1
        colors = np.concatenate(self.batches.load(first, last + 1))
        return colors[start - self.starts[first] : stop - self.starts[first]].astype(np.int64)


@dataclass
class _RankedRows:
    """The rank of each row's key, for either the old or the new side."""

    groups: list[RowGroup]
    table: RankTable
    first_group: int

    def __post_init__(self) -> None:
        self._spans: dict[int, tuple[int, int]] = {}

    def within(self, ranks: range) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield batches of the rows whose ranks lie in `ranks`, in ascending order of rows.

        A batch is two arrays: the row numbers, and each row's rank minus `ranks.start`.
        """
        end = 0
        for index, group in enumerate(self.groups, self.first_group):
            start, end = end, end + group.rows
            if index not in self._spans:
                self._spans[index] = tuple(self.table[index].load()[[0, -1]].tolist())
            least, most = self._spans[index]
            if most < ranks.start or least >= ranks.stop:
                continue
            for (found,) in group.batches(self.table[index]):
                rows = np.flatnonzero((found >= ranks.start) & (found < ranks.stop))
                if len(rows):
                    yield rows + start, found[rows] - ranks.start
                start += len(found)


def match_by_rank(
    job: Job, name: str, source: ColorSource, now: LabelReader, keys: KeyMaker
) -> Ranked:
    """Match the graph's labels, which `now` reads, with the rows of `source`. Return the result.

    The names of this work's checkpoints and scratch folder begin with `name`.
    """
    folder, (plan, _) = job.folder / name, plan_match(job.budget, GraphSize(now.vertices, 0), 1)
    name = f"{name}-{'text' if keys.text else 'numbers'}"
    old = _collect_source(job, f"{name}-old", folder / f"{name}-old", source, keys, plan)
    new_keys = keys.escaping(source.escape, old.escaped)
    new = collect_stored(job, f"{name}-new", folder / f"{name}-new", now, new_keys, plan)

    dtype = np.min_scalar_type(old.total - 1 + FIRST_COLOR)
    bit_bytes = sum(group.rows for group in old.groups) // 8 + 1
    held = GraphSize(now.vertices + bit_bytes, 0)  # each byte of bits is planned like a vertex
    plan, step = plan_match(job.budget, held, dtype.itemsize)
    merged = merge(job, name, [group.segment for group in old.groups + new], plan)
    if merged.count >= 2**32:
        raise InputError(
            f"{source.location} and the graph have {merged.count:,} names between them, and only "
            f"{2**32 - 1:,} can be matched; leave {source.location} out"
        )
    table = merged.ranks()
    old_rows, new_rows = _RankedRows(old.groups, table, 0), _RankedRows(new, table, len(old.groups))
    ranked = Ranked(np.zeros(now.vertices, dtype), np.zeros(bit_bytes, np.uint8))
    with job.progress.phase("previous", merged.count, "labels", "(match)") as advance:
        for low in range(0, merged.count, step):
            ranks = range(low, min(merged.count, low + step))
            _carry(old, old_rows, new_rows, ranks, ranked)
            advance(len(ranks))
    job.checkpoint.discard(job.folder / name)
    return ranked


def _collect_source(
    job: Job, name: str, folder: Location, source: ColorSource, keys: KeyMaker, plan: RankPlan
) -> _OldSide:
    """Sort the keys of `source` into scratch files, and return them as the old side.

    A store is read on several threads, and a table in one sequential pass.
    """
    if isinstance(source, StoredColors):
        groups, saved = collect_stored(job, name, folder, source.labels, keys, plan), source.saved()
        return _OldSide(groups, partial(read_colors, saved), saved.total, escaped=False)
    read = partial(_collect_table, job, folder, source, keys, plan)
    groups, colors, escaped = job.once(name, read)
    return _OldSide(groups, colors.read, colors.total, escaped)


def _collect_table(
    job: Job, folder: Location, table: ColorSource, keys: KeyMaker, plan: RankPlan
) -> tuple[list[RowGroup], _TableColors, bool]:
    """Write the keys and the colors of `table` to scratch files.

    Return the keys, the colors, and whether the labels may have been escaped for spreadsheets.
    """
    file, bounds, starts, tops = folder / "colors", [0], [0], [0]

    def columns() -> Iterator[list[Text]]:
        for vertices, colors in table.batches(numbers=not keys.text):
            bounds.append(output.append(colors.astype(np.int32)))
            starts.append(starts[-1] + len(colors))
            tops.append(int(colors.max()))
            advance(len(colors))
            yield [keys(vertices)]

    with (
        job.progress.phase("previous", None, "rows", "(read)") as advance,
        spill_writer(file) as output,
    ):
        groups = Collector.of(folder, plan).collect(0, columns())
    colors = _TableColors(Spill(file, tuple(bounds)), np.array(starts), max(tops) + 1)
    return groups, colors, table.escaped


def _carry(
    old: _OldSide, old_rows: _RankedRows, new_rows: _RankedRows, ranks: range, ranked: Ranked
) -> None:
    """Fill in the codes, vanished rows and repeats of `ranked`, for the keys in `ranks`."""
    seen, by_rank = np.zeros(len(ranks), np.uint8), np.empty(len(ranks), ranked.codes.dtype)
    for rows, places in old_rows.within(ranks):
        _note(places, seen, _OLD)
        by_rank[places] = encode(old.read_colors(rows[0], rows[-1] + 1)[rows - rows[0]])
    for _, places in new_rows.within(ranks):
        _note(places, seen, _NEW)
    for vertices, places in new_rows.within(ranks):
        flags = seen[places]
        once = flags == _OLD | _NEW
        ranked.codes[vertices[once]] = by_rank[places[once]]
        if ranked.repeated_vertex is None:
            ranked.repeated_vertex = _first(vertices, flags & _NEW_AGAIN)
    for rows, places in old_rows.within(ranks):
        flags = seen[places]
        set_bits(rows[flags != _OLD | _NEW], ranked.vanished_bits)
        if ranked.repeated_row is None:
            ranked.repeated_row = _first(rows, flags & _OLD_AGAIN)


def _first(rows: np.ndarray, chosen: np.ndarray) -> int | None:
    return int(rows[chosen.argmax()]) if chosen.any() else None


@jit
def _note(places: np.ndarray, seen: np.ndarray, flag: int) -> None:
    """Set the bit `flag` in `seen` at each of `places`, and the next higher bit on a repeat."""
    for place in places:
        seen[place] |= flag | (seen[place] & flag) << 1
