"""Read the start of an input exactly as a conversion would, for `--preview` and for advice.

A sample passes through the same steps as a conversion: `apply_level`, `check_totals` and
`reading_warnings`. The only difference is that it stops early. A *tally* holds the counts of the
lines that were read. The *ends* of an edge are its source and its target.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

from fastcolor_ooc.base.budget import Budget
from fastcolor_ooc.base.budget.sort import require_reader
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.converters.build import warnings
from fastcolor_ooc.converters.source import (
    FOUND_TEXT,
    Edges,
    ReadOptions,
    Source,
    Tally,
    TextLabelError,
)
from fastcolor_ooc.converters.source.validate import size
from fastcolor_ooc.converters.source.warning import InputWarning
from fastcolor_ooc.converters.tables.pairs import Pair
from fastcolor_ooc.converters.tables.values import ALIKE, SampledColumn
from fastcolor_ooc.converters.urls.step import apply_level, check_links
from fastcolor_ooc.extsort.labels.keys import key_at

_PART_BYTES = 1 << 16  # small, so that little is read beyond the sample
# A batch without edges counts as this many rows. Otherwise a file that lists many vertices before
# its edges would be read far beyond the sample.
_LEAST_BATCH_ROWS = 1 << 13
# The edges that a preview prints: enough to recognize the data, and few enough for one screen.
_SHOWN_EDGES = 10
# The most edges that are kept to look for warnings, and the length to which their labels are cut.
# Together they limit the sample to a few MiB.
_KEPT_EDGES, _LABEL_CHARACTERS = 20_000, 100

Edge = tuple[int | str, int | str]


@dataclass
class Sample:
    """The first edges of an input, and the counts from reading them."""

    source: Source
    options: ReadOptions
    tally: Tally = field(default_factory=Tally)
    rows: int = 0  # the valid rows that were read, of edges and of vertices
    edges: list[tuple[str, str]] = field(default_factory=list)  # the first, with labels shortened
    shown: list[Edge] = field(default_factory=list)  # the few edges that a preview prints
    is_whole: bool = False  # the input ended within the sample

    @property
    def has_all_edges(self) -> bool:
        """Return whether `edges` holds every edge of the input, other than self-loops."""
        return self.is_whole and len(self.edges) < _KEPT_EDGES

    def ends(self) -> Pair:
        """Return the sources and the targets as two columns."""
        sources = SampledColumn("", [[source] for source, _ in self.edges])
        return Pair(sources, SampledColumn("", [[target] for _, target in self.edges]))

    def warnings(self) -> list[InputWarning]:
        """Return the warnings that apply to the whole input, whatever its unread rest holds."""
        found = warnings.reading_warnings(self.source, self.tally, self.is_whole)
        if not self.has_all_edges or self.source.stores:
            return warnings.without(found, "forest")
        degrees = self._degrees()
        found += self.graph_warnings()
        return warnings.confirmed(found, len(degrees), degrees.total() // 2)

    def graph_warnings(self) -> list[InputWarning]:
        """Return the warnings that the sampled edges would give if they were the whole graph."""
        if not self.edges:
            return [warnings.NO_EDGES]
        found = [warnings.ONE_WAY] if self.source.directed and not self._ends_meet() else []
        if self.source.has_vertex_file or not self.source.text_labels:
            return found
        degrees = self._degrees()
        is_alone = [degrees[u] == degrees[v] == 1 for u, v in self.edges]
        first = self.edges[0][0].encode(), self.edges[0][1].encode()
        is_header = first == warnings.possible_header(self.source)
        if is_header and is_alone[0] and warnings.is_rare(is_alone[1:]):
            return [*found, warnings.header_warning(first)]
        labels = Text.of([label.encode() for label in sorted(degrees)])
        return found + warnings.word_warnings([labels], len(degrees), self.options)

    def _degrees(self) -> Counter[str]:
        return Counter(label for edge in set(map(frozenset, self.edges)) for label in edge)

    def _ends_meet(self) -> bool:
        """Return whether some label is both a source and a target, or is likely to be.

        A sample of a large graph may have no such label. So if the sample is full, it is enough
        that the sources and the targets look alike.
        """
        ends = self.ends()
        return bool(ends.share) or (len(self.edges) == _KEPT_EDGES and ends.likeness >= ALIKE)


def read_sample(
    open_source: Callable[[ReadOptions], Source],
    options: ReadOptions,
    budget: Budget | None,
    rows: int,
) -> Sample:
    """Return a sample of about `rows` rows of the input that `open_source` opens.

    Bad input raises the same errors as in a conversion.
    """
    source = open_source(options)
    if budget:
        require_reader(budget.without(source.held_bytes(budget)), source.reader_bytes)
    sample = Sample(source, options)
    try:
        _read_vertices(sample, rows)
        _read_edges(sample, rows)
    except TextLabelError:
        if not can_restart_as_text(source):
            raise
        return read_sample(open_source, replace(options, labels=FOUND_TEXT), budget, rows)
    return sample


def can_restart_as_text(source: Source) -> bool:
    """Return whether a `TextLabelError` can be avoided by reading `source` again as text labels.

    It cannot if the input is a pipe, or if the labels are already read as text.
    """
    return source.file_infos is not None and not source.text_labels


def check_totals(source: Source, tally: Tally) -> None:
    """Raise `InputError` if the `tally` of the whole input shows that it was not read as meant."""
    source.check(tally)
    check_links(source, tally)


def _read_vertices(sample: Sample, rows: int) -> None:
    parts = sample.source.vertex_parts(_PART_BYTES, True)
    for ids, _ in (batch for part in parts for batch in part.batches(sample.tally)):
        sample.rows += size(ids)
        if sample.rows > rows:
            return


def _read_edges(sample: Sample, rows: int) -> None:
    """Read about `rows` edges into `sample`, and set `is_whole` if the input ends before that."""
    source, tally, counted = sample.source, sample.tally, 0
    parts = apply_level(source, source.edge_parts(_PART_BYTES, True, source.ids))
    for batch in (batch for part in parts for batch in part.batches(tally)):
        if len(sample.shown) < _SHOWN_EDGES:
            sample.shown += islice(_shown(batch, sample), _SHOWN_EDGES - len(sample.shown))
        edges = ((_cut(u), _cut(v)) for u, v in _pairs(*batch) if u != v)
        sample.edges += islice(edges, _KEPT_EDGES - len(sample.edges))
        sample.rows += size(batch.sources)
        counted += size(batch.sources) or _LEAST_BATCH_ROWS
        if counted + tally.bad > rows:
            check_links(source, tally)
            return
    check_totals(source, tally)
    sample.is_whole = True


def _shown(batch: Edges, sample: Sample) -> Iterator[Edge]:
    """Yield the edges that `--include` and `--exclude` keep, with the input's own labels."""
    (sources, targets), source = batch, sample.source
    is_filtered = sample.options.filters and not source.has_vertex_file  # names are not at hand
    if is_filtered and isinstance(sources, Text) and isinstance(targets, Text):
        from fastcolor_ooc.converters.source.patterns import are_kept

        (rows,) = (are_kept(sources, sample.options) & are_kept(targets, sample.options)).nonzero()
        sources, targets = sources.select(rows), targets.select(rows)
    for u, v in _pairs(sources, targets):
        if u != v:
            yield u, v - source.side_offset if source.side_offset and isinstance(v, int) else v


def _pairs(sources: Labels, targets: Labels) -> Iterator[Edge]:
    return zip(_spelled(sources), _spelled(targets), strict=True)


def _spelled(labels: Labels) -> Iterator[int | str]:
    if isinstance(labels, Text):
        return (key_at(labels, row).decode(errors="replace") for row in range(size(labels)))
    return map(int, labels)


def _cut(label: int | str) -> str:
    """Return `label` as text of limited length.

    A long label becomes its start, which shows its kind, and a hash, which tells it from other
    labels.
    """
    text = str(label)
    return text if len(text) <= _LABEL_CHARACTERS else f"{text[:_LABEL_CHARACTERS]}{hash(text)}"
