"""Write the sorted vertex labels into the store that is being built, at `staging`.

The labels arrive as *keys*: byte strings that sort in the order of the labels.
"""

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

import numpy as np

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.source import MAX_VERTICES
from fastcolor_ooc.extsort.labels.keys import as_integers
from fastcolor_ooc.extsort.labels.merge import Merged
from fastcolor_ooc.extsort.labels.segments import read_keys
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.executor import read_ahead
from fastcolor_ooc.store.labels import TextWriter, integer_writer

_STEP = 2**18  # consecutive integers generated at once, so that they take only 2 MiB


def check_count(vertices: int) -> None:
    """Raise `InputError` if a store cannot hold this many `vertices`."""
    if vertices > MAX_VERTICES:
        raise InputError(
            f"the input has {vertices:,} vertices, and the limit is {MAX_VERTICES:,}; "
            "color its parts one by one"
        )


def sorted_keys(merged: Merged) -> Iterator[Text]:
    """Yield the distinct keys of `merged` in sorted batches, and report the progress of writing."""
    with merged.job.progress.phase("labels", merged.count, "labels", "(write)") as advance:
        for keys in read_keys(merged.ordered, merged.plan.slice_bytes):
            yield keys
            advance(len(keys.offsets) - 1)


def write_labels(
    batches: Iterable[Text], staging: Location, text: bool, threads: int
) -> dict[str, Any]:
    """Write the keys in `batches` as the labels of a graph without names.

    Return the store attributes that describe the labels.
    """
    writer = LabelWriter(staging, text)
    with closing(read_ahead(batches, threads)) as ready:
        for keys in ready:
            writer.append(keys)
    return writer.finish() | {"names": False}


class LabelWriter:
    """Writes distinct keys, given in ascending order, as a store's labels.

    Consecutive integers are recorded as a range, without an array.
    """

    def __init__(self, staging: Location, text: bool) -> None:
        self._text = TextWriter(staging, "labels") if text else None
        self._integers = integer_writer(staging)
        self._first = self._count = 0

    def append(self, keys: Text) -> None:
        added = len(keys.offsets) - 1
        if self._text:
            self._text.append(keys)
        elif added:
            self._append_integers(as_integers(keys))
        self._count += added

    def finish(self) -> dict[str, Any]:
        """Finish writing, and return the store attributes that describe the labels."""
        if self._text:
            self._text.finish()
            return {"labels": "text"}
        if self._integers.length:
            self._integers.finish()
            return {"labels": "integer"}
        return {"labels": "range", "first_label": self._first}

    def _append_integers(self, labels: np.ndarray) -> None:
        if not self._count:
            self._first = int(labels[0])
        if not self._integers.length:
            if int(labels[-1]) - self._first == self._count + len(labels) - 1:
                return
            for start in range(0, self._count, _STEP):
                self._integers.append(
                    np.arange(start, min(start + _STEP, self._count)) + self._first
                )
        self._integers.append(labels)
