"""The color that each vertex had in an earlier store or table, matched by what the user calls it.

Numbers that fit in memory are simply looked up, and names that are in order on both sides are
joined. Other names are ranked together by the external sort. A table by rank then carries the
colors across, for as many ranks at a time as the budget allows. Memory: that table, and a color
for each vertex. A name that repeats on either side matches nothing.
"""

from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.adjust.join import NO_MATCH, NotSorted, join
from fastcolor_ooc.adjust.names import (
    Named,
    OldColors,
    Streams,
    Table,
    name_stores,
    name_table,
    saved_colors,
    stream_stores,
    stream_table,
)
from fastcolor_ooc.base.budget.run import fits_lookup, plan_match
from fastcolor_ooc.base.budget.sort import RankPlan
from fastcolor_ooc.base.coloring import color_type, no_color, slices
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.extsort.labels.collect import RowGroup
from fastcolor_ooc.extsort.labels.merge import RankTable, merge
from fastcolor_ooc.runtime.executor import read_ahead
from fastcolor_ooc.runtime.jit import jit
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import SpilledArray, spill
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelReader
from fastcolor_ooc.store.result import SavedColors

_NAME = "previous"
_OLD, _NEW = 1, 4  # flags for a name that a side has; the next bit says that it repeats


class Matches(NamedTuple):
    colors: SpilledArray  # the largest value of their type where a vertex has no match
    matched: int

    def kept(self, colors: np.ndarray, start: int) -> np.ndarray:
        """Which of these colors, of the vertices from `start` on, are the old ones."""
        old = self.colors.read(start, start + len(colors))
        return np.asarray((old == colors) & (old != no_color(old)))

    def changed(self, colors: np.ndarray) -> int:
        kept = (np.count_nonzero(self.kept(part, start)) for start, part in slices(colors))
        return self.matched - int(sum(kept))


def match_previous(job: Job, store: Store, old: Store | Table) -> Matches:
    """Call this before anything is saved in `store`, which may be `old`."""
    matches = job.once(_NAME, lambda: _match(job, store, old))
    job.checkpoint.discard(job.folder / _NAME)
    job.checkpoint.flush()
    if store.size.vertices and not matches.matched:
        there = f"its vertices go by {_called(old)}, and " if isinstance(old, Store) else ""
        job.progress.say(f"no vertex matches {old.location}: {there}ours go by {_called(store)}")
    return matches


def _called(store: Store) -> str:
    reader = LabelReader.open(store)
    kind = "names" if reader.names else "text labels" if reader.text else "numbers"
    batch = next(reader.batches(0, min(1, reader.vertices)), None)
    return f"{kind} such as {batch.tolist()[0]!r:.80}" if batch else kind


def _match(job: Job, store: Store, old: Store | Table) -> Matches:
    plan, _ = plan_match(job.budget, store.size, 1)
    if isinstance(old, Store):
        colors = _from_store(job, store, old, plan)
    else:
        colors = _from_table(job, store, old, plan)
    matched = sum(int(np.count_nonzero(part != no_color(colors))) for _, part in slices(colors))
    return Matches(SpilledArray.write(job.folder / "previous-colors", colors), matched)


def _from_store(job: Job, store: Store, old: Store, plan: RankPlan) -> np.ndarray:
    before, now = LabelReader.open(old), LabelReader.open(store)
    if _is_plain_range(before) and _is_plain_range(now):
        saved = saved_colors(old)
        colors = _no_colors(job, store, saved.total)
        _carry_by_number(saved, now.first - before.first, colors)
        return colors
    with suppress(NotSorted):
        return _join(job, store, stream_stores(old, store))
    return _carry(job, store, name_stores(job, job.folder / _NAME, old, store, plan))


def _from_table(job: Job, store: Store, table: Table, plan: RankPlan) -> np.ndarray:
    now = LabelReader.open(store)
    if table.by_position:
        now = LabelReader.of(store.location, {"first_label": 1}, now.vertices)
    numbers = now.vertices and not (now.gives_text or now.two_mode)
    if numbers and fits_lookup(job.budget, now.vertices, 8 * bool(now.integers)):
        return _look_up(job, table, now)
    with suppress(NotSorted):
        return _join(job, store, stream_table(table, now))
    return _carry(job, store, name_table(job, job.folder / _NAME, table, now, plan))


