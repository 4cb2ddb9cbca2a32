"""The example of docs/guides/classes.md, run as it stands."""

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest

import fastcolor_ooc
from tests.docs.test_recipes import first_block


def serial_ranks(graph, order, sweeps):
    n = len(graph)
    rank, share = [0.0] * n, [0.0] * n
    for v in order * sweeps:
        total = 0.0
        for neighbor in sorted(graph[v]):
            total += share[neighbor]
        rank[v] = 0.15 / n + 0.85 * total
        share[v] = rank[v] / max(1, len(graph[v]))
    return rank


@pytest.mark.parametrize("max_colors", [None, 2])
def test_pagerank_on_threads_equals_the_serial_loop(max_colors, tiny, tmp_path, monkeypatch):
    tiny(entries=512, rows=128)
    monkeypatch.chdir(tmp_path)
    graph = nx.powerlaw_cluster_graph(200, 3, 0.5, seed=0)
    fastcolor_ooc.convert(graph, "web.zarr")
    fastcolor_ooc.run("web.zarr", balance=True, time_limit=0, max_colors=max_colors)
    fastcolor_ooc.export("web.zarr", "classes.zarr", by_color=True)
    fastcolor_ooc.export("web.zarr", "vertices.parquet", ids=True, by_color=True)

    exec(first_block("guides/classes.md", "python", after="## PageRank"), found := {})
    order = pq.read_table("vertices.parquet")["id"].to_pylist()
    assert found["rank"].tolist() == serial_ranks(graph, order, found["SWEEPS"])
    truth = nx.pagerank(graph, tol=1e-12, max_iter=500)
    assert np.allclose(found["rank"], [truth[v] for v in range(200)], rtol=1e-3)
