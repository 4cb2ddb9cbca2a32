"""What databases, data frames and spreadsheets write where a value is missing."""

import numpy as np

from fastcolor_ooc.base.text import Text

MARKERS = frozenset(["\\N", "#N/A", *["NULL", "null", "NaN", "nan", "NA", "N/A", "<NA>", "None"]])
Markers = tuple[bytes, ...]


def markers_among(kind: str, labels: str) -> Markers:
    """The markers that are no labels in a column of this kind. `NA` is a fine name."""
    if labels == "text":
        return ()
    among = MARKERS if kind in ("url", "whole", "null") else ["\\N"]
    return tuple(sorted(marker.encode() for marker in among))


def find_labels(column: Text, labels: Markers) -> np.ndarray:
    """For each row, whether it holds one of `labels`."""
    lengths = np.diff(column.offsets)
    found = np.zeros(len(lengths), bool)
    short = np.flatnonzero(lengths <= max(map(len, labels), default=-1))
    for label in labels if len(short) else ():
        rows = short[lengths[short] == len(label)]
        for index, byte in enumerate(label):
            rows = rows[column.data[column.offsets[rows] + index] == byte]
        found[rows] = True
    return found
