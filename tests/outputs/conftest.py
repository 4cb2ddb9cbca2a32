import numpy as np
import pytest

from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.coloring import Coloring, Witness, color_type
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.files import locate
from fastcolor_ooc.store import graph, labels
from fastcolor_ooc.store.arrays import ArrayWriter
from fastcolor_ooc.store.result import save_result

RUN = {
    "version": "0.1.0",
    "finished": "2026-01-02T03:04:05+00:00",
    "stopped": False,
    "method": "best",
    "seed": 0,
    "threads": 2,
    "time_limit": 60,
    "fresh": False,
    "memory_bytes": 512 * 2**20,
    "peak_memory_bytes": 256 * 2**20,
    "seconds": 3.5,
    "passes": 4,
    "kernel_vertices": 0,
    "kernel_edges": 0,
    "shrinking": [],
    "bounds": [],
    "phases": {},
}


def write_store(path, names, colors, witness=(0,), kind="clique", run=(), **attributes):
    """Write a store without edges, with the labels and saved result that the caller gives."""
    folder, size = locate(path), GraphSize(len(names), 0)
    indptr = ArrayWriter(graph.indptr_layout(folder, size))
    indptr.append(np.zeros(len(names) + 1, np.int64))
    indptr.finish()
    ArrayWriter(graph.indices_layout(folder, size)).finish()
    if text := len(names) > 0 and isinstance(names[0], str):
        encoded = [name.encode() for name in names]
        offsets = np.cumsum([0, *map(len, encoded)])
        writer = labels.TextWriter(folder, "labels")
        writer.append(Text(offsets, np.frombuffer(b"".join(encoded), np.uint8)))
    else:
        writer = labels.integer_writer(folder)
        writer.append(np.array(names, np.int64))
    writer.finish()
    graph.finish_graph(folder, size, {"labels": "text" if text else "integer"} | attributes)
    if colors is not None:
        total = int(np.max(colors, initial=-1)) + 1
        bound = len(witness) if kind == "clique" else min(total, 3)
        save_result(
            graph.Store.open(folder),
            Coloring(np.array(colors, color_type(total)), total),
            Witness(bound, np.array(witness, np.int64), kind),
            RUN | {"colors": total, "lower_bound": bound} | dict(run),
        )
    return path


@pytest.fixture
def make_store(tmp_path):
    def make(*arguments, name="graph.zarr", **options):
        return write_store(tmp_path / name, *arguments, **options)

    return make
