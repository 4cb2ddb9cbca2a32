"""The recipes of docs/guides/python.md, run as they stand."""

import os
import subprocess
import sys

import deltalake
import networkx as nx
import pyarrow as pa
import pytest

from fastcolor_ooc import info
from tests.docs.test_recipes import first_block

GRAPH = nx.relabel_nodes(nx.gnm_random_graph(30, 120, seed=0), "https://a.example/{}".format)
SIZE = len(GRAPH), GRAPH.size()


@pytest.fixture(autouse=True)
def inlinks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"Hyperlink,{u},{v},200\nImage,{u},{v}.png,200\n" for u, v in GRAPH.edges]
    (tmp_path / "inlinks.csv").write_text("Type,Source,Destination,Status Code\n" + "".join(rows))


def recipe(heading):
    exec(first_block("guides/python.md", "python", after=heading), found := {})
    return found


def stored_size():
    facts = info("web.zarr")
    return facts.vertices, facts.edges


def test_the_karate_club():
    result = recipe("# From Python")["result"]
    assert (result.colors, result.lower_bound, result.optimal) == (5, 5, True)


def test_rows_filtered_by_duckdb():
    recipe("## Filter rows")
    assert stored_size() == SIZE


def test_rows_filtered_in_the_shell():
    """DuckDB's Python package stands in for its command."""
    commands = """
        duckdb() { "$PYTHON" -c 'import duckdb, sys; duckdb.sql(sys.argv[2])' "$@"; }
        alias fastcolor-ooc='"$PYTHON" -m fastcolor_ooc'
    """
    script = commands + first_block("guides/python.md", "sh")
    subprocess.run(["sh", "-c", script], env=os.environ | {"PYTHON": sys.executable}, check=True)
    assert stored_size() == SIZE


def test_a_version_of_a_delta_table():
    rows = [{"source": u, "target": v, "status": 200} for u, v in GRAPH.edges]
    broken = {"source": "x", "target": "y", "status": 404}
    deltalake.write_deltalake("links", pa.Table.from_pylist([*rows, broken]))
    deltalake.write_deltalake("links", pa.Table.from_pylist(rows[:5]), mode="overwrite")
    recipe("## A Delta table")
    assert stored_size() == SIZE


def test_colors_joined_back():
    found = recipe("## Join the colors")
    colors = found["result"].to_dict()
    rows = found["colored"].select("Source", "Destination", "color").rows()
    assert len(rows) == GRAPH.size()
    assert all(colors[source] == color != colors[target] for source, target, color in rows)
    assert sum(size for _, size in found["sizes"]) == len(GRAPH)


def test_the_columns_of_a_group_share_no_row():
    found = recipe("## Group the columns")
    assert (len(found["groups"]), found["result"].optimal) == (3, True)
    assert sum(map(len, found["groups"])) == 1000
    for group in found["groups"]:
        assert found["pattern"][:, group].sum(axis=1).max() == 1
