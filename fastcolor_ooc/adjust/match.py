"""Match the rows of an earlier coloring with the vertices of a store, by their labels.

The earlier coloring is the source: another store, or a table. The result is a code for each vertex,
which says whether the source has the vertex, and in which color (see `adjust.codes`). A row of the
source that matches no vertex has vanished.

Three methods are tried, the fastest first. Integer labels that fit in memory are looked up. Labels
that are sorted on both sides go through a merge join. All other labels, and any that repeat, go
through the external sort. Memory: a code for each vertex, and what the method takes.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, suppress
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.adjust.codes import ABSENT, FIRST_COLOR, encode
from fastcolor_ooc.adjust.join import KeyedCodes, NotSorted, join
from fastcolor_ooc.adjust.keys import KeyMaker
from fastcolor_ooc.adjust.ranking import match_by_rank
from fastcolor_ooc.adjust.sources import ColoredRows, ColorSource, NotNumbers, label_at
from fastcolor_ooc.adjust.tally import RowCounter, Totals, counting_rows
from fastcolor_ooc.base.budget.run import fits_lookup, plan_match
from fastcolor_ooc.base.coloring import slices
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.runtime.executor import read_ahead
from fastcolor_ooc.runtime.jit import U, jit
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import SpilledArray, spill
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelReader


class Match(NamedTuple):
    """The result of matching one source with the vertices of a store."""

    codes: SpilledArray  # the code of each vertex; see `adjust.codes`
    colored: int  # the number of vertices to which the source gives a color
    totals: Totals  # counts of the source's rows
    two_mode: bool  # whether the source has two sides
    escaped: bool  # whether the source's labels may have been escaped for spreadsheets
    repeated_row: int | None = None  # some row of the source whose label repeats
    repeated_vertex: int | None = None  # some vertex of the store whose name repeats

    @property
    def present(self) -> int:
        """Return how many of the store's vertices the source has, with a color or without."""
        return self.totals.rows - self.totals.vanished


class _MayRepeat(Exception):
    """The lookup gives up, because a label of the source repeats or may repeat unnoticed."""


def match_source(
    job: Job, name: str, store: Store, source: ColorSource, *, list_vanished: bool = False
) -> Match:
    """Match the vertices of `store` with `source`, and return the result, checkpointed as `name`.

    Call this before anything is saved in `store`, which may itself be the source. With
    `list_vanished`, the rows that match no vertex are kept in a scratch file.
    """
    match = job.once(name, lambda: _match(job, name, store, source, list_vanished))
    job.checkpoint.discard(job.folder / name)
    job.checkpoint.flush()
    if not source.may_repeat:
        refuse_repeated_rows(source, match)
    if store.size.vertices and match.totals.rows and not match.present:
        theirs, ours = _source_label(source, 0), label_at(LabelReader.open(store).batches(), 0)
        job.progress.say(
            f"no vertex matches {source.location}: it has labels such as {theirs}, and the graph "
            f"has labels such as {ours}"
        )
    return match


def refuse_repeated_rows(source: ColorSource, match: Match) -> None:
    """Raise `InputError` if `match` found a vertex that has several rows in `source`."""
    if match.repeated_row is not None:
        raise InputError(
            f"{source.location} has the vertex {_source_label(source, match.repeated_row)} more "
            f"than once (see row {match.repeated_row + 1:,}), so it may be a list of edges; give "
            "a table with one row for each vertex: its label, then its color"
        )


def _source_label(source: ColorSource, row: int) -> str:
    return label_at((rows.vertices for rows in source.batches(numbers=False)), row)


def _match(job: Job, name: str, store: Store, source: ColorSource, list_vanished: bool) -> Match:
    """Return the match. Labels are compared as numbers if all are numbers, and else as text."""
    plan_match(job.budget, store.size, 1)  # refuses a budget that is too small
    now = LabelReader.open(store)
    if source.by_position:
        now = LabelReader.of(store.location, {"first_label": 1}, now.vertices)
    sides = now.two_mode or source.two_mode
    matcher = _Matcher(job, name, store, now, source, list_vanished)
    if not now.gives_text:
        with suppress(NotNumbers):
            return matcher.match(KeyMaker(text=False, sides=sides))
    return matcher.match(KeyMaker(text=True, sides=sides))


