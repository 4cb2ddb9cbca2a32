"""Decode Parquet's RLE/bit-packed hybrid encoding, used for levels and dictionary indexes.

The data is a series of *runs*. A run is either one number repeated, or several numbers packed into
`width` bits each.
"""

import numpy as np

from fastcolor_ooc.converters.formats.parquet.headers import varint
from fastcolor_ooc.runtime.instructions import load_word
from fastcolor_ooc.runtime.jit import U, jit

_LEVEL_STEP = 1 << 14  # levels decoded at once, so that a huge page takes little memory


class Runs:
    """Decodes the numbers in `data` in order. Each has `width` bits and must be below `limit`."""

    def __init__(self, data: memoryview, width: int, limit: int) -> None:
        self._data = np.zeros(len(data) + 16, np.uint8)
        self._data[: len(data)] = data
        self._width, self._limit, self._state = width, limit, np.zeros(3, np.int64)

    def read(self, count: int) -> np.ndarray:
        """Return the next `count` numbers. Raise `OSError` if the data is short or out of range."""
        out = np.empty(count, np.int64)
        is_whole = self._width <= 32 and _unpack(self._data, self._width, self._state, out)
        if not is_whole or out.max() >= self._limit:
            raise OSError("a page's runs do not fit its dictionary")
        return out

    def are_ones(self, count: int) -> bool:
        """Return whether the first `count` numbers are all 1, which for levels means no nulls."""
        header, at = varint(self._data[:11].tobytes(), 0)
        if header == 2 * count:
            return bool(self._data[at] == 1)
        starts = range(0, count, _LEVEL_STEP)
        return all(self.read(min(_LEVEL_STEP, count - start)).all() for start in starts)


@jit
def _unpack(data: np.ndarray, width: int, state: np.ndarray, out: np.ndarray) -> bool:
    """Decode the next numbers into `out`, and return False if `data` ends too early.

    `state` is updated for the next call. It holds the bit position, the count of numbers left in
    the current run, and the run's repeated number (-1 in a packed run).
    """
    bit, left, index = state[0], state[1], state[2]
    end, mask = 8 * (len(data) - 16), (1 << width) - 1
    done = 0
    while done < len(out):
        if left == 0:
            if bit >= end:
                return False
            header = np.int64(0)
            for shift in range(0, 35, 7):
                byte = np.int64(data[U(bit >> 3)])
                header |= (byte & 127) << shift
                bit += 8
                if byte < 128:
                    break
            left, index = header >> 1, -1
            if header & 1:
                left *= 8
            else:
                index = np.int64(load_word(data, bit >> 3)) & mask
                bit += (width + 7) & ~7
        step = min(left, len(out) - done)
        if bit + (step * width if index < 0 else 0) > end:
            return False
        if index >= 0:
            for at in range(done, done + step):
                out[U(at)] = index
        else:
            for at in range(done, done + step):
                out[U(at)] = np.int64(load_word(data, bit >> 3) >> U(bit & 7)) & mask
                bit += width
        done += step
        left -= step
    state[0], state[1], state[2] = bit, left, index
    return True
