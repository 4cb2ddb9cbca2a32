"""Recognize null markers: text such as `NULL`, `NaN` or `#N/A` that stands for a missing value.

Databases, data frames and spreadsheets write such markers when they export a table.
"""

from functools import cache

import numpy as np

from fastcolor_ooc.base.text import Text

CELL_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#ERROR!")
_DUMP_NULL = "\\N"
# These match in upper or lower case.
_WORDS = frozenset(["NULL", "NAN", "NA", "N/A", "<NA>", "NONE", "INF", "-INF", *CELL_ERRORS])
_CAPITALS = np.frombuffer(bytes(range(256)).upper(), np.uint8)
Markers = tuple[bytes, ...]


def is_marker(text: str) -> bool:
    """Return whether `text` is a null marker."""
    return text == _DUMP_NULL or text[:16].upper() in _WORDS


def markers_among(kind: str, labels: str) -> Markers:
    """Return the markers that mean a missing value in a column whose values are of this `kind`.

    Words such as `NA` count only among URLs, paths, whole numbers or other nulls, since among names
    they could be names. Nothing counts if the option `labels` is "text".
    """
    if labels == "text":
        return ()
    words = sorted(_WORDS) if kind in ("url", "path", "whole", "null") else []
    return tuple(marker.encode() for marker in (_DUMP_NULL, *words))


@cache
def longest_marker(markers: Markers) -> int:
    return max(map(len, markers), default=0)


def find_markers(column: Text, markers: Markers) -> np.ndarray:
    """Return a mask of the rows of `column` that hold one of `markers`."""
    lengths = np.diff(column.offsets)
    found = np.zeros(len(lengths), bool)
    short = np.flatnonzero((lengths > 0) & (lengths <= longest_marker(markers)))
    if not len(short):
        return found
    initials = _CAPITALS[column.data[column.offsets[short]]]
    suspects = short[np.isin(initials, [marker[0] for marker in markers])]
    if len(suspects):
        written = column.select(suspects)
        capitals = Text(written.offsets, _CAPITALS[written.data])
        for marker in markers:
            is_word = marker.decode() in _WORDS
            found[suspects] |= find_label(capitals if is_word else written, marker)
    return found


def find_label(column: Text, label: bytes) -> np.ndarray:
    """Return a mask of the rows of `column` that equal `label`."""
    found = np.diff(column.offsets) == len(label)
    for index, byte in enumerate(label):
        found[found] = column.data[column.offsets[:-1][found] + index] == byte
    return found