class _Matcher(NamedTuple):
    """The three methods of matching, for one source and one store."""

    job: Job
    name: str
    store: Store
    now: LabelReader  # the store's labels, or its vertex numbers if the source goes by position
    source: ColorSource
    list_vanished: bool

    def match(self, keys: KeyMaker) -> Match:
        """Return the match from the fastest method that works for these `keys`."""
        now, memory = self.now, self.job.budget
        plain_numbers = not keys.text and not keys.sides
        if plain_numbers and fits_lookup(memory, now.vertices, 8 * bool(now.integers)):
            with suppress(_MayRepeat), self._counting_rows(keys) as counter:
                return self._finish(self._look_up(counter), counter)
        with suppress(NotSorted), self._counting_rows(keys) as counter:
            return self._finish(self._join(keys, counter), counter)
        return self._rank(keys)

    def _look_up(self, counter: RowCounter) -> np.ndarray:
        """Return each vertex's code, by looking up the source's integer labels in the store's."""
        now = self.now
        labels = now.integers.read() if now.integers else np.empty(0, np.int64)
        codes = np.zeros(now.vertices, np.uint8)
        with self.job.progress.phase("previous", None, "rows", "(read)") as advance:
            for rows in self.source.batches(numbers=True):
                new_codes, numbers = encode(rows.colors), np.asarray(rows.vertices.labels)
                if new_codes.max() > np.iinfo(codes.dtype).max:
                    codes = codes.astype(self._code_type(int(new_codes.max())))
                vertices = _vertices_with(numbers, labels) if now.integers else numbers
                if not _place_codes(vertices, now.first, new_codes, codes):
                    raise _MayRepeat
                vanished = new_codes != ABSENT
                if not self.source.may_repeat and vanished.any():
                    raise _MayRepeat  # a repeat shows only on a vertex of the store
                counter.add(rows, vanished)
                advance(len(numbers))
        return codes

    def _join(self, keys: KeyMaker, counter: RowCounter) -> np.ndarray:
        """Return each vertex's code, by a merge join. Raise `NotSorted` if a join cannot be used.

        The codes go to a scratch file first, because their type depends on the largest of them.
        """
        job, source = self.job, self.source
        escaped, top = source.escaped, 0
        old_batches = (
            (rows, KeyedCodes(keys(rows.vertices), encode(rows.colors)))
            for rows in source.batches(numbers=not keys.text)
        )
        new_batches = map(keys.escaping(source.escape, escaped), self.now.batches())
        with (
            job.progress.phase("previous", self.now.vertices, "vertices", "(join)") as advance,
            closing(read_ahead(old_batches, job.budget.threads)) as old,
            closing(read_ahead(new_batches, job.budget.threads)) as new,
        ):

            def counted() -> Iterator[np.ndarray]:
                nonlocal top
                for batch in join(_counted(old, counter), new):
                    top = max(top, int(batch.max()))
                    advance(len(batch))
                    yield batch

            joined = spill(job.folder / self.name / "joined", counted())
        if source.escaped != escaped:  # the store's keys were made on a wrong guess
            raise NotSorted
        codes, start = np.empty(self.now.vertices, self._code_type(top)), 0
        for group in range(joined.groups):
            (batch,) = joined.load(group, group + 1)
            codes[start : start + len(batch)] = batch
            start += len(batch)
        return codes

    def _rank(self, keys: KeyMaker) -> Match:
        """Return the match from the external sort, which works for labels in any order."""
        ranked, start = match_by_rank(self.job, self.name, self.source, self.now, keys), 0
        with self._counting_rows(keys) as counter:
            for rows in self.source.batches(numbers=not keys.text):
                counter.add(rows, ranked.vanished(start, start + len(rows.colors)))
                start += len(rows.colors)
            return self._finish(ranked.codes, counter)._replace(
                repeated_row=ranked.repeated_row, repeated_vertex=ranked.repeated_vertex
            )

    def _counting_rows(self, keys: KeyMaker) -> AbstractContextManager[RowCounter]:
        file = self.job.folder / f"{self.name}-vanished" if self.list_vanished else None
        return counting_rows(self.job.budget, keys.text, file)

    def _code_type(self, top: int) -> np.dtype:
        """Return the narrowest type for codes up to `top`. Raise if they exceed the budget."""
        dtype = np.min_scalar_type(top)
        plan_match(self.job.budget, self.store.size, dtype.itemsize)
        return dtype

    def _finish(self, codes: np.ndarray, counter: RowCounter) -> Match:
        colored = sum(int(np.count_nonzero(part >= FIRST_COLOR)) for _, part in slices(codes))
        spilled = SpilledArray.write(self.job.folder / f"{self.name}-codes", codes)
        return Match(spilled, colored, counter.totals(), self.source.two_mode, self.source.escaped)


def _counted(
    batches: Iterator[tuple[ColoredRows, KeyedCodes]], counter: RowCounter
) -> Iterator[KeyedCodes]:
    """Yield each batch's keys and codes to the join, and then add the batch to `counter`.

    By then the join has set the matched codes to `ABSENT`, so the other rows have vanished.
    """
    for rows, keyed in batches:
        yield keyed
        counter.add(rows, keyed.codes != ABSENT)


def _vertices_with(numbers: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return the index of each of `numbers` in the ascending `labels`, or -1 if it is missing."""
    if not len(labels):
        return np.full(len(numbers), -1)
    places = labels.searchsorted(numbers).clip(max=len(labels) - 1)
    return np.where(labels[places] == numbers, places, -1)


@jit
def _place_codes(numbers: np.ndarray, first: int, new_codes: np.ndarray, codes: np.ndarray) -> bool:
    """Move `new_codes[i]` to `codes[numbers[i] - first]`, for each i where that index exists.

    A moved code is replaced with `ABSENT` in `new_codes`. Stop and return False if a vertex has a
    code already, which means that its label repeats. Otherwise return True.
    """
    for row in range(len(numbers)):
        vertex = U(numbers[row]) - U(first)
        if numbers[row] >= first and vertex < U(len(codes)):
            if codes[vertex] != ABSENT:
                return False
            codes[vertex], new_codes[row] = new_codes[row], ABSENT
    return True
