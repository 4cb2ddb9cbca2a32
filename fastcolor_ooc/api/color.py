"""`color`: a graph that is held in memory, colored through a temporary store."""

import tempfile
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastcolor_ooc.api.convert import convert
from fastcolor_ooc.api.run import run
from fastcolor_ooc.api.start import Size
from fastcolor_ooc.converters.formats.objects import read_object
from fastcolor_ooc.files import LocalPath
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelReader
from fastcolor_ooc.store.result import load_result


@dataclass(frozen=True, eq=False)
class ColorResult:
    """The vertex `labels[i]` has the color `coloring[i]`."""

    labels: np.ndarray = field(repr=False)
    coloring: np.ndarray = field(repr=False)
    colors: int
    lower_bound: int
    optimal: bool
    witness: str  # "clique" or "subgraph"
    witness_labels: np.ndarray = field(repr=False)

    def to_dict(self) -> dict[Any, int]:
        """The color of each vertex, by its label."""
        return dict(zip(self.labels.tolist(), self.coloring.tolist(), strict=True))


def color(
    graph: Any,
    *,
    time_limit: float = 60,
    method: str = "best",
    seed: int = 0,
    balance: bool = False,
    threads: int | None = None,
    memory: Size | None = None,
    quiet: bool = True,
) -> ColorResult:
    """Color an (m, 2) array or a list of pairs, a SciPy sparse matrix, or a NetworkX graph.

    Directions, weights, self-loops and repeats are ignored. The options are those of `run`.
    """
    batches, names = read_object(graph)
    shared: dict[str, Any] = {"threads": threads, "memory": memory, "quiet": quiet}
    with tempfile.TemporaryDirectory(prefix="fastcolor-") as folder:
        path = f"{folder}/graph.zarr"
        convert(batches, path, **shared)
        run(path, time_limit=time_limit, method=method, seed=seed, balance=balance, **shared)
        store = Store.open(LocalPath(path))
        saved, reader = load_result(store), LabelReader.open(store)
        labels = np.concatenate([np.arange(0), *(batch.labels for batch in reader.batches())])
    assert saved is not None
    (coloring, total), (bound, proof, kind), _ = saved
    labels = labels if names is None else names[labels]
    return ColorResult(
        labels, coloring.astype(np.int64), total, bound, total == bound, kind, labels[proof]
    )
