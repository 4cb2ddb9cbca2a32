"""A column of text labels as two plain arrays, in Arrow's `large_string` layout."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np


class Text(NamedTuple):
    """A list of labels, where label i is the UTF-8 bytes `data[offsets[i]:offsets[i + 1]]`."""

    offsets: np.ndarray  # int64, from 0
    data: np.ndarray  # uint8

    @classmethod
    def of(cls, labels: Sequence[bytes]) -> Self:
        offsets = np.cumsum([0, *map(len, labels)], dtype=np.int64)
        return cls(offsets, np.frombuffer(bytearray().join(labels), np.uint8))

    @classmethod
    def join(cls, texts: Sequence[Self]) -> Self:
        lengths = [np.zeros(1, np.int64), *(np.diff(text.offsets) for text in texts)]
        data = [np.empty(0, np.uint8), *(text.data[: text.offsets[-1]] for text in texts)]
        return cls(np.cumsum(np.concatenate(lengths)), np.concatenate(data))

    def select(self, rows: np.ndarray) -> Self:
        """Return a copy of the labels at the positions `rows`, which must ascend."""
        lengths = np.diff(self.offsets)
        chosen = np.zeros(len(lengths), bool)
        chosen[rows] = True
        data = self.data[: self.offsets[-1]][np.repeat(chosen, lengths)]
        return type(self)(np.concatenate([[0], np.cumsum(lengths[rows])]), data)

    def tolist(self) -> list[bytes]:
        data = self.data[: self.offsets[-1]].tobytes()
        return [data[start:stop] for start, stop in pairwise(self.offsets.tolist())]


Labels = np.ndarray | Text  # the array is int64
