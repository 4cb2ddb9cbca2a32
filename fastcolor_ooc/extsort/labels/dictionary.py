"""A dictionary in memory that gives each distinct key an id, and sorts the keys at the end.

A *key* is a string of bytes. *Ids* count up in order of arrival, and a key's *rank* is its position
in sorted order. One buffer holds everything: the bytes of the keys, and `KEY_BYTES` more for each
key, which serve first as a hash table and then as room for sorting. As long as the keys arrive in
ascending order, they are neither hashed nor sorted.
"""

import secrets
from itertools import zip_longest

import numpy as np

from fastcolor_ooc.base.budget import KEY_BYTES
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.hashing import HashTable, intern
from fastcolor_ooc.extsort.labels.radix import BUCKETS, PADDING, sort_strings
from fastcolor_ooc.extsort.labels.strings import first_disorder, merge_strings
from fastcolor_ooc.runtime.jit import jit

_SLOTS_PER_KEY = 3  # a hash table that is at most a third full has few collisions
_TABLE_GROWTH = 16  # the table grows by this factor, so that keys are seldom hashed again
# Indices used at once. numpy copies them to int64 first, and that copy must stay small.
_STEP = 2**16
_SLACK = 8 + PADDING  # bytes for the last offset, and for the padding after the last key


class Dictionary:
    """Gives ids to distinct keys, within a buffer of `capacity` bytes."""

    def __init__(self, capacity: int) -> None:
        self._buffer = np.empty(capacity + _SLACK, np.uint8)
        self._seed = secrets.randbits(62)  # random, so that no input can be built to collide
        self.clear(0, 0)

    def clear(self, keys: int, size: int) -> None:
        """Forget all keys, and make room for `keys` new ones with at least `size` bytes in all."""
        if len(self._buffer) < KEY_BYTES * keys + size + _SLACK:
            self._buffer = np.empty(KEY_BYTES * keys + size + _SLACK, np.uint8)
        self._offsets = self._buffer[: 8 * keys + 8].view(np.int64)
        self._work = self._buffer[8 * keys + 8 : KEY_BYTES * keys + 8].view(np.uint32)
        self._data = self._buffer[KEY_BYTES * keys + 8 :]
        self._table: HashTable | None = None
        self._offsets[0] = self.count = 0

    @property
    def keys(self) -> Text:
        return self._span(0, self.count)

    @property
    def share_used(self) -> float:
        """Return the used share of the room for keys or for their bytes, whichever is larger."""
        return max(
            self.count / len(self._offsets), int(self._offsets[self.count]) / len(self._data)
        )

    def has_room(self, keys: int, size: int) -> bool:
        free = len(self._data) - PADDING - int(self._offsets[self.count])
        return self.count + keys < len(self._offsets) and size <= free

    def add(self, keys: Text) -> np.ndarray:
        """Add the `keys` that are new, and return the id of every given key as a uint32 array."""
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
        """Return two arrays: the ids in the order of their keys, and the rank of each id.

        This overwrites the hash table, so no key can be added until `clear` is called.
        """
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
        """Build a new hash table with room for at least `keys` keys, and insert the known keys.

        The table starts small, because a small table is quick to clear and stays in the cache.
        """
        most = len(self._offsets) - 1
        room = _TABLE_GROWTH * keys if _TABLE_GROWTH**2 * keys < most else most
        self._table = HashTable.empty(self._work[: _SLOTS_PER_KEY * room], self._seed)
        held, self.count = self.keys, 0
        self._intern(held, self._work[len(self._work) + 1 - len(held.offsets) :])

    def _intern(self, keys: Text, ids: np.ndarray) -> np.ndarray:
        self.count = intern(self._table, Text(self._offsets, self._data), self.count, keys, ids)
        return ids

    def _span(self, start: int, stop: int) -> Text:
        return Text(self._offsets[start : stop + 1], self._data)


class Merger(Dictionary):
    """A dictionary for batches that are each sorted already, which it merges without hashing.

    Repeats are found only by `sort`. Until then, each occurrence of a key takes room and has an id
    of its own.
    """

    def clear(self, keys: int, size: int) -> None:
        super().clear(keys, size)
        self._starts = [0]  # the first id of each stretch of ascending keys

    def add(self, keys: Text) -> np.ndarray:
        first, count = self.count, len(keys.offsets) - 1
        self._require_room(count, int(keys.offsets[-1]))
        self._copy_to_end(keys)
        self.count += count
        if first and first_disorder(self._span(first - 1, first + 1)):
            self._starts.append(first)
        return np.arange(first, self.count, dtype=np.uint32)

    def sort(self) -> tuple[np.ndarray, np.ndarray]:
        """Merge the sorted batches in pairs until one list is left.

        Return one id for each distinct key, in the order of the keys, and the rank of every id.
        """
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
    """Fill `ranks` with the position of each id's key in `order`.

    `order` has only one id for each key. `twins[i]` is i for those ids, and for any other id it is
    a lower id with the same key.
    """
    for rank in range(len(order)):
        ranks[order[rank]] = rank
    for i in range(len(twins)):
        ranks[i] = ranks[twins[i]]


def _count_up(values: np.ndarray) -> None:
    for start in range(0, len(values), _STEP):
        stop = min(start + _STEP, len(values))
        values[start:stop] = np.arange(start, stop, dtype=np.uint32)
