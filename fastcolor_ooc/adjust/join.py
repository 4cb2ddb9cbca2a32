"""Match old vertices with new ones by a merge join, when both lists are sorted already.

That is the usual case, since a store's labels are sorted and an export keeps their order. A key is
a vertex's label as bytes. A code is a vertex's earlier color as `adjust.codes` encodes it. The join
reads each side once, and gives up at the first key that is not greater than the key before. Memory:
two batches of each side.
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
    """A batch of keys with a code for each. It is never empty."""

    keys: Text
    codes: np.ndarray  # uint32


def join(old: Iterable[KeyedCodes], new: Iterable[Text]) -> Iterator[np.ndarray]:
    """For each batch of keys in `new`, yield the codes that `old` has for those keys.

    A key that `old` lacks gets `ABSENT`. Each matched code is overwritten with `ABSENT` in its old
    batch. So when the join asks for the next old batch, the codes left in the previous batch belong
    to keys that `new` lacks.

    Raise `NotSorted` if either side is not strictly ascending. The caller must then discard
    everything that was yielded.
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
    """Yield `batches` unchanged, and raise `NotSorted` if their keys do not strictly ascend."""
    last = None
    for batch in batches:
        follows = last is None or last < key_at(batch.keys, 0)
        if not follows or first_disorder(batch.keys):
            raise NotSorted
        last = key_at(batch.keys, len(batch.codes) - 1)
        yield batch


@jit
def _move_codes(source: KeyedCodes, i: int, target: KeyedCodes, j: int) -> tuple[int, int]:
    """Move the codes of matching keys from `source` to `target`, until either batch ends.

    Start at row `i` of `source` and row `j` of `target`, and return the two rows reached.
    """
    while i < len(source.codes) and j < len(target.codes):
        order = compare(source.keys, i, target.keys, j)
        if order == 0:
            target.codes[j], source.codes[i] = source.codes[i], ABSENT
        if order <= 0:
            i += 1
        if order >= 0:
            j += 1
    return i, j