def _join(job: Job, store: Store, streams: Streams) -> np.ndarray:
    """The colors wait in scratch until it is known how wide they are."""
    total, threads = 0, job.budget.threads
    with (
        job.progress.phase("previous", store.size.vertices, "vertices", "(join)") as advance,
        closing(read_ahead(streams.old, threads)) as old,
        closing(read_ahead(streams.new, threads)) as new,
    ):

        def counted() -> Iterator[np.ndarray]:
            nonlocal total
            for batch in join(old, new):
                total = max(total, int(batch.max()) + 1)
                advance(len(batch))
                yield batch

        joined = spill(job.folder / _NAME / "joined", counted())
    colors, start = _no_colors(job, store, total), 0
    for group in range(joined.groups):
        (batch,) = joined.load(group, group + 1)
        np.copyto(colors[start : start + len(batch)], batch, "unsafe", where=batch != NO_MATCH)
        start += len(batch)
    return colors


def _no_colors(job: Job, store: Store, total: int) -> np.ndarray:
    dtype = color_type(total)
    plan_match(job.budget, store.size, dtype.itemsize)  # refuses colors that are too wide
    return np.full(store.size.vertices, np.iinfo(dtype).max, dtype)


def _is_plain_range(reader: LabelReader) -> bool:
    return reader.kind == "range" and not reader.names and not reader.two_mode


def _carry_by_number(saved: SavedColors, shift: int, colors: np.ndarray) -> None:
    """Vertex v was vertex v + `shift`."""
    for start, part in slices(colors):
        first, stop = max(0, start + shift), min(saved.array.length, start + len(part) + shift)
        if first < stop:
            part[first - shift - start : stop - shift - start] = saved.read(first, stop)


def _look_up(job: Job, table: Table, now: LabelReader) -> np.ndarray:
    n, labels = now.vertices, now.integers.read() if now.integers else None
    colors, seen = np.empty(n, np.uint8), np.zeros(n, np.uint8)
    with job.progress.phase("previous", None, "rows", "(read)") as advance:
        for batch, old in table.batches(numbers=True):
            wanted = np.asarray(batch.labels)
            if labels is None:
                vertices = wanted.clip(now.first, now.first + n - 1) - now.first
                found = vertices + now.first == wanted
            else:
                vertices = labels.searchsorted(wanted).clip(max=n - 1)
                found = labels[vertices] == wanted
            found &= True if batch.sides is None else batch.sides == 0
            if (top := int(old.max(initial=0))) >= no_color(colors):
                colors = colors.astype(color_type(top + 1))
            colors[vertices[found]] = old[found]
            _note(vertices[found], seen, _OLD)
            advance(len(old))
    for start, part in slices(colors):
        part[seen[start : start + len(part)] != _OLD] = no_color(colors)
    return colors


@dataclass
class _RankedRows:
    """The ranks of one store's names."""

    groups: list[RowGroup]
    table: RankTable
    first_group: int

    def __post_init__(self) -> None:
        self._spans: dict[int, tuple[int, int]] = {}

    def within(self, ranks: range) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Vertices whose ranks are among these, ascending, and each rank's place among them."""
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


def _carry(job: Job, store: Store, named: Named) -> np.ndarray:
    plan, step = plan_match(job.budget, store.size, color_type(named.colors.total).itemsize)
    merged = merge(job, _NAME, [group.segment for group in named.old + named.new], plan)
    if (names := merged.count) >= 2**32:
        raise InputError(
            f"the old and the new graph have {names:,} names between them, and only "
            f"{2**32 - 1:,} can be matched; leave --previous or --stable out"
        )
    table = merged.ranks()
    old, new = _RankedRows(named.old, table, 0), _RankedRows(named.new, table, len(named.old))
    colors = _no_colors(job, store, named.colors.total)
    with job.progress.phase("previous", names, "labels", "(match)") as advance:
        for low in range(0, names, step):
            ranks = range(low, min(names, low + step))
            _carry_by_rank(named.colors, old, new, ranks, colors)
            advance(len(ranks))
    return colors


def _carry_by_rank(
    saved: OldColors, old: _RankedRows, new: _RankedRows, ranks: range, colors: np.ndarray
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
