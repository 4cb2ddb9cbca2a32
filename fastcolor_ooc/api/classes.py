"""`classes`: read the saved coloring as lists of vertices, one color after another."""

from collections.abc import Iterator

import numpy as np

from fastcolor_ooc.api.export import require_result
from fastcolor_ooc.api.start import PathLike, Size, start_job
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.files import locate
from fastcolor_ooc.outputs.order import OrderScratch, color_of, in_color_order
from fastcolor_ooc.outputs.rows import TableRows, VertexTable
from fastcolor_ooc.store.graph import reading
from fastcolor_ooc.store.labels import LabelBatch, LabelReader


def classes(
    store: PathLike, *, memory: Size | None = None, quiet: bool = True
) -> Iterator[tuple[int | None, np.ndarray]]:
    """Yield `(color, vertices)`, from color 0 up. A large class comes in several batches.

    Vertices that `max_colors` left uncolored come last, with the color None.

    The vertices are labels, as in an export: int64, or `str` objects. Those of a two-mode graph
    are records with the fields `vertex` and `side`.
    """
    with start_job([store], memory=memory, quiet=quiet) as job, reading(locate(store)) as opened:
        table = VertexTable(LabelReader.open(opened), require_result(job, opened).coloring.colors)
        for rows in in_color_order(job.budget, table, OrderScratch(opened.location, None)):
            yield color_of(rows), _vertices(rows)


def _vertices(rows: TableRows) -> np.ndarray:
    labels, sides = rows.labels, rows.sides
    if isinstance(labels, Text):
        labels = np.array(LabelBatch(labels, None).tolist(), object)
    if sides is None:
        return labels
    records = np.empty(len(labels), [("vertex", labels.dtype), ("side", np.int8)])
    records["vertex"], records["side"] = labels, sides
    return records
