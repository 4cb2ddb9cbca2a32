"""Merge a few sorted streams of keys (strings of bytes), in one pass and without scratch files.

Memory: about three times the size of one batch from each stream.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from fastcolor_ooc.base.cancel import stop_if_canceled
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.dictionary import Merger
from fastcolor_ooc.extsort.labels.keys import key_at, substrings, window


def merge_streams(
    streams: Sequence[Iterator[Text]],
) -> Iterator[tuple[Text, dict[int, np.ndarray]]]:
    """Yield the distinct keys of all `streams` in ascending order, as pairs `(batch, positions)`.

    `positions[i]` tells where in the batch each of the next keys of stream i stands. A stream with
    no key in the batch has no entry. The streams must not yield empty batches.
    """
    merger = Merger(0)
    waiting = {index: keys for index, stream in enumerate(streams) if (keys := next(stream, None))}
    while waiting:
        stop_if_canceled()
        # Every key up to this bound has already been read from its stream.
        bound = min(key_at(keys, _length(keys) - 1) for keys in waiting.values())
        taken = {}
        for index, keys in list(waiting.items()):
            cut = bisect_right(range(_length(keys)), bound, key=partial(key_at, keys))
            if cut:
                taken[index] = window(keys, 0, cut)
            if cut < _length(keys):
                waiting[index] = window(keys, cut, _length(keys))
            elif following := next(streams[index], None):
                waiting[index] = following
            else:
                del waiting[index]
        yield _merge_batches(taken, merger)


def _merge_batches(batches: dict[int, Text], merger: Merger) -> tuple[Text, dict[int, np.ndarray]]:
    merger.clear(sum(map(_length, batches.values())), sum(len(k.data) for k in batches.values()))
    ids = {index: merger.add(keys) for index, keys in batches.items()}
    order, places = merger.sort()
    offsets, data = merger.keys
    distinct = substrings(data, offsets[order], offsets[order + 1])
    return distinct, {index: places[own] for index, own in ids.items()}


def _length(keys: Text) -> int:
    return len(keys.offsets) - 1
