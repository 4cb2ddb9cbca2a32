import subprocess
import sys
import tempfile
from itertools import combinations

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

from fastcolor_ooc import color
from fastcolor_ooc.base import budget
from fastcolor_ooc.base.errors import InputError

WHEEL = [(-7, 3), (3, 10**12), (10**12, 5), (5, -7), (0, -7), (0, 3), (0, 5), (10**12, 0)]


def check(result, nodes, edges, colors):
    colored = result.to_dict()
    assert list(colored) == list(nodes)
    assert all(colored[u] != colored[v] for u, v in edges if u != v)
    assert set(colored.values()) == set(range(colors))
    assert (result.colors, result.lower_bound, result.optimal) == (colors, colors, True)
    joined = set(map(frozenset, edges))
    assert (result.witness, len(result.witness_labels)) == ("clique", colors)
    assert all(frozenset(pair) in joined for pair in combinations(result.witness_labels, 2))


@pytest.mark.parametrize("form", [list, iter, np.array, lambda edges: np.array(edges, float)])
def test_edges_between_numbers(form):
    edges = [*WHEEL, (3, -7), (99, 99)]
    result = color(form(edges))
    check(result, [-7, 0, 3, 5, 99, 10**12], edges, 3)
    assert result.labels.dtype == np.int64


def test_other_labels_keep_their_type():
    edges = [("7", 7), (7, "007"), ("007", (1, 2)), ((1, 2), 2**70)]
    check(color(edges), ["7", 7, "007", (1, 2), 2**70], edges, 2)
    check(color(np.array([["b", "a"], ["a", "c"]])), "bac", ["ba", "ac"], 2)
    check(color(np.array([[2**64 - 1, 1]], np.uint64)), [2**64 - 1, 1], [(2**64 - 1, 1)], 2)


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.csc_array, sparse.lil_array])
def test_sparse_matrix_with_empty_rows(form, monkeypatch):
    monkeypatch.setattr(budget, "POINTER_CHUNK", 8)
    edges = [(2, v) for v in range(20, 45)] + list(combinations(range(9, 14), 2)) + [(47, 9)]
    matrix = sparse.coo_array((np.ones(len(edges)), np.transpose(edges)), (50, 50))
    check(color(form(matrix)), range(50), edges, 5)


@pytest.mark.parametrize("form", [nx.Graph, nx.MultiDiGraph])
def test_networkx_graph_with_any_nodes(form):
    graph = form(nx.grid_2d_graph(4, 5))
    graph.add_nodes_from(["alone", frozenset([1])])
    graph.add_edges_from([((0, 0), (1, 1)), ((0, 0), (1, 1)), ((2, 2), (2, 2))], weight=2)
    check(color(graph), graph.nodes, graph.edges(), 3)


@pytest.mark.parametrize("form", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_frame_of_two_columns_is_a_list_of_pairs(form):
    check(color(form({"a": ["z", "7"], "b": [7, 3]})), ["z", 7, "7", 3], [("z", 7), ("7", 3)], 2)
    for u, v in [(2**53, 2**53 + 1), (2**63, 2**53 + 1)]:
        frame = form({"a": np.array([u], np.uint64), "b": np.array([v])})
        check(color(frame), [u, v], [(u, v)], 2)


def test_a_frame_of_any_hashable_labels():
    edges = [((1, 2), "a"), ("a", frozenset())]
    check(color(pd.DataFrame(edges)), [(1, 2), "a", frozenset()], edges, 2)
    edges = [(pd.Timestamp(1, unit="ns"), 1)]
    check(color(pd.DataFrame(edges)), edges[0], edges, 2)


def test_other_frames_are_read_as_tables():
    pages = pd.DataFrame({"url": ["c", "b"], "links": [["a"], []]})
    check(color(pages), "abc", ["ca"], 2)
    frame = pd.DataFrame({"x": [5, 6], "y": [1, 2], "z": [2, None]})
    check(color(frame, columns="y,z", skip_bad_lines=True), [1, 2], [(1, 2)], 2)
    with pytest.raises(InputError, match="for data frames"):
        color([(1, 2)], columns="1,2")


@pytest.mark.parametrize("form", [pd.DataFrame, nx.DiGraph])
def test_links_colored_by_host(form):
    links = [("http://a.example/1", "/2"), ("http://a.example/1", "http://B.example/#top")]
    hosts = ["a.example", "b.example"]
    check(color(form(links), urls="host"), hosts, [hosts], 2)


def test_the_padding_of_blocks_is_no_edge():
    path = nx.path_graph(4)
    check(color(nx.to_scipy_sparse_array(path).tobsr((2, 2))), range(4), path.edges, 2)


@pytest.mark.parametrize("edge", [(5, 3), ("b", "é"), ((0, 1), 2)])
def test_the_result_is_a_table(edge):
    result = color(nx.Graph([edge]))
    labels = edge if type(edge[0]) is type(edge[1]) else map(str, edge)
    rows = list(zip(labels, result.coloring.tolist(), strict=True))
    assert pl.DataFrame(result).rows() == rows
    assert duckdb.sql("SELECT vertex, color FROM result").fetchall() == rows


def test_graphs_without_edges():
    check(color([]), [], [], 0)
    check(color(nx.empty_graph(3)), range(3), [], 1)


@pytest.mark.parametrize(
    ("graph", "remedy"),
    [
        (np.zeros((2, 5), int), "transpose"),
        (np.array([[1, 2.5]]), "whole numbers"),
        (np.array([[1, np.nan]]), "missing"),
        ([(1, 2), (2, pd.NA)], "missing"),
        ([("a", np.float32("nan"))], "missing"),
        (pd.DataFrame({"a": [1, 2], "b": [2, None]}, dtype="Int64"), "missing"),
        (pd.DataFrame({"a": ["x", "y"], "b": ["y", None]}, dtype="string"), "missing"),
        (pa.table({"a": [1, 2], "b": [2, None]}), "missing"),
        (np.ma.masked_equal([[1, 2], [2, -1]], -1), "missing"),
        ([(1, 2, 0.5)], "pair"),
        (["ab"], "pair"),
        ([([1], 2)], "hashable"),
        (sparse.csr_array((2, 3)), "square"),
        ("edges.tsv", "use run"),
        ({1: [2]}, "NetworkX"),
    ],
)
def test_refusals_leave_nothing_behind(graph, remedy, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(InputError, match=remedy):
        color(graph)
    assert not list(tmp_path.iterdir())


def test_networkx_and_scipy_sparse_are_not_imported():
    script = "import sys, fastcolor_ooc; fastcolor_ooc.color([(1, 2)]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "fastcolor_ooc.api.color" in modules
    assert not {"networkx", "scipy.sparse"} & set(modules)
