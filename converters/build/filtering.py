"""Apply `--include` and `--exclude`: keep the subgraph of the vertices that pass the patterns.

The whole graph is first built as a store in the scratch folder. So each distinct vertex is matched
once, however many links it has and whatever kind of input it came from. One pass then copies the
labels of the kept vertices, and another their rows (lists of neighbors). A vertex has a *label*,
which identifies it in the input, and may also have a *name* from a vertex file.

Memory: 1.5 bits for each vertex, and one block of rows for each thread.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.sort import write_threads
from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.converters.build.labels.writing import LabelWriter
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.patterns import are_kept
from fastcolor_ooc.converters.source.warning import (
    InputWarning,
    recorded_warnings,
    warning_attributes,
)
from fastcolor_ooc.extsort.labels.keys import as_keys, as_text, key_at, substrings
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelReader, TextWriter
from fastcolor_ooc.stream.bits import Subset, no_bits, put_all
from fastcolor_ooc.stream.blocks import Rows, blocks_between, find_cuts
from fastcolor_ooc.stream.subgraph import read_induced
from fastcolor_ooc.stream.writing import write_rows

# These attributes describe the whole graph's arrays, so the subgraph does not inherit them.
_OF_ARRAYS = ("id", "crc32", "vertices", "edges", "labels", "first_label")
_NO_EDGES_LEFT = InputWarning(
    "no-edges", "--include and --exclude leave no edge; check the patterns"
)


class _Vertices(NamedTuple):
    """The labels of a batch of vertices, and their names if the store has names."""

    labels: Labels
    names: Text | None


def filter_vertices(
    job: Job, whole: Store, options: ReadOptions, staging: Location, reader_bytes: int
) -> tuple[GraphSize, dict[str, Any]]:
    """Write the filtered subgraph of `whole` into `staging`, and return its size and attributes.

    Raise `InputError` if the vertices have no text to match, or if no vertex is kept.
    """
    reader, total = LabelReader.open(whole), whole.size.vertices
    if total and not reader.gives_text:
        raise InputError(
            "--include and --exclude match names or text labels, and these vertices are only"
            " numbers; give their names with --names, or match the digits with --labels text"
        )
    bits = no_bits(total)
    threads = write_threads(job.budget, reader_bytes, bits.nbytes)
    labels = _copy_labels(job, reader, options, bits, staging, threads)
    if total and not bits.any():
        example = key_at(as_text(next(reader.batches(0, 1)).labels), 0)
        raise InputError(
            f"--include and --exclude leave none of the {total:,} vertices, of which one is"
            f" {excerpt(example)}; check the patterns"
        )
    kept = Subset.of_bits(bits)
    most = GraphSize(int(kept.ranks[-1]), whole.size.entries)
    size = write_rows(_induced_rows(job, whole, kept, threads), staging, most)

    attributes = {key: value for key, value in whole.attributes.items() if key not in _OF_ARRAYS}
    attributes |= labels | {"excluded_vertices": total - size.vertices}
    if whole.size.entries and not size.entries:
        attributes |= warning_attributes([*recorded_warnings(attributes), _NO_EDGES_LEFT])
    if "new_edges" in attributes:
        lost = (whole.size.entries - size.entries) // 2
        attributes["new_edges"] = max(0, attributes["new_edges"] - lost)
    return size, attributes


def _copy_labels(
    job: Job,
    reader: LabelReader,
    options: ReadOptions,
    bits: np.ndarray,
    staging: Location,
    threads: int,
) -> dict[str, Any]:
    """Write the labels and names of the kept vertices, and mark those vertices in `bits`.

    Return the store attributes that describe the written labels.
    """
    labels = LabelWriter(staging, text=bool(reader.text))
    names = TextWriter(staging, "names") if reader.names else None
    batches = job.map(
        _match, _batches(reader), options, threads=threads, ahead=1, pull=True, local=True
    )
    done = 0
    with job.progress.phase("filter", reader.vertices, "vertices") as advance:
        for is_kept, kept in batches:
            put_all(bits, (done + np.flatnonzero(is_kept)).astype(np.uint32), True)
            labels.append(as_keys(kept.labels))
            if names and kept.names:
                names.append(kept.names)
            done += len(is_kept)
            advance(len(is_kept))
    if names:
        names.finish()
    return labels.finish()


def _batches(reader: LabelReader) -> Iterator[_Vertices]:
    reader = replace(reader, side_offset=None)  # the labels as they are stored
    if reader.names:
        return (_Vertices(*batch) for batch in reader.named_batches())
    return (_Vertices(batch.labels, None) for batch in reader.batches())


def _match(vertices: _Vertices, options: ReadOptions) -> tuple[np.ndarray, _Vertices]:
    """Return a mask of the `vertices` that pass the patterns, and those vertices themselves.

    A vertex is matched by its name, or by its label if it has no name.
    """
    labels, names = vertices
    is_kept = are_kept(names or as_text(labels), options)
    if names and len(nameless := np.flatnonzero(np.diff(names.offsets) == 0)):
        is_kept[nameless] = are_kept(as_text(_select(labels, nameless)), options)
    rows = np.flatnonzero(is_kept)
    return is_kept, _Vertices(_select(labels, rows), names and as_text(_select(names, rows)))


def _select(labels: Labels, rows: np.ndarray) -> Labels:
    if isinstance(labels, Text):
        return substrings(labels.data, labels.offsets[rows], labels.offsets[rows + 1])
    return labels[rows]


def _induced_rows(job: Job, whole: Store, kept: Subset, threads: int) -> Iterator[Rows]:
    """Yield, block by block, the rows of the subgraph of `whole` on the `kept` vertices."""
    blocks = blocks_between(whole, find_cuts(job, whole, threads)[0])
    parts = job.map(read_induced, blocks, kept, threads=threads, ahead=1, local=True)
    with job.progress.phase("filter", whole.size.entries) as advance:
        for block, rows in zip(blocks, parts, strict=True):
            yield rows
            advance(block.entries)
