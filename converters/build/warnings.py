"""Signs that the graph that was read is not the one that was meant.

Two columns that are not the ends of edges share no label, and "2 colors, proved optimal" follows.
The test for that marks sources and targets in two bitmaps. It ends at the first vertex in both,
which most graphs show in their first batch; otherwise it reads one direction of the sorted runs.

A header that was read as an edge, or a word among ids, shows only in the arrays that were written.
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
_FEW_WORDS, _FEW_WORDS_SHARE = 3, 0.05  # of the labels, whichever is more
_RARE_SHARE = 0.02  # of the edges
_FEWEST_EDGES, _PROBED_EDGES = 4, 128
_TREES_SHARE = 0.1  # trees for each edge; a graph in more pieces is just sparse


def reading_warnings(source: Source, tally: Tally, is_whole: bool = True) -> list[InputWarning]:
    """Return what the readers and the URL step found. `is_whole` says that `tally` has all input.

    The warning of a forest is only a suspicion until it is `confirmed`.
    """
    found = Tally()
    for warning in url_warnings(source, tally):
        found.warn(warning)
    for warning in (warning for choice in source.choices for warning in choice.warnings):
        found.warn(warning)
    return found.warnings + (source.warnings(tally) + archive_warnings(tally) if is_whole else [])


def confirmed(found: list[InputWarning], vertices: int, edges: int) -> list[InputWarning]:
    """Return `found`, without the suspicion of a forest unless the whole graph bears it out.

    A forest has one vertex more than edges for each tree. Stars are warned of as one-way.
    """
    is_one_way = any(warning.code == "one-way" for warning in found)
    is_forest = 0 < vertices - edges <= _TREES_SHARE * edges and not is_one_way
    return found if is_forest else without(found, "forest")


def without(found: Iterable[InputWarning], *codes: WarningCode) -> list[InputWarning]:
    return [warning for warning in found if warning.code not in codes]


def find_warnings(
    source: Source, packed: Packed, plan: SortPlan, self_loops: int
) -> list[InputWarning]:
    """Return the warnings that the sorted runs of the edges call for."""
    if packed.edges == packed.loops:
        return [NO_EDGES]
    if source.directed and not self_loops and not _ends_meet(packed, plan.id_span // 2):
        return [ONE_WAY]
    return []


def warnings_of_join(of_files: list[InputWarning], size: GraphSize) -> list[InputWarning]:
    """Return those of the files that hold beside stores. A few new links may have any shape."""
    if not size.entries:
        return [NO_EDGES]
    kept = without(of_files, "one-way", "forest")
    return [_NO_NEW_EDGES if warning.code == "no-edges" else warning for warning in kept]


def _ends_meet(packed: Packed, most_ids: int) -> bool:
    """Whether some vertex is both a source and a target. Each pass covers `most_ids`."""
    directions = packed.forward, packed.backward
    least = max(min(run.first for run in runs) for runs in directions) >> 32
    stop = (min(max(run.last for run in runs) for runs in directions) >> 32) + 1
    return any(
        _meet_within(packed, first, min(most_ids, stop - first))
        for first in range(least, stop, most_ids)
    )


def _meet_within(packed: Packed, first: int, size: int) -> bool:
    sources, targets = no_bits(size), no_bits(size)
    batches = (batch for part in packed.parts() for batch in part.batches(Tally()))
    for count, batch in enumerate(batches, 1):
        stop_if_canceled()
        is_edge = np.not_equal(*batch)
        for bits, labels in zip((sources, targets), batch, strict=True):
            ids = (np.asarray(labels) - first).astype(np.uint32)  # those below wrap far above
            put_all(bits, ids[is_edge & (ids < size)], True)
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
    """Return the first row of a table that was read as an edge, and could be a header."""
    return next((c.possible_header for c in source.choices if c.possible_header), None)


def header_warning(row: tuple[bytes, bytes]) -> InputWarning:
    first, second = map(excerpt, row)
    text = (
        f"the first row's labels, {first} and {second}, occur nowhere else; if it names the"
        " columns pass --header, and if it is an edge --no-header"
    )
    return InputWarning("header-as-edge", text)


def word_warnings(batches: Iterable[Text], count: int, options: ReadOptions) -> list[InputWarning]:
    """Return a warning if a few of these `count` distinct labels are words among numbers."""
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
    """Whether few of some edges are `alone`, with ends that have no other."""
    return len(alone) >= _FEWEST_EDGES and sum(alone) <= _RARE_SHARE * len(alone)


def _is_odd_edge(ends: tuple[bytes, bytes], labels: LabelReader, folder: Location) -> bool:
    """Whether this edge is alone, and few of the others are."""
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
    """Text labels ascend."""

    def label_of(vertex: int) -> bytes:
        text = next(labels.batches(vertex, vertex + 1)).labels
        assert isinstance(text, Text)
        return text.tolist()[0]

    vertex = bisect_left(range(labels.vertices), label, key=label_of)
    return vertex if vertex < labels.vertices and label_of(vertex) == label else None
