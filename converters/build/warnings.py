"""Warn when the graph that was read is probably not the one that the user meant.

- *One-way*: no vertex is both a source and a target. This happens when the wrong columns are read,
  and the result would be "2 colors, proved optimal".
- *Forest*: the first links suggest that each page has only the link that found it, and the
  numbers of vertices and edges agree with that.
- A header was read as an edge, or a few words stand among numeric ids. These show only in the
  arrays that were written.

The one-way test reads the *runs*, the sorted scratch files of edges, and marks sources and targets
in two bitmaps. It stops soon after a vertex is in both, which most graphs show in their first
batch. An edge is *alone* if neither of its ends has another edge. A *tally* holds the counts of the
lines that were read.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

import numpy as np

from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.sort import SortPlan
from fastcolor_ooc.base.cancel import stop_if_canceled
from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.build.archive_warnings import archive_warnings
from fastcolor_ooc.converters.build.pack import Packed
from fastcolor_ooc.converters.source import ReadOptions, Source, Tally
from fastcolor_ooc.converters.source.numerals import NUMBER, whole_numbers
from fastcolor_ooc.converters.source.warning import InputWarning, WarningCode
from fastcolor_ooc.converters.urls.step import url_warnings
from fastcolor_ooc.files import Location
from fastcolor_ooc.store.arrays import Array
from fastcolor_ooc.store.labels import LabelReader
from fastcolor_ooc.stream.bits import no_bits, put_all

NO_EDGES = InputWarning(
    "no-edges", "the graph has no edges; see how the input is read with 'convert --preview'"
)
_NO_NEW_EDGES = InputWarning(
    "no-new-edges",
    "the files held no edge, so all edges come from the stores; check what made the files, or see"
    " how they are read with 'convert --preview'",
)
ONE_WAY = InputWarning(
    "one-way",
    "no vertex is both a source and a target, so 2 colors will do; unless the graph has two"
    " sides, check the columns with 'convert --preview', and choose them with --columns",
)
# Words among numeric labels count as strays up to this number, or this share of the labels if that
# is more. With more words than that, the labels are probably meant as text.
_FEW_WORDS, _FEW_WORDS_SHARE = 3, 0.05
# A first row that is alone suggests a header only if at most this share of the other edges are
# alone. In a sparser graph, a real edge could easily be alone.
_RARE_SHARE = 0.02
# Fewer edges than the first number say nothing about what is rare. The second is the number of
# edges that are tested, each with a few random reads of the store.
_FEWEST_EDGES, _PROBED_EDGES = 4, 128
# A forest has at most this many trees for each edge. A graph with more components is just sparse.
_TREES_SHARE = 0.1


def reading_warnings(source: Source, tally: Tally, is_whole: bool = True) -> list[InputWarning]:
    """Return the warnings that the readers and the processing of URLs gave.

    `is_whole` says that `tally` covers the whole input. A forest warning in the result is only a
    suspicion, until `confirmed` has checked it.
    """
    found = Tally()
    for warning in url_warnings(source, tally):
        found.warn(warning)
    for warning in (warning for choice in source.choices for warning in choice.warnings):
        found.warn(warning)
    return found.warnings + (source.warnings(tally) + archive_warnings(tally) if is_whole else [])


def confirmed(found: list[InputWarning], vertices: int, edges: int) -> list[InputWarning]:
    """Return the warnings `found`, dropping a forest warning unless the graph's counts support it.

    In a forest, `vertices - edges` is the number of trees. The warning is also dropped beside a
    one-way warning, which already covers stars.
    """
    is_one_way = any(warning.code == "one-way" for warning in found)
    is_forest = 0 < vertices - edges <= _TREES_SHARE * edges and not is_one_way
    return found if is_forest else without(found, "forest")


def without(found: Iterable[InputWarning], *codes: WarningCode) -> list[InputWarning]:
    return [warning for warning in found if warning.code not in codes]


def find_warnings(
    source: Source, packed: Packed, plan: SortPlan, self_loops: int
) -> list[InputWarning]:
    """Return a warning if the runs in `packed` have no edges, or if the graph is one-way."""
    if packed.edges == packed.loops:
        return [NO_EDGES]
    if source.directed and not self_loops and not _ends_meet(packed, plan.id_span // 2):
        return [ONE_WAY]
    return []


def warnings_of_join(of_files: list[InputWarning], size: GraphSize) -> list[InputWarning]:
    """Return the warnings `of_files` that still apply once the files are joined with stores.

    The files may add only a few links, so it is no fault if those are one-way or a forest. `size`
    is that of the joined graph.
    """
    if not size.entries:
        return [NO_EDGES]
    kept = without(of_files, "one-way", "forest")
    return [_NO_NEW_EDGES if warning.code == "no-edges" else warning for warning in kept]


def _ends_meet(packed: Packed, most_ids: int) -> bool:
    """Return whether some vertex is both a source and a target.

    Each pass over the runs checks a range of at most `most_ids` vertex ids.
    """
    directions = packed.forward, packed.backward
    least = max(min(run.first for run in runs) for runs in directions) >> 32
    stop = (min(max(run.last for run in runs) for runs in directions) >> 32) + 1
    return any(
        _meet_within(packed, first, min(most_ids, stop - first))
        for first in range(least, stop, most_ids)
    )


def _meet_within(packed: Packed, first: int, size: int) -> bool:
    """Return whether one of the `size` ids from `first` on is both a source and a target."""
    sources, targets = no_bits(size), no_bits(size)
    batches = (batch for part in packed.parts() for batch in part.batches(Tally()))
    for count, batch in enumerate(batches, 1):
        stop_if_canceled()
        is_edge = np.not_equal(*batch)
        for bits, labels in zip((sources, targets), batch, strict=True):
            ids = (np.asarray(labels) - first).astype(np.uint32)  # ids below `first` wrap
            put_all(bits, ids[is_edge & (ids < size)], True)
        # Comparing whole bitmaps is slow, so it is done only after 1, 2, 4, 8... batches.
        if count.bit_count() == 1 and (sources & targets).any():
            return True
    return bool((sources & targets).any())


def label_warnings(
    source: Source, options: ReadOptions, labels: LabelReader, folder: Location
) -> list[InputWarning]:
    """Return the warnings about the text `labels` of the graph whose arrays are in `folder`."""
    if not labels.text or source.has_vertex_file:
        return []
    if (row := possible_header(source)) and _is_odd_edge(row, labels, folder):
        return [header_warning(row)]
    texts = (batch.labels for batch in labels.batches() if isinstance(batch.labels, Text))
    return word_warnings(texts, labels.vertices, options)


def possible_header(source: Source) -> tuple[bytes, bytes] | None:
    """Return the labels of a first row that was read as an edge but may be a header, or None."""
    return next((c.possible_header for c in source.choices if c.possible_header), None)


def header_warning(row: tuple[bytes, bytes]) -> InputWarning:
    first, second = map(excerpt, row)
    text = (
        f"the first row's labels, {first} and {second}, occur nowhere else; if it names the"
        " columns pass --header, and if it is an edge --no-header"
    )
    return InputWarning("header-as-edge", text)


def word_warnings(batches: Iterable[Text], count: int, options: ReadOptions) -> list[InputWarning]:
    """Return a warning if a few of the labels are words and all the others are whole numbers.

    `batches` hold the `count` distinct labels. There is no warning with `--labels text`.
    """
    most = min(max(_FEW_WORDS, _FEW_WORDS_SHARE * count), (count - 1) // 2)
    found, example = 0, None
    for labels in batches if options.labels != "text" else ():
        words = np.flatnonzero(whole_numbers(labels)[1] != NUMBER)
        found += len(words)
        if found > most:
            return []
        if len(words):
            example = labels.select(words[:1]).tolist()[0]
    if not example:
        return []
    text = (
        f"nearly all labels are whole numbers, but a few such as {excerpt(example)} are not, so"
        " all were read as text; mend those lines, or pass --labels text if they are vertices"
    )
    return [InputWarning("stray-words", text)]


def is_rare(alone: Sequence[bool]) -> bool:
    """Return whether very few edges are alone, given a flag for each edge of a sample.

    Return False if the sample is too small to tell.
    """
    return len(alone) >= _FEWEST_EDGES and sum(alone) <= _RARE_SHARE * len(alone)


def _is_odd_edge(ends: tuple[bytes, bytes], labels: LabelReader, folder: Location) -> bool:
    """Return whether the edge between the labels `ends` is alone, while few other edges are."""
    indptr, indices = Array.open(folder, "indptr"), Array.open(folder, "indices")

    def only_neighbor(vertex: int) -> int | None:
        start, stop = indptr.read(vertex, vertex + 2).tolist()
        return int(indices.read(start, stop)[0]) if stop - start == 1 else None

    def is_alone(vertex: int) -> bool:
        neighbor = only_neighbor(vertex)
        return neighbor is not None and only_neighbor(neighbor) is not None

    pair = [_vertex_of(label, labels) for label in ends]
    if not all(vertex is not None and is_alone(vertex) for vertex in pair):
        return False
    entries = range(0, indices.length, -(-indices.length // _PROBED_EDGES))
    probed = (int(indices.read(entry, entry + 1)[0]) for entry in entries)
    return is_rare([is_alone(vertex) for vertex in probed if vertex not in pair])


def _vertex_of(label: bytes, labels: LabelReader) -> int | None:
    """Return the number of the vertex with this text `label`, or None if there is none.

    Text labels are stored in ascending order, so a binary search finds it.
    """

    def label_of(vertex: int) -> bytes:
        text = next(labels.batches(vertex, vertex + 1)).labels
        assert isinstance(text, Text)
        return text.tolist()[0]

    vertex = bisect_left(range(labels.vertices), label, key=label_of)
    return vertex if vertex < labels.vertices and label_of(vertex) == label else None
