"""Batches of URLs become labels of one level.

A source repeats from row to row, so it is resolved once for each run of rows. Compiled code does
the plain URLs, and the library the rest. A batch is worked off in slices, which bounds the memory.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fastcolor_ooc.base.budget import URL_SLICE_BYTES
from fastcolor_ooc.base.cancel import stop_if_canceled
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.source import EXAMPLE_LENGTH, Edges, Tally
from fastcolor_ooc.converters.urls import plain, standard
from fastcolor_ooc.converters.urls.arena import Arena, Spans
from fastcolor_ooc.converters.urls.domains import DomainCache
from fastcolor_ooc.converters.urls.plain import Pages
from fastcolor_ooc.extsort.labels.collect import cut

_NO_BASE = Pages(Spans.empty(1), Spans.empty(1), np.zeros(1, bool))


class Labeler:
    """For one thread at a time."""

    def __init__(self, level: str) -> None:
        self._level = level
        self._arena = Arena()
        self._domains = DomainCache()

    def labels(self, urls: Text, sources: Text | None = None) -> Text:
        """The label of each URL, as a link from its source if there are any. No page's is empty."""
        found = []
        for links, *others in self._slices([urls] if sources is None else [urls, sources]):
            if others:
                firsts, run_of = _runs(self._arena.changes(others[0]))
                pages = self._resolve(links, self._resolve(others[0].take(firsts)), run_of)
            else:
                pages = self._resolve(links)
            offsets, data = self._arena.text(self._at_level(pages))
            found.append(Text(offsets, data.copy()))
        return Text.join(found)

    def edges(self, columns: Sequence[Text], tally: Tally) -> Iterator[Edges]:
        """The edges of some `Edges` or `Links`. A source that is left with none is a self-loop."""
        for sources, targets, *bases in self._slices(columns):
            starts_run = np.any([self._arena.changes(spans) for spans in (sources, *bases)], axis=0)
            firsts, run_of = _runs(starts_run)
            pages = self._resolve(sources.take(firsts))
            relative_to = self._bases(pages, bases[0].take(firsts)) if bases else pages
            links = self._resolve(targets, relative_to, run_of)
            u, v = self._at_level(pages).take(run_of), self._at_level(links)
            is_edge = self._screen(sources, targets, u, v, tally)

            has_edge = np.logical_or.reduceat(is_edge, firsts)
            lone = firsts[~has_edge & (pages.labels.lengths > 0)]
            v.put(lone, u.take(lone))
            is_edge[lone] = True
            tally.lone += len(lone)
            rows = np.flatnonzero(is_edge)
            yield Edges(self._arena.text(u.take(rows)), self._arena.text(v.take(rows)))

    def _screen(
        self, sources: Spans, targets: Spans, u: Spans, v: Spans, tally: Tally
    ) -> np.ndarray:
        """Which links join two vertices, `u` and `v`. The others are counted."""
        arena, from_page = self._arena, u.lengths > 0
        # Readers pass on a page without links as a row with equal ends, and have counted it in
        # `tally.lone`. So such a row counts as a self-loop even if it is dropped.
        is_repeat = arena.equal(sources, targets)
        is_loop = is_repeat | (from_page & ((targets.lengths == 0) | arena.equal(u, v)))
        is_kept = from_page & (is_loop | (v.lengths > 0))
        dropped = np.flatnonzero(~is_kept)
        if len(dropped) and not tally.dropped_example:
            ends = targets if from_page[dropped[0]] else sources
            tally.dropped_example = arena.strings(ends.take(dropped[:1]))[0][:EXAMPLE_LENGTH]
        tally.dropped += len(dropped)
        tally.followed += int(np.count_nonzero(from_page))
        tally.folded += int(np.count_nonzero(is_loop))
        return is_kept & ~is_loop

    def _slices(self, columns: Sequence[Text]) -> Iterator[list[Spans]]:
        for texts in cut(columns, URL_SLICE_BYTES):
            stop_if_canceled()
            self._arena.used = 0
            yield [self._arena.add(text) for text in texts]

    def _resolve(
        self, urls: Spans, bases: Pages = _NO_BASE, base_of: np.ndarray | None = None
    ) -> Pages:
        """The pages of `urls`, each relative to the base that `base_of` gives."""
        arena, count = self._arena, len(urls.starts)
        base_of = np.zeros(count, np.int64) if base_of is None else base_of
        pages = Pages(urls, Spans.empty(count), np.empty(count, bool))
        longest = plain.GROWTH * urls.lengths + bases.labels.lengths[base_of] + plain.PADDING
        arena.reserve(int(longest.sum()))
        arena.used = plain.resolve(arena.data, arena.used, pages, bases, base_of, plain.TREATMENTS)

        hard = np.flatnonzero(pages.labels.starts == plain.HARD)
        if len(hard):
            texts = arena.strings(urls.take(hard))
            labels = map(standard.page, texts, arena.strings(bases.urls.take(base_of[hard])))
            pages.labels.put(hard, arena.add(Text.of([label.encode() for label in labels])))
            pages.has_scheme[hard] = list(map(standard.has_scheme, texts))
        return pages

    def _bases(self, pages: Pages, hrefs: Spans) -> Pages:
        """What the links of each page are relative to, given its `<base href>`."""
        arena, rows = self._arena, np.flatnonzero(hrefs.lengths)
        stated = arena.strings(hrefs.take(rows)), arena.strings(pages.urls.take(rows))
        bases = [base.encode() for base in map(standard.base_url, *stated)]
        urls = pages.urls.copy()
        urls.put(rows, arena.add(Text.of(bases)))
        return self._resolve(urls)

    def _at_level(self, pages: Pages) -> Spans:
        labels = pages.labels.copy()
        if self._level != "page":
            plain.narrow_to_hosts(self._arena.data, labels)
        if self._level == "domain":
            lengths = self._domains.lengths(self._arena.text(labels))
            return Spans(labels.stops - lengths, labels.stops)
        return labels


def _runs(starts_run: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each run, and the run of each row."""
    return np.flatnonzero(starts_run), np.cumsum(starts_run) - 1
