"""Encode what an earlier coloring says about a vertex as one unsigned number, the vertex's code.

The code is `ABSENT` if the earlier coloring lacks the vertex, `UNCOLORED` if it has the vertex
without a color, and otherwise the color plus `FIRST_COLOR`. With up to 254 colors, a code takes one
byte.
"""

import numpy as np

from fastcolor_ooc.base.coloring import no_color

ABSENT, UNCOLORED, FIRST_COLOR = range(3)


def encode(colors: np.ndarray) -> np.ndarray:
    """Return the uint32 codes for `colors`, in which -1 (`sources.NULL`) means uncolored."""
    return (colors + FIRST_COLOR).astype(np.uint32)


def decode(codes: np.ndarray, dtype: np.dtype, total: int | None = None) -> np.ndarray:
    """Return the colors that `codes` stand for, as an array of `dtype`.

    A vertex gets the value `no_color` if it had no color, or a color of `total` or more. Without a
    `total`, every color that fits in `dtype` is kept.
    """
    shifted = codes - FIRST_COLOR  # `ABSENT` and `UNCOLORED` wrap around to the two largest values
    colors = shifted.astype(dtype, copy=False)
    limit = min(no_color(codes) - 1, no_color(colors) if total is None else total)
    colors[shifted >= limit] = no_color(colors)
    return colors
