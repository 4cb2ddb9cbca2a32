"""Distinct keys in memory, numbered as they come, and sorted at the end.

Everything lies in one buffer: the keys' bytes, and `KEY_BYTES` for each key, which serve first
as a hash table and then for sorting. Keys that come in order are neither hashed nor sorted.
"""

import secrets
from itertools import zip_longest

import numpy as np

from fastcolor_ooc.base.budget import KEY_BYTES
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.hashing import Table, intern
from fastcolor_ooc.extsort.labels.radix import BUCKETS, PADDING, sort_strings
from fastcolor_ooc.extsort.labels.strings import first_disorder, merge_strings
from fastcolor_ooc.runtime.jit import jit

_SLOTS_PER_KEY = 3
_TABLE_GROWTH = 16
_STEP = 2**16  # numpy widens an array of indices before it uses it
_SLACK = 8 + PADDING  # the last offset, and what follows the last key


class Dictionary:
    def __init__(self, capacity: int) -> None:
        self._buffer = np.empty(capacity + _SLACK, np.uint8)
        self._seed = secrets.randbits(62)  # so that no file is slow by design
        self.clear(0, 0)

    def clear(self, keys: int, size: int) -> None:
        """Start again, with room for this many keys and at least `size` bytes of them."""
        if len(self._buffer) < KEY_BYTES * keys + size + _SLACK:
            self._buffer = np.empty(KEY_BYTES * keys + size + _SLACK, np.uint8)
        self._offsets = self._buffer[: 8 * keys + 8].view(np.int64)
        self._work = self._buffer[8 * keys + 8 : KEY_BYTES * keys + 8].view(np.uint32)
        self._data = self._buffer[KEY_BYTES * keys + 8 :]
        self._table: Table | None = None
        self._offsets[0] = self.count = 0

    @property
    def keys(self) -> Text:
        return self._span(0, self.count)

    @property
    def share_used(self) -> float:
        """Of the room for keys, or of that for their bytes."""
        return max(
            self.count / len(self._offsets), int(self._offsets[self.count]) / len(self._data)
        )

    def has_room(self, keys: int, size: int) -> bool:
        free = len(self._data) - PADDING - int(self._offsets[self.count])
        return self.count + keys < len(self._offsets) and size <= free

    def add(self, keys: Text) -> np.ndarray:
        """The id of each key, as uint32."""
        count, size = len(keys.offsets) - 1, int(keys.offsets[-1])
        first = self.count
        self._require_room(count, size)
        if self._table is None:
            self._copy_to_end(keys)
            if not first_disorder(self._span(max(0, first - 1), first + count)):
                self.count += count
                return np.arange(first, self.count, dtype=np.uint32)
        if self._table is None or len(self._table.slots) < _SLOTS_PER_KEY * (first + count):
            self._grow_table(first + count)
        return self._intern(keys, np.empty(count, np.uint32))

    def sort(self) -> tuple[np.ndarray, np.ndarray]:
        """The ids in the order of their keys, and the rank of each id. Nothing can be added now."""
        n = self.count
        words, spare_words = self._work[: 4 * n].view(np.uint64).reshape(2, n)
        order, ranks = self._work[4 * n : 6 * n].reshape(2, n)
        if self._table is None:
            _count_up(order)
            return order, order
        ends = np.empty(BUCKETS, np.int64)
        sort_strings(self._data, self._offsets, order, words, ranks, spare_words, ends)
        for start in range(0, n, _STEP):
            ids = order[start : start + _STEP]
            ranks[ids] = np.arange(start, start + len(ids), dtype=np.uint32)
        return order, ranks

    def _require_room(self, keys: int, size: int) -> None:
        if not self.has_room(keys, size):
            raise AssertionError("a dictionary was given more than it has room for")

    def _copy_to_end(self, keys: Text) -> None:
        used, size = int(self._offsets[self.count]), int(keys.offsets[-1])
        self._data[used : used + size] = keys.data[:size]
        np.add(keys.offsets, used, out=self._offsets[self.count : self.count + len(keys.offsets)])

    def _grow_table(self, keys: int) -> None:
        """A small table is quick to clear, and stays in the cache."""
        most = len(self._offsets) - 1
        room = _TABLE_GROWTH * keys if _TABLE_GROWTH**2 * keys < most else most
        self._table = Table.empty(self._work[: _SLOTS_PER_KEY * room], self._seed)
        held, self.count = self.keys, 0
        self._intern(held, self._work[len(self._work) + 1 - len(held.offsets) :])

    def _intern(self, keys: Text, ids: np.ndarray) -> np.ndarray:
        self.count = intern(self._table, Text(self._offsets, self._data), self.count, keys, ids)
        return ids

    def _span(self, start: int, stop: int) -> Text:
        return Text(self._offsets[start : stop + 1], self._data)


class Merger(Dictionary):
    """For batches that are each in order. It merges them, so nothing is hashed or sorted again.

    Until then, a key that repeats takes room, and has an id, each time.
    """

    def clear(self, keys: int, size: int) -> None:
        super().clear(keys, size)
        self._starts = [0]  # of the runs of ids whose keys ascend

    def add(self, keys: Text) -> np.ndarray:
        first, count = self.count, len(keys.offsets) - 1
        self._require_room(count, int(keys.offsets[-1]))
        self._copy_to_end(keys)
        self.count += count
        if first and first_disorder(self._span(first - 1, first + 1)):
            self._starts.append(first)
        return np.arange(first, self.count, dtype=np.uint32)

    def sort(self) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of runs are merged until one is left."""
        ids, spare, twins, ranks = self._work[: 4 * self.count].reshape(4, self.count)
        _count_up(ids)
        twins[:] = ids
        runs = np.split(ids, self._starts[1:])
        while len(runs) > 1:
            pairs, runs, done = zip_longest(runs[::2], runs[1::2], fillvalue=ids[:0]), [], 0
            for left, right in pairs:
                count = merge_strings(self.keys, left, right, spare[done:], twins)
                runs.append(spare[done : done + count])
                done += count
            ids, spare = spare, ids
        _rank_with_twins(runs[0], twins, ranks)
        return runs[0], ranks


@jit
def _rank_with_twins(order: np.ndarray, twins: np.ndarray, ranks: np.ndarray) -> None:
    """The twin of an id is itself, or a lower id with the same key."""
    for rank in range(len(order)):
        ranks[order[rank]] = rank
    for i in range(len(twins)):
        ranks[i] = ranks[twins[i]]


def _count_up(values: np.ndarray) -> None:
    for start in range(0, len(values), _STEP):
        stop = min(start + _STEP, len(values))
        values[start:stop] = np.arange(start, stop, dtype=np.uint32)
