"""What an earlier coloring says about a vertex, as one unsigned number: its code.

A vertex was `ABSENT`, was there but `UNCOLORED`, or had the color `code - FIRST_COLOR`. With up to
254 colors a code takes one byte, so telling the first two apart costs no memory.
"""

import numpy as np

from fastcolor_ooc.base.coloring import no_color

ABSENT, UNCOLORED, FIRST_COLOR = range(3)


def encode(colors: np.ndarray) -> np.ndarray:
    """Return the uint32 codes of a source's colors. `sources.NULL`, -1, becomes `UNCOLORED`."""
    return (colors + FIRST_COLOR).astype(np.uint32)


def decode(codes: np.ndarray, dtype: np.dtype, total: int | None = None) -> np.ndarray:
    """Return the colors in `dtype`, with `no_color` for a vertex that had none below `total`.

    Without a `total`, every color that fits the type is returned.
    """
    shifted = codes - FIRST_COLOR  # `ABSENT` and `UNCOLORED` wrap around to the two largest values
    colors = shifted.astype(dtype, copy=False)
    limit = min(no_color(codes) - 1, no_color(colors) if total is None else total)
    colors[shifted >= limit] = no_color(colors)
    return colors
