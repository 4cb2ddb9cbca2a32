"""A merge join of old and new names, for the usual night on which both are in order already.

A store's labels are sorted, and an export keeps that order. The join reads each side once, and
gives up at the first key that is not above the one before. Memory: two batches of each side.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.keys import key_at
from fastcolor_ooc.extsort.labels.strings import compare, first_disorder
from fastcolor_ooc.runtime.jit import jit

NO_MATCH = -1


class NotSorted(Exception):
    """A key repeats, or is out of order."""


class KeyedColors(NamedTuple):
    """A batch of rows, which is not empty."""

    keys: Text
    colors: np.ndarray  # int32


def join(old: Iterable[KeyedColors], new: Iterable[Text]) -> Iterator[np.ndarray]:
    """For each batch of `new`, the old colors or `NO_MATCH`. They hold only if it ends well."""
    old_batches = _ascending(old)
    new_batches = _ascending(KeyedColors(keys, _unmatched(keys)) for keys in new)
    source, source_row = next(old_batches, None), 0
    for target in new_batches:
        target_row = 0
        while source is not None and target_row < len(target.colors):
            source_row, target_row = _copy_colors(source, source_row, target, target_row)
            if source_row == len(source.colors):
                source, source_row = next(old_batches, None), 0
        yield target.colors
    for _ in old_batches:  # a name may yet repeat
        pass


def _unmatched(keys: Text) -> np.ndarray:
    return np.full(len(keys.offsets) - 1, NO_MATCH, np.int32)


def _ascending(batches: Iterable[KeyedColors]) -> Iterator[KeyedColors]:
    last = None
    for batch in batches:
        follows = last is None or last < key_at(batch.keys, 0)
        if not follows or first_disorder(batch.keys):
            raise NotSorted
        last = key_at(batch.keys, len(batch.colors) - 1)
        yield batch


@jit
def _copy_colors(source: KeyedColors, i: int, target: KeyedColors, j: int) -> tuple[int, int]:
    """Walk both from these rows until one ends, and return the rows reached."""
    while i < len(source.colors) and j < len(target.colors):
        order = compare(source.keys, i, target.keys, j)
        if order == 0:
            target.colors[j] = source.colors[i]
        if order <= 0:
            i += 1
        if order >= 0:
            j += 1
    return i, j
