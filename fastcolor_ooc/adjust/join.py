"""A merge join of old and new names, for the usual night on which both are in order already.

A store's labels are sorted, and an export keeps that order. The join reads each side once, and
gives up at the first key that is not above the one before. Memory: a batch of each side.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.keys import key_at
from fastcolor_ooc.runtime.instructions import load_word
from fastcolor_ooc.runtime.jit import jit, subroutine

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
        if not (follows and _ascends(batch.keys)):
            raise NotSorted
        last = key_at(batch.keys, len(batch.colors) - 1)
        yield batch


@jit
def _ascends(keys: Text) -> bool:
    for row in range(1, len(keys.offsets) - 1):  # noqa: SIM110 (numba has no generators here)
        if _compare(keys, row - 1, keys, row) >= 0:
            return False
    return True


@jit
def _copy_colors(source: KeyedColors, i: int, target: KeyedColors, j: int) -> tuple[int, int]:
    """Walk both from these rows until one ends, and return the rows reached."""
    while i < len(source.colors) and j < len(target.colors):
        order = _compare(source.keys, i, target.keys, j)
        if order == 0:
            target.colors[j] = source.colors[i]
        if order <= 0:
            i += 1
        if order >= 0:
            j += 1
    return i, j


@subroutine
def _compare(left: Text, i: int, right: Text, j: int) -> int:
    """Negative, zero or positive, as key `i` is below, at or above key `j`. Needs no padding."""
    a, a_end = left.offsets[i], left.offsets[i + 1]
    b, b_end = right.offsets[j], right.offsets[j + 1]
    while a + 8 <= a_end and b + 8 <= b_end and load_word(left.data, a) == load_word(right.data, b):
        a += 8
        b += 8
    while a < a_end and b < b_end:
        if left.data[a] != right.data[b]:
            return -1 if left.data[a] < right.data[b] else 1
        a += 1
        b += 1
    return int((a_end - a) - (b_end - b))
