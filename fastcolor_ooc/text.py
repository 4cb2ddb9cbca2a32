"""A column of text labels as two plain arrays, in Arrow's `large_string` layout."""

from typing import NamedTuple

import numpy as np


class Text(NamedTuple):
    """Label `i` is the UTF-8 bytes `data[offsets[i]:offsets[i + 1]]`."""

    offsets: np.ndarray  # int64, from 0
    data: np.ndarray  # uint8


Labels = np.ndarray | Text  # the array is int64
