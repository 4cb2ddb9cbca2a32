"""Write a graph that arrives as batches of rows (lists of neighbors) to a store's two arrays."""

from collections.abc import Iterable

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.files import Location
from fastcolor_ooc.store.arrays import ArrayWriter, Layout
from fastcolor_ooc.store.graph import indices_layout
from fastcolor_ooc.stream.blocks import Rows


def write_rows(parts: Iterable[Rows], folder: Location, most: GraphSize) -> GraphSize:
    """Write the arrays `indptr` and `indices` into `folder`, and return the size of the graph.

    `parts` must hold a row for every vertex, in order. `most` is an upper bound on the size.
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
