"""Convert vertex labels to *keys*: strings of bytes that sort in the same order as the labels.

A `Text` is a list of such strings, stored end to end with an array of offsets.
"""

import numpy as np

from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.extsort.labels.strings import copy_bytes
from fastcolor_ooc.runtime.jit import jit, signed

INTEGER_BYTES = 8
_LONGEST_INTEGER = len(str(-(2**63)))
_SIGN = np.int64(-(2**63))


def as_keys(labels: Labels) -> Text:
    """Return text labels unchanged, and integers as 8 big-endian bytes with the sign flipped."""
    if isinstance(labels, Text):
        return labels
    data = (labels.astype(np.int64, copy=False) ^ _SIGN).astype(">i8").view(np.uint8)
    return Text(np.arange(0, len(data) + 1, INTEGER_BYTES), data)


def as_text(labels: Labels) -> Text:
    """Return text labels unchanged, and integer labels written in decimal digits."""
    if isinstance(labels, Text):
        return labels
    digits = labels.astype(f"S{_LONGEST_INTEGER}")
    starts = np.arange(len(digits)) * _LONGEST_INTEGER
    return substrings(digits.view(np.uint8), starts, starts + np.strings.str_len(digits))


def as_integers(keys: Text) -> np.ndarray:
    """Return the integer labels from which `as_keys` made these `keys`."""
    return keys.data[: keys.offsets[-1]].view(">i8") ^ _SIGN


def window(keys: Text, start: int, stop: int) -> Text:
    """Return the keys `start` to `stop - 1`, without copying their bytes."""
    offsets = keys.offsets[start : stop + 1]
    return Text(offsets - offsets[0], keys.data[offsets[0] : offsets[-1]])


def key_at(keys: Text, index: int) -> bytes:
    return keys.data[keys.offsets[index] : keys.offsets[index + 1]].tobytes()


def concatenate(heads: Text, tails: Text) -> Text:
    """Return the strings `heads[i] + tails[i]`, for every i."""
    offsets = heads.offsets + tails.offsets
    data = np.empty(offsets[-1], np.uint8)
    for text, places in ((heads, offsets[:-1]), (tails, offsets[:-1] + np.diff(heads.offsets))):
        _copy(np.require(text.data, np.uint8, ["C", "W"]), *_spans(text), data, places)
    return Text(offsets, data)


def substrings(data: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> Text:
    """Return a copy of the strings `data[starts[i]:stops[i]]`, for every i."""
    offsets = np.zeros(len(starts) + 1, np.int64)
    np.cumsum(stops - starts, out=offsets[1:])
    text = Text(offsets, np.empty(offsets[-1], np.uint8))
    _copy(data, starts, stops, text.data, offsets)
    return text


def _spans(text: Text) -> tuple[np.ndarray, np.ndarray]:
    offsets = np.require(text.offsets, np.int64, ["C", "W"])
    return offsets[:-1], offsets[1:]


@jit
def _copy(
    data: np.ndarray, starts: np.ndarray, stops: np.ndarray, out: np.ndarray, places: np.ndarray
) -> None:
    for i in range(len(starts)):
        copy_bytes(data, signed(starts[i]), signed(stops[i] - starts[i]), out, signed(places[i]))
