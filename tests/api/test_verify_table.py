"""Other programs' colorings, for `verify --colors` and `--previous`."""

import gzip
import random

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastcolor_ooc
from fastcolor_ooc import CheckError, InputError
from tests.adjust.test_previous import make_store as make_named_store
from tests.adjust.test_stable import AWKWARD, by_label, convert

TRIANGLE_AND_TAIL = nx.Graph([(0, 1), (1, 2), (0, 2), (2, 3)])


@pytest.fixture
def store(tmp_path):
    return convert(TRIANGLE_AND_TAIL, [1, 2, 3, 4], tmp_path / "g.zarr")


def save(file, content):
    if isinstance(content, dict):
        pq.write_table(pa.table(content), file)
    else:
        file.write_bytes(
            gzip.compress(content.encode()) if file.suffix == ".gz" else content.encode()
        )
    return file


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("c.csv", "node,class\n1,3\n2,1\n3,2\n4,\n"),
        ("c.csv", '\ufeff"id";"x"\r\n"4";NA\r\n"3";6\r\n"2";5\r\n"1";7'),
        ("c.csv", "1, 1.0\n2, -1.0\n3, 0.0\n4, nan\n"),
        ("c.txt", "# by another program\n\n  1   2 \n  2   0\n  3   1\n  4   NULL\n"),
        ("c.tsv.gz", "1\t2\n2\t0\n3\t1\n4\t\\N\n"),
        ("c.csv", "id,vertex,color\n0,1,2\n1,2,0\n2,3,1\n3,4,\n"),
        ("c.parquet", {"node": [4, 3, 2, 1], "group": [None, 11, 10, 12]}),
        ("c.pq", {"v": list("1234"), "c": [2.0, 0.0, 1.0, float("nan")]}),
    ],
)
def test_any_two_columns_are_read(name, content, store, tmp_path):
    file = save(tmp_path / name, content)
    listing = set(tmp_path.rglob("*"))
    checked = fastcolor_ooc.verify(store, colors=file)
    assert (checked.proper, checked.table_colors, checked.uncolored) == (True, 3, 1)
    assert checked.colors is None
    assert set(tmp_path.rglob("*")) == listing
    result = fastcolor_ooc.run(store, previous=file)
    assert (result.matched, result.changed, result.added, result.previous_colors) == (3, 0, 0, 3)
    assert by_label(store).items() > {1: 2, 2: 0, 3: 1}.items()


@pytest.mark.parametrize("name", ["c.csv", "c.parquet", "c.sol", "c/"])
def test_our_own_exports_pass(name, tmp_path):
    store = convert(nx.cycle_graph(len(AWKWARD)), AWKWARD, tmp_path / "g.zarr")
    fastcolor_ooc.run(store, f"{tmp_path}/{name}", by_color=True)
    checked = fastcolor_ooc.verify(store, colors=f"{tmp_path}/{name}")
    assert (checked.table_colors, checked.uncolored, checked.lower_bound) == (3, 0, 3)


def test_a_quote_within_a_label_is_part_of_it(tmp_path):
    store = convert(nx.path_graph(3), ['5" disk', "=a,b", 'x"'], tmp_path / "g.zarr")
    file = save(tmp_path / "c.tsv", '5" disk\t0\n=a,b\t70000\nx"\t0\nother\t1\n')
    assert fastcolor_ooc.verify(store, colors=file).table_colors == 2


@pytest.mark.parametrize("seed", range(3))
def test_conflicts_and_missing_vertices_are_counted(seed, tiny, tmp_path):
    tiny()
    rng, graph = random.Random(seed), nx.gnm_random_graph(60, 300, seed)
    graph.add_edges_from((0, v) for v in range(1, 60))
    store = convert(graph, range(60), tmp_path / "g.zarr")
    colors = {v: rng.choice(["", 1, 2, 3]) for v in rng.sample(range(60), 55)}
    file = save(tmp_path / "c.csv", "v,c\n" + "".join(f"{v},{c}\n" for v, c in colors.items()))
    edges = sorted(map(sorted, graph.edges))
    same = [(u, v) for u, v in edges if colors.get(u) and colors[u] == colors.get(v)]
    with pytest.raises(CheckError) as refusal:
        fastcolor_ooc.verify(store, colors=file)
    (u, v), missing = same[0], min(set(graph) - set(colors))
    assert f"{len(same)} edges join two vertices of one color ({u} -- {v}, " in str(refusal.value)
    assert f"5 vertices are missing ({missing}, " in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("1,2\n1,3\n2,3\n3,4\n", "vertex '1' more than once"),
        ("1,0\n2,1\n3,2\n4,0\n9,1\n9,2\n", "vertex '9' more than once"),
        ("a,b,c\n1,2,3\n", "3 of them"),
        ("color,vertex\n0,1\n1,2\n", "first column holds the colors"),
        ("1,red\n2,blue\n", "whole number"),
        ("1,0\n2,1\n3,2.5\n", "'2.5'"),
        ("1,0\n2,99999999999\n", "out of range"),
        ("", "no rows"),
    ],
)
def test_what_is_no_coloring_is_refused(content, fault, store, tmp_path):
    file = save(tmp_path / "c.csv", content)
    with pytest.raises(InputError, match=fault):
        fastcolor_ooc.verify(store, colors=file)
    with pytest.raises(InputError, match=fault):
        fastcolor_ooc.run(store, previous=file)


def test_stable_leaves_another_program_s_table_alone(store, tmp_path):
    file = save(tmp_path / "c.csv", "1,0\n2,1\n3,2\n4,0\n")
    with pytest.raises(InputError, match="--previous"):
        fastcolor_ooc.run(store, file, stable=True)
    assert file.read_text() == "1,0\n2,1\n3,2\n4,0\n"


def test_a_store_whose_names_repeat_is_refused(tmp_path):
    make_named_store(tmp_path / "a", [(0, 1), (1, 2)], {0: "x", 1: "y", 2: "x"})
    with pytest.raises(InputError, match="several vertices named 'x'"):
        fastcolor_ooc.verify(tmp_path / "a/g.zarr", colors=save(tmp_path / "c.csv", "x,0\ny,1\n"))
