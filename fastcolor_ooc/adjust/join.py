"""A merge join of old and new keys, for the usual night on which both are in order already.

A store's labels are sorted, and an export keeps that order. The join reads each side once, and
gives up at the first key that is not above the one before. Memory: two batches of each side.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.adjust.codes import ABSENT
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.keys import key_at
from fastcolor_ooc.extsort.labels.strings import compare, first_disorder
from fastcolor_ooc.runtime.jit import jit


class NotSorted(Exception):
    """A key repeats, or is out of order."""


class KeyedCodes(NamedTuple):
    """A batch of rows, which is not empty."""

    keys: Text
    codes: np.ndarray  # uint32


def join(old: Iterable[KeyedCodes], new: Iterable[Text]) -> Iterator[np.ndarray]:
    """Yield the old code of each key, or `ABSENT`, for each batch of `new`.

    A code that finds its key is moved: it leaves `ABSENT` in the old batch. So the codes still in
    an old batch when the next is asked for are those of the keys that `new` lacks. If
    `NotSorted` is raised, all that was yielded before is void.
    """
    old_batches = _ascending(old)
    new_batches = _ascending(KeyedCodes(keys, _all_absent(keys)) for keys in new)
    source, source_row = next(old_batches, None), 0
    for target in new_batches:
        target_row = 0
        while source is not None and target_row < len(target.codes):
            source_row, target_row = _move_codes(source, source_row, target, target_row)
            if source_row == len(source.codes):
                source, source_row = next(old_batches, None), 0
        yield target.codes
    for _ in old_batches:  # a key may yet repeat
        pass


def _all_absent(keys: Text) -> np.ndarray:
    return np.full(len(keys.offsets) - 1, ABSENT, np.uint32)


def _ascending(batches: Iterable[KeyedCodes]) -> Iterator[KeyedCodes]:
    last = None
    for batch in batches:
        follows = last is None or last < key_at(batch.keys, 0)
        if not follows or first_disorder(batch.keys):
            raise NotSorted
        last = key_at(batch.keys, len(batch.codes) - 1)
        yield batch


@jit
def _move_codes(source: KeyedCodes, i: int, target: KeyedCodes, j: int) -> tuple[int, int]:
    """Walk both batches from the rows `i` and `j` until one ends. Return the rows reached."""
    while i < len(source.codes) and j < len(target.codes):
        order = compare(source.keys, i, target.keys, j)
        if order == 0:
            target.codes[j], source.codes[i] = source.codes[i], ABSENT
        if order <= 0:
            i += 1
        if order >= 0:
            j += 1
    return i, j
