"""The work by other libraries that the benchmarks compare ours with.

Each function runs in a process of its own, imports only the library that it times, and returns
what it counted. `file` has a pair of vertices on each line: any labels for Polars, and numbers for
the others. `folder` is an empty folder for temporary files.

The *floor* is the time of one plain read of a graph's adjacency (the array `indices`) with zarr.
"""

import time
from pathlib import Path

FLOOR_CHUNK = 2**21  # entries; fixed, so that the floor does not depend on the store's layout
Counts = dict[str, float]


def networkit(file: str, folder: str) -> Counts:
    """Load the graph and compute its core decomposition, on all processors.

    This reader drops repeated edges as it goes. It is faster than parsing with Arrow and adding
    the edges in bulk.
    """
    import networkit as nk

    graph = nk.graphio.EdgeListReader(_delimiter(file), 0, "#", continuous=True).read(file)
    graph.removeSelfLoops()
    degeneracy = nk.centrality.CoreDecomposition(graph).run().maxCoreNumber()
    return {"edges": graph.numberOfEdges(), "degeneracy": degeneracy}


def igraph(file: str, folder: str) -> Counts:
    """Load the graph and color it greedily."""
    from igraph import Graph

    graph = Graph.Read_Edgelist(file, directed=False).simplify()
    return {"edges": graph.ecount(), "colors": max(graph.vertex_coloring_greedy()) + 1}


def duckdb(file: str, folder: str) -> Counts:
    """Do the work of `convert` in 512 MB: add the reverse edges, sort, and drop repeats."""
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


def polars(file: str) -> Counts:
    """Number the labels as categoricals, and count the distinct pairs, on all processors."""
    import polars as pl

    schema = {"source": pl.Categorical, "target": pl.Categorical}
    links = pl.scan_csv(file, separator=_delimiter(file), has_header=False, schema=schema)
    return {"pairs": links.unique().select(pl.len()).collect(engine="streaming").item()}


def unpack(file: str) -> Counts:
    """Decompress a gzip or zstd file and discard the text, with the library that `convert` uses."""
    from isal import igzip

    from fastcolor_ooc.converters.containers.compression import zstd

    size, buffer = 0, bytearray(2**20)
    with (igzip if file.endswith(".gz") else zstd).open(file, "rb") as text:
        while filled := text.readinto(buffer):
            size += filled
    return {"bytes": size}


def copy_for_floor(store: str, folder: str) -> Counts:
    """Copy the store's `indices` to `folder`, in the chunks and codec that define the floor."""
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


def floor(copy: str) -> Counts:
    """Read the array from `copy_for_floor` on one thread, and time it without Python's start-up."""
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
