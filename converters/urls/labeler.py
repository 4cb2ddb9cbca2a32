"""Turn batches of URLs into vertex labels at one *level*: page, host or domain.

A link's *source* is the page that it was found on, and its *base* is the URL that it is relative
to. A *run* is consecutive rows with the same source, which is resolved once for them all.

Most rows need no resolving, and are handled by `shortcuts.py`. The others are copied into the
*arena*, one array of bytes in which strings are *spans* of offsets. They are resolved a slice at a
time: simple URLs by the compiled code in `plain.py`, and the rest by the URL library.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.source import EXAMPLE_LENGTH, Edges, Links, Tally
from fastcolor_ooc.converters.source.validate import size
from fastcolor_ooc.converters.urls import plain, standard
from fastcolor_ooc.converters.urls.arena import (
    START,
    STOP,
    Arena,
    Slicer,
    Span,
    Spans,
    are_equal,
    is_empty,
    lengths,
    new_spans,
    put,
    span,
)
from fastcolor_ooc.converters.urls.domains import DomainCache
from fastcolor_ooc.converters.urls.plain import Pages
from fastcolor_ooc.converters.urls.shortcuts import Shortcut, between_hosts, between_pages
from fastcolor_ooc.runtime.jit import jit, subroutine

SHORTCUT_ROWS = 1_000  # in a smaller batch, the calls cost more than they save
_NO_BASE = Pages(np.zeros((1, 2), np.int64), np.zeros((1, 2), np.int64), np.zeros(1, bool))


class _Ends(NamedTuple):
    sources: Spans
    targets: Spans


class _Counts(NamedTuple):
    """Counts of what happened to the links of one slice, and the span of the first dropped URL."""

    edges: int  # that are passed on, with a self-loop for each lone source
    lone: int
    loops: int
    followed: int
    dropped: int
    example_start: int
    example_stop: int


class Labeler:
    """Converts URLs to labels at `level`. Only one thread may use an instance at a time."""

    def __init__(self, level: str) -> None:
        self._level = level
        self._arena = Arena()
        self._domains = DomainCache()

    def labels(self, urls: Text, sources: Text | None = None) -> Text:
        """Return the label of each of `urls`, resolved against its row of `sources` if given.

        A URL that is not a web page gets an empty label.
        """
        slicer, found = Slicer(self._arena), []
        columns = [urls] if sources is None else [urls, sources]
        for links, *others in chain(slicer.add(columns), slicer.flush()):
            if others:
                runs = self._arena.runs(*others)
                pages = self._resolve(links, self._pages(others[0][runs[:-1]]), runs)
            else:
                pages = self._pages(links)
            offsets, data = self._arena.text(self._at_level(pages))
            found.append(Text(offsets, data.copy()))
        return Text.join(found)

    def edges(self, batches: Iterable[Sequence[Text] | Links], tally: Tally) -> Iterator[Edges]:
        """Yield the links in `batches` as edges between labels, not necessarily in order.

        A source that is left without any edge is yielded as a self-loop, so that it still becomes a
        vertex. Dropped links and loops are counted in `tally`.
        """
        slicer = Slicer(self._arena)
        for batch in batches:
            if isinstance(batch, Links):
                yield from (self._of_rows(columns, tally) for columns in slicer.flush())
                yield self._of_pages(batch, tally)
                continue
            if size(batch[0]) >= SHORTCUT_ROWS:
                ready, batch = self._take_shortcut(batch, tally)
                if size(ready[0]):
                    yield Edges(*ready)
            yield from (self._of_rows(columns, tally) for columns in slicer.add(batch))
        yield from (self._of_rows(columns, tally) for columns in slicer.flush())

    def _take_shortcut(self, batch: Sequence[Text], tally: Tally) -> Shortcut:
        sources, targets = batch
        if self._level == "page":
            return between_pages(sources, targets, tally)
        hosts, rest = between_hosts(sources, targets, tally)
        if self._level == "host":
            return Shortcut(hosts, rest)
        return Shortcut([self._domains.of(column) for column in hosts], rest)

    def _of_rows(self, columns: list[Spans], tally: Tally) -> Edges:
        """Return the labeled edges for `columns`, the spans of sources and of targets."""
        sources, targets = columns
        runs = self._arena.runs(sources)
        pages = self._pages(sources[runs[:-1]])
        return self._edges(pages, pages, targets, runs, tally)

    def _of_pages(self, links: Links, tally: Tally) -> Edges:
        """Return the labeled edges for `links`, from a web archive. This empties the arena."""
        arena = self._arena
        arena.used = 0
        pages = self._pages(arena.add(links.pages))
        bases = self._bases(pages, arena.add(links.bases)) if len(links.bases.data) else pages
        targets = arena.add(links.targets)
        targets[:, STOP] -= len("\n")
        return self._edges(pages, bases, targets, links.bounds, tally)

    def _edges(
        self, pages: Pages, bases: Pages, targets: Spans, runs: np.ndarray, tally: Tally
    ) -> Edges:
        """Return the labeled edges from each of `pages` to its run of `targets`.

        `runs` holds the bounds of the runs, and `bases` the base of each run.
        """
        arena = self._arena
        links = self._resolve(targets, bases, runs)
        written = _Ends(pages.urls, targets)
        labels = _Ends(self._at_level(pages), self._at_level(links))
        edges = _Ends(new_spans(len(targets)), new_spans(len(targets)))
        counts = _Counts(*_pair_up(arena.data, runs, written, labels, edges))
        self._count(counts, tally)
        return Edges(*(arena.text(ends[: counts.edges]) for ends in edges))

    def _count(self, counts: _Counts, tally: Tally) -> None:
        tally.lone += counts.lone
        tally.folded += counts.loops
        tally.followed += counts.followed
        tally.dropped += counts.dropped
        if counts.dropped and not tally.dropped_example:
            example = self._arena.data[counts.example_start : counts.example_stop][:EXAMPLE_LENGTH]
            tally.dropped_example = example.tobytes().decode(errors="ignore")

    def _pages(self, urls: Spans) -> Pages:
        """Return the page labels of `urls`, resolved without a base."""
        return self._resolve(urls, _NO_BASE, np.array([0, len(urls)]))

    def _resolve(self, urls: Spans, bases: Pages, runs: np.ndarray) -> Pages:
        """Return the page labels of `urls`, where run `k` of `runs` is relative to base `k`."""
        arena, count = self._arena, len(urls)
        pages = Pages(urls, new_spans(count), np.empty(count, bool))
        inherited = int(lengths(bases.labels) @ (runs[1:] - runs[:-1]))
        arena.reserve(inherited + plain.GROWTH * int(lengths(urls).sum()) + plain.PADDING * count)
        arena.used = plain.resolve(arena.data, arena.used, pages, bases, runs, plain.TREATMENTS)

        hard = (pages.labels[:, START] == plain.HARD).nonzero()[0]
        if len(hard):
            texts = arena.strings(urls[hard])
            sources = arena.strings(bases.urls[np.searchsorted(runs, hard, "right") - 1])
            with standard.ONE_AT_A_TIME:
                labels = [label.encode() for label in map(standard.page, texts, sources)]
            pages.labels[hard] = arena.add(Text.of(labels))
            pages.has_scheme[hard] = list(map(standard.has_scheme, texts))
        return pages

    def _bases(self, pages: Pages, hrefs: Spans) -> Pages:
        """Return the base of each of `pages`: its `<base href>` from `hrefs`, or else the page."""
        arena, rows = self._arena, np.flatnonzero(lengths(hrefs))
        stated = arena.strings(hrefs[rows]), arena.strings(pages.urls[rows])
        bases = [base.encode() for base in map(standard.base_url, *stated)]
        urls = pages.urls.copy()
        urls[rows] = arena.add(Text.of(bases))
        return self._pages(urls)

    def _at_level(self, pages: Pages) -> Spans:
        if self._level == "page":
            return pages.labels
        labels = pages.labels.copy()
        plain.narrow_to_hosts(self._arena.data, labels)
        if self._level == "domain":
            labels[:, START] = labels[:, STOP] - self._domains.lengths(self._arena.text(labels))
        return labels


@jit
def _pair_up(
    data: np.ndarray, runs: np.ndarray, written: _Ends, labels: _Ends, edges: _Ends
) -> _Counts:
    """Fill `edges` with the links whose two `labels` are different vertices; return the counts.

    `written` holds the URLs as they were written. In both, there is one source for each run and one
    target for each row.
    """
    count = lone = loops = followed = dropped = 0
    example = 0, 0
    for run in range(len(runs) - 1):
        source, u = span(written.sources, run), span(labels.sources, run)
        before = count
        for i in range(runs[run], runs[run + 1]):
            target, v = span(written.targets, i), span(labels.targets, i)
            # Readers pass on a page without links as a row with equal ends, and count it in
            # `Tally.lone`. To make up for that, such a row is a self-loop even if it is dropped.
            is_repeat = are_equal(data, source, data, target)
            if is_repeat or is_empty(target):
                v = u
            if is_empty(u) or is_empty(v):
                if is_empty(example):
                    example = source if is_empty(u) else target
                dropped += 1
                loops += is_repeat
            elif are_equal(data, u, data, v):
                loops += 1
            else:
                count = _append(edges, count, u, v)
        if not is_empty(u):
            followed += runs[run + 1] - runs[run]
            if count == before:
                count = _append(edges, count, u, u)
                lone += 1
    return _Counts(count, lone, loops, followed, dropped, example[START], example[STOP])


@subroutine
def _append(edges: _Ends, count: int, u: Span, v: Span) -> int:
    put(edges.sources, count, u)
    put(edges.targets, count, v)
    return count + 1
