"""What the benchmark compares us with. Each job is one process: `peers.py JOB INPUT FOLDER`.

The peers read a pair of vertices to a line: Polars any labels, and the others numbers. `FOLDER` is
theirs to write in. A job prints what it found as JSON, and imports its own library only.
"""

import json
import sys
import time
from pathlib import Path

FLOOR_CHUNK = 2**21
Facts = dict[str, float]


def networkit(file: str, _: str) -> Facts:
    """Load and core decomposition, on all cores. This reader drops repeats as it goes, and is
    faster than parsing with Arrow and adding the edges in bulk."""
    import networkit as nk

    graph = nk.graphio.EdgeListReader(_delimiter(file), 0, "#", continuous=True).read(file)
    graph.removeSelfLoops()
    degeneracy = nk.centrality.CoreDecomposition(graph).run().maxCoreNumber()
    return {"edges": graph.numberOfEdges(), "degeneracy": degeneracy}


def igraph(file: str, _: str) -> Facts:
    """Load and greedy coloring."""
    from igraph import Graph

    graph = Graph.Read_Edgelist(file, directed=False).simplify()
    return {"edges": graph.ecount(), "colors": max(graph.vertex_coloring_greedy()) + 1}


def duckdb(file: str, folder: str) -> Facts:
    """Symmetrize, sort and drop repeats in 512 MB, on all cores: the work of `convert`."""
    import duckdb

    database = duckdb.connect(config={"memory_limit": "512MB", "temp_directory": folder})
    database.execute("SET enable_progress_bar = false")
    query = """
        COPY (
            WITH edges AS NOT MATERIALIZED (
                FROM read_csv($file, delim = $delimiter, header = false, comment = '#',
                              columns = {'u': 'UINTEGER', 'v': 'UINTEGER'}, auto_detect = false)
                WHERE u <> v)
            SELECT u, v FROM edges UNION SELECT v, u FROM edges ORDER BY 1, 2
        ) TO $output (FORMAT parquet)"""
    values = {"file": file, "delimiter": _delimiter(file), "output": f"{folder}/sorted.parquet"}
    [(entries,)] = database.execute(query, values).fetchall()
    return {"edges": entries // 2}


def polars(file: str, _: str) -> Facts:
    """Number the labels as categoricals, and count the distinct pairs, on all cores."""
    import polars as pl

    schema = {"source": pl.Categorical, "target": pl.Categorical}
    links = pl.scan_csv(file, separator=_delimiter(file), has_header=False, schema=schema)
    return {"pairs": links.unique().select(pl.len()).collect(engine="streaming").item()}


def unpack(file: str, _: str) -> Facts:
    """Read through a gzip or zstd file, with the library that `convert` uses for it."""
    from isal import igzip

    from fastcolor_ooc.converters.containers.compression import zstd

    size, buffer = 0, bytearray(2**20)
    with (igzip if file.endswith(".gz") else zstd).open(file, "rb") as text:
        while filled := text.readinto(buffer):
            size += filled
    return {"bytes": size}


def floor_copy(store: str, folder: str) -> Facts:
    """Copy `indices` into the layout that defines the floor, whatever the store's own is."""
    import zarr
    from zarr.codecs import BloscCodec

    indices = zarr.open_array(f"{store}/indices", mode="r")
    copy = zarr.create_array(
        folder,
        shape=indices.shape,
        dtype=indices.dtype,
        chunks=(FLOOR_CHUNK,),
        fill_value=-1,
        compressors=BloscCodec(cname="lz4", shuffle="shuffle"),
    )
    for start in range(0, indices.shape[0], FLOOR_CHUNK):
        copy[start : start + FLOOR_CHUNK] = indices[start : start + FLOOR_CHUNK]
    return {}


def floor(copy: str, _: str) -> Facts:
    """One read of the copy by plain zarr on one thread, without the time to start Python."""
    import numpy as np
    import zarr
    from numcodecs import blosc

    blosc.use_threads = False
    zarr.config.set({"async.concurrency": 1, "threading.max_workers": 1})
    indices = zarr.open_array(copy, mode="r")
    started, entries = time.perf_counter(), 0
    for start in range(0, indices.shape[0], FLOOR_CHUNK):
        entries += np.size(indices[start : start + FLOOR_CHUNK])
    return {"edges": entries // 2, "own_seconds": time.perf_counter() - started}


def _delimiter(file: str) -> str:
    with Path(file).open(errors="replace") as lines:
        first = next((line for line in lines if not line.startswith("#")), "")
    return next((mark for mark in "\t," if mark in first), " ")


if __name__ == "__main__":
    jobs = {
        job.__name__: job for job in (networkit, igraph, duckdb, polars, unpack, floor_copy, floor)
    }
    print(json.dumps(jobs[sys.argv[1]](*sys.argv[2:])))
