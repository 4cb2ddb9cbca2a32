"""The color that an earlier store gave to each vertex, matched by what the user calls it.

The names of both stores are ranked together. A table by rank then carries the colors across,
for as many ranks at a time as the budget allows. Memory: that table, and a color for each
vertex. A name that repeats in either store matches nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastcolor_ooc.base.budget import RankPlan, plan_match
from fastcolor_ooc.base.coloring import color_type, no_color, slices
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.collect import Leaf
from fastcolor_ooc.extsort.labels.keys import as_keys, concatenate, substrings
from fastcolor_ooc.extsort.labels.merge import RankTable, merge
from fastcolor_ooc.extsort.labels.stored import collect_stored
from fastcolor_ooc.runtime.jit import jit
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelBatch, LabelReader
from fastcolor_ooc.store.result import SavedColors, open_colors, read_pointer
from fastcolor_ooc.stream.column import Column

_NAME = "previous"
_OLD, _NEW = 1, 4  # flags for a name that a store has; the next bit says that it repeats
_LONGEST_INTEGER = 20


class Matches(NamedTuple):
    colors: Column  # the largest value of their type where a vertex has no match
    matched: int


def saved_colors(old: Store) -> SavedColors:
    if (pointer := read_pointer(old)) is None:
        raise InputError(
            f"--previous {old.location} has no saved coloring; color it first with "
            f"'fastcolor-ooc run {old.location}', or leave --previous out"
        )
    return open_colors(old, pointer)


def source_of_colors(old: Store, store: Store) -> list[Any]:
    """For a checkpoint's settings. A store's own result is left out, as the run replaces that."""
    own = old.location.identity == store.location.identity
    return [old.fingerprint(), own or saved_colors(old).array.name]


def match_previous(job: Job, store: Store, old: Store) -> Matches:
    """Call this before anything is saved in `store`, which may be `old`."""
    matches = job.once(_NAME, lambda: _match(job, store, old))
    job.checkpoint.discard(job.folder / _NAME)
    job.checkpoint.flush()
    if store.size.vertices and not matches.matched:
        here, there = (_called(LabelReader.open(each)) for each in (store, old))
        job.progress.say(
            f"no vertex matches --previous {old.location}: its vertices go by {there}, "
            f"and these by {here}"
        )
    return matches


def _called(reader: LabelReader) -> str:
    kind = "names" if reader.names else "text labels" if reader.text else "numbers"
    batch = next(reader.batches(0, min(1, reader.vertices)), None)
    return f"{kind} such as {batch.tolist()[0]!r:.80}" if batch else kind


def _match(job: Job, store: Store, old: Store) -> Matches:
    saved = saved_colors(old)
    dtype = color_type(saved.total)
    plan, table_size = plan_match(job.budget, store.size, dtype.itemsize)
    before, now = LabelReader.open(old), LabelReader.open(store)
    if _is_plain_range(before) and _is_plain_range(now):
        colors = np.full(now.vertices, np.iinfo(dtype).max, dtype)
        _carry_by_number(saved, now.first - before.first, colors)
    else:
        old_rows, new_rows, names = _rank(job, before, now, plan)
        colors = np.full(now.vertices, np.iinfo(dtype).max, dtype)
        with job.progress.phase("previous", names, "labels", "(match)") as advance:
            for low in range(0, names, table_size):
                high = min(names, low + table_size)
                _carry_by_rank(saved, old_rows, new_rows, range(low, high), colors)
                advance(high - low)
    matched = sum(int(np.count_nonzero(part != no_color(colors))) for _, part in slices(colors))
    return Matches(Column.write(job.folder / "previous-colors", colors), matched)


def _is_plain_range(reader: LabelReader) -> bool:
    return reader.kind == "range" and not reader.names and not reader.two_mode


def _carry_by_number(saved: SavedColors, shift: int, colors: np.ndarray) -> None:
    """Vertex v was vertex v + `shift`."""
    for start, part in slices(colors):
        first, stop = max(0, start + shift), min(saved.array.length, start + len(part) + shift)
        if first < stop:
            part[first - shift - start : stop - shift - start] = saved.read(first, stop)


@dataclass
class _RankedRows:
    """The ranks of one store's names."""

    leaves: list[Leaf]
    table: RankTable
    first_leaf: int

    def __post_init__(self) -> None:
        self._spans: dict[int, tuple[int, int]] = {}

    def within(self, ranks: range) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Vertices whose ranks are among these, ascending, and each rank's place among them."""
        end = 0
        for index, leaf in enumerate(self.leaves, self.first_leaf):
            start, end = end, end + leaf.rows
            if index not in self._spans:
                self._spans[index] = tuple(self.table[index].load()[[0, -1]].tolist())
            least, most = self._spans[index]
            if most < ranks.start or least >= ranks.stop:
                continue
            for (found,) in leaf.batches(self.table[index]):
                rows = np.flatnonzero((found >= ranks.start) & (found < ranks.stop))
                if len(rows):
                    yield rows + start, found[rows] - ranks.start
                start += len(found)


def _rank(
    job: Job, before: LabelReader, now: LabelReader, plan: RankPlan
) -> tuple[_RankedRows, _RankedRows, int]:
    """The rows of both stores, and the number of distinct names."""
    text, sides = before.gives_text or now.gives_text, before.two_mode or now.two_mode
    keys = partial(_keys, text=text, sides=sides)
    old = collect_stored(job, f"{_NAME}-old", job.folder / _NAME / "old", before, keys, plan)
    new = collect_stored(job, f"{_NAME}-new", job.folder / _NAME / "new", now, keys, plan)
    merged = merge(job, _NAME, [leaf.segment for leaf in old + new], plan)
    if merged.count >= 2**32:
        raise InputError(
            f"the two stores have {merged.count:,} names between them, and --previous can match "
            f"{2**32 - 1:,}; leave it out"
        )
    table = merged.ranks()
    return _RankedRows(old, table, 0), _RankedRows(new, table, len(old)), merged.count


def _keys(batch: LabelBatch, text: bool, sides: bool) -> Text:
    """One name in a file makes all its labels text, so the number 7 matches the text "7"."""
    labels = batch.labels
    if text and not isinstance(labels, Text):
        digits = labels.astype(f"S{_LONGEST_INTEGER}")
        starts = np.arange(len(digits)) * _LONGEST_INTEGER
        labels = substrings(digits.view(np.uint8), starts, starts + np.strings.str_len(digits))
    if not sides:
        return as_keys(labels)
    side = np.zeros(batch.size, np.uint8) if batch.sides is None else batch.sides
    return concatenate(Text(np.arange(batch.size + 1), side), as_keys(labels))


def _carry_by_rank(
    saved: SavedColors, old: _RankedRows, new: _RankedRows, ranks: range, colors: np.ndarray
) -> None:
    seen, by_rank = np.zeros(len(ranks), np.uint8), np.empty(len(ranks), colors.dtype)
    for vertices, places in old.within(ranks):
        _note(places, seen, _OLD)
        by_rank[places] = saved.read(vertices[0], vertices[-1] + 1)[vertices - vertices[0]]
    for _, places in new.within(ranks):
        _note(places, seen, _NEW)
    for vertices, places in new.within(ranks):
        once = seen[places] == _OLD | _NEW
        colors[vertices[once]] = by_rank[places[once]]


@jit
def _note(places: np.ndarray, seen: np.ndarray, flag: int) -> None:
    for place in places:
        seen[place] |= flag | (seen[place] & flag) << 1
