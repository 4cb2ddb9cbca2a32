"""Types that describe the columns of an exported table, and batches of their values."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.keys import window


class Column(NamedTuple):
    name: str
    type: Literal["int8", "int32", "int64", "string"]  # in Parquet
    nullable: bool = False


class Nullable(NamedTuple):
    """Integers of which some may be null."""

    values: np.ndarray
    missing: np.ndarray  # true for each null


Values = np.ndarray | Text | Nullable  # an array holds integers of any width
ColumnBatch = Mapping[str, Values]  # some rows of a table, by the name of each column


def count_rows(values: Values) -> int:
    if isinstance(values, Text):
        return len(values.offsets) - 1
    return len(values.values if isinstance(values, Nullable) else values)


def slice_rows(values: Values, start: int, stop: int) -> Values:
    """Return the rows `start` to `stop - 1`, which must exist, without copying them."""
    if isinstance(values, Text):
        return window(values, start, stop)
    if isinstance(values, Nullable):
        return Nullable(values.values[start:stop], values.missing[start:stop])
    return values[start:stop]
