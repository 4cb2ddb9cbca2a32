"""The rows of a subgraph, as a pass gives them, become the arrays of a store."""

from collections.abc import Iterable

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.files import Location
from fastcolor_ooc.store.arrays import ArrayWriter, Layout
from fastcolor_ooc.store.graph import indices_layout
from fastcolor_ooc.stream.blocks import Rows


def write_rows(parts: Iterable[Rows], folder: Location, most: GraphSize) -> GraphSize:
    """Write `indptr` and `indices` into `folder`, and return the size of their graph.

    `parts` has a row for every vertex, in order. The graph is no larger than `most`.
    """
    indptr = ArrayWriter(Layout(folder / "indptr", "int64", budget.POINTER_CHUNK))
    indices = ArrayWriter(indices_layout(folder, most))
    for rows in parts:
        starts = indices.length + np.cumsum(rows.degrees, dtype=np.int64) - rows.degrees
        indptr.append(starts[rows.vertices >= indptr.length])  # a split row has begun already
        indices.append(rows.neighbors)
    size = GraphSize(indptr.length, indices.length)
    indptr.append(np.array([size.entries]))
    indptr.finish()
    indices.finish()
    return size
