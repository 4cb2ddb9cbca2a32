"""`color`: color a graph that is held in memory, by way of a temporary store."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastcolor_ooc.api.convert import convert
from fastcolor_ooc.api.run import run
from fastcolor_ooc.api.start import Size
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.formats.objects import is_object
from fastcolor_ooc.converters.formats.objects.graphs import stored_labels
from fastcolor_ooc.converters.formats.objects.pairs import Numbered, read_object
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.files import LocalPath
from fastcolor_ooc.outputs.rows import TableRows
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelReader
from fastcolor_ooc.store.result import load_result


@dataclass(frozen=True, eq=False)
class ColorResult:
    """The result of `color`.

    The vertex `labels[i]` has the color `coloring[i]`, or -1 if it is left uncolored.
    """

    labels: np.ndarray = field(repr=False)
    coloring: np.ndarray = field(repr=False)
    colors: int
    lower_bound: int
    optimal: bool
    witness: str  # "clique", "subgraph" or "cliques"
    witness_labels: np.ndarray = field(repr=False)
    warnings: tuple[str, ...] = ()  # signs that this is not the graph that was meant
    max_colors: int | None = None  # this and the next two are None without `max_colors`
    uncolored: int | None = None
    least_uncolored: int | None = None

    def to_dict(self) -> dict[Any, int]:
        """Return the color of each vertex, by its label. An uncolored vertex has -1."""
        return dict(zip(self.labels.tolist(), self.coloring.tolist(), strict=True))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Return the columns `vertex` and `color` as an Arrow stream, for pandas, Polars and
        others.
        """
        from fastcolor_ooc.outputs.parquet import to_table

        rows = TableRows(stored_labels(self.labels), self.coloring, None)
        return to_table(rows).__arrow_c_stream__(requested_schema)


def color(
    graph: Any,
    *,
    time_limit: float = 60,
    max_colors: int | None = None,
    method: str = "best",
    seed: int = 0,
    balance: bool = False,
    threads: int | None = None,
    memory: Size | None = None,
    quiet: bool = True,
    labels: str = "auto",
    columns: str | Sequence[str | int] | None = None,
    skip_bad_lines: bool = False,
    urls: str | None = None,
) -> ColorResult:
    """Color an (m, 2) array or a list of pairs, a data frame, a sparse matrix, or a graph.

    Directions, weights, self-loops and repeats are ignored. The options are those of `run`.
    """
    reading: dict[str, Any] = {"labels": labels, "columns": columns, "urls": urls}
    reading["skip_bad_lines"] = skip_bad_lines
    if ReadOptions(**reading) == ReadOptions():
        given = read_object(graph)
    elif is_object(graph):
        given = Numbered(graph)
    else:
        raise InputError(f"{', '.join(reading)} are for data frames and graphs; leave them out")
    shared: dict[str, Any] = {"threads": threads, "memory": memory, "quiet": quiet}
    with tempfile.TemporaryDirectory(prefix="fastcolor-") as folder:
        path = f"{folder}/graph.zarr"
        warnings = convert(given.input, path, **reading, **shared).warnings
        run(
            path,
            time_limit=time_limit,
            max_colors=max_colors,
            method=method,
            seed=seed,
            balance=balance,
            **shared,
        )
        store = Store.open(LocalPath(path))
        saved, vertices = load_result(store), _read_labels(store)
    assert saved is not None
    if given.labels is not None:
        vertices = given.labels[vertices]
    coloring = saved.coloring.colors.astype(np.int64)
    coloring[coloring >= saved.coloring.total] = -1
    witness_labels = vertices[saved.witness.vertices]
    return ColorResult(
        vertices,
        coloring,
        witness_labels=witness_labels,
        warnings=warnings,
        **saved.verdict._asdict(),
    )


def _read_labels(store: Store) -> np.ndarray:
    """Return the labels of all vertices as one array, of integers or of `str` objects."""
    pieces = [np.arange(0)]
    for batch in LabelReader.open(store).batches():
        if isinstance(batch.labels, Text):
            pieces.append(np.fromiter(map(bytes.decode, batch.labels.tolist()), object))
        else:
            pieces.append(batch.labels)
    return np.concatenate(pieces)
