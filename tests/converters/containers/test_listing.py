import gzip

import pyarrow as pa
import pytest

import fastcolor_ooc
from fastcolor_ooc.converters.containers import roles
from tests.converters.reading import read, refusal, save
from tests.converters.writers import parquet, tar_of, webgraph, zip_of

HOSTS = [(0, "com.a"), (1, "com.b c"), (2, "com.a"), (3, "")]


def folder_of(folder, files):
    for name, data in files.items():
        data = data.encode() if isinstance(data, str) else data
        save(folder, gzip.compress(data) if name.endswith(".gz") else data, name)
    return folder


@pytest.fixture
def crawl(tmp_path):
    files = {
        "vertices/part-0.txt.gz": "0\tcom.a\n1\tcom.b c\n",
        "vertices/part-1.txt.gz": "2\tcom.a\n3\t\n",
        "vertices/part-2.txt.gz": "",
        "edges/part-0.txt.gz": "1\t2\n",
        "edges/part-1.txt.gz": "0\t1\n",
        "edges/_SUCCESS": "",
        "edges/.part-0.txt.gz.crc": "crc",
    }
    return folder_of(tmp_path / "host", files)


def test_common_crawl_however_it_is_named(crawl):
    for graph in (
        read(crawl),
        read(crawl / "*"),
        read(crawl / "**"),
        read(crawl / "edges", crawl / "vertices"),
        read(*sorted(crawl.glob("*/part*"))),
        read(crawl, names=(str(crawl / "vertices"),)),
        read(crawl / "edges/*.gz", names=(str(crawl / "vertices/part-*"),)),
    ):
        assert (graph.vertices, graph.arcs) == (HOSTS, [(1, 2), (0, 1)])
        assert len(graph.source.file_infos) == 5


@pytest.mark.parametrize(
    "files",
    [
        {"cc-domain-vertices.txt.gz": "0\ta\t5\n1\tb\t1\n", "cc-domain-edges.txt.gz": "0\t1\n"},
        {"pld-index.gz": "a\t0\nb\t1\n", "pld-arc.gz": "0\t1\n"},
        {"nodes.csv": "Label,Id,Size\na,0,3\nb,1,4\n", "edges.csv": "Source,Target\n0,1\n"},
        {"nodes.csv": "nr;who\n0;a\n1;b\n", "graph.csv": "0,1\n"},
        {"vertices.txt": "0 a\n1 b\n", "edges.txt": "0 1\n", "ranking.txt": "5 6\n"},
        {"nodes.parquet": parquet(pa.table({"name": ["a", "b"], "id": [0, 1]})), "e.txt": "0 1"},
        {
            "vertices.txt": "0\ta\n1\tb\n",
            **dict(zip(("g.graph", "g.properties"), webgraph([[1], []]), strict=True)),
            **dict(zip(("g-t.graph", "g-t.properties"), webgraph([[], [0]]), strict=True)),
        },
    ],
)
def test_a_vertex_file_is_found_in_the_folder(tmp_path, files):
    graph = read(folder_of(tmp_path, files))
    assert (graph.vertices, graph.arcs) == ([(0, "a"), (1, "b")], [(0, 1)])


@pytest.mark.parametrize(
    "text",
    ["Ann Lee\nBob\nCy\n", "name,age\nAnn Lee,5\nBob,6\nCy,7", "id,club\nAnn Lee,a\nBob,a\nCy,b"],
)
def test_a_vertex_file_whose_ids_are_names(tmp_path, text):
    graph = read(folder_of(tmp_path, {"nodes.txt": text, "edges.csv": "Ann Lee,Bob\n"}))
    assert graph.vertices == [("Ann Lee", None), ("Bob", None), ("Cy", None)]


@pytest.mark.parametrize(
    "files",
    [
        {"g/out.g": b"% sym\n1 2\n", "g/meta.g": b"name: g\n", "g/ent.g.name": b"a\nb\n"},
        {"g/g.mtx": b"1 2\n", "g/g_coord.mtx": b"%%MatrixMarket matrix array real general\n"},
        {"g.edges": b"1,2\n", "g.node_labels": b"1,7\n", "readme.html": b"<html>"},
        {"g/g_edges.csv": b"1,2\n", "g/g_target.csv": b"1,7\n", "__MACOSX/g/._g": b"\0\5"},
        {"./a.txt.gz": gzip.compress(b"1 2\n"), "./empty.txt": b""},
    ],
)
@pytest.mark.parametrize("pack", [zip_of, tar_of])
def test_what_ships_beside_a_graph_is_left_out(tmp_path, files, pack):
    assert read(save(tmp_path, pack(files))).arcs == [(1, 2)]


def test_files_that_are_left_out_are_named(tmp_path):
    graph = read(folder_of(tmp_path, {"a.txt": "1 2", "README.md": "# A graph"}))
    assert graph.source.description[1:] == [f"left out: {tmp_path}/README.md: {roles.DOCUMENT}"]


def test_only_the_results_of_graphalytics_are_left_out_beside_its_edges(tmp_path):
    files = {"web.e": "1 2\n", "web-prod.e": "2 3\n", "web-WCC": "1 1\n2 1\n3 1\n"}
    graph = read(folder_of(tmp_path, files))
    assert sorted(graph.arcs) == [(1, 2), (2, 3)]
    assert graph.source.left_out == {f"{tmp_path}/web-WCC": roles.COMPANION}


@pytest.mark.parametrize("pattern", ["", "*"])
@pytest.mark.parametrize(
    ("kept", "passed_by", "text"),
    [
        ("a.txt", "b-ranks.txt", "1 2\n1 3\n2 3\n"),
        ("a.jsonl", "b.json", '{"url": "a", "links": ["b"]}\n{"url": "b", "links": ["a"]}\n'),
    ],
)
def test_a_file_like_the_edges_is_not_left_out_for_its_name(
    tmp_path, pattern, kept, passed_by, text
):
    folder = folder_of(tmp_path, {kept: text, passed_by: text})
    assert f"{passed_by} has the columns of edges" in refusal(folder / pattern)


def test_every_shard_is_read(tmp_path):
    files = {f"out.{n}.txt": f"{n} 0" for n in range(300)} | {"other.txt": "1 2", "sub/x": "2 3"}
    assert len(read(folder_of(tmp_path, files)).arcs) == 302


def test_a_folder_of_archives(tmp_path):
    files = {"a.zip": zip_of({"a.txt": b"1 2"}), "b.tar": tar_of({"b.txt": b"2 3"})}
    assert read(folder_of(tmp_path, files)).arcs == [(1, 2), (2, 3)]


def test_a_name_with_brackets_is_no_pattern(tmp_path):
    assert read(save(tmp_path, "1 2", "copy [1].txt")).arcs == [(1, 2)]


def test_nothing_to_read(tmp_path, crawl):
    (tmp_path / "empty").mkdir()
    assert "does not exist" in refusal(tmp_path / "absent.txt")
    assert "no file matches" in refusal(tmp_path / "*.txt")
    assert "holds no edge files" in refusal(tmp_path / "empty")
    assert "no edges" in refusal(crawl / "vertices")
    assert "save the edges as CSV" in refusal(save(tmp_path, zip_of({"[Content_Types].xml": b""})))


@pytest.mark.parametrize("edges", ["1 2\n", "a b\n", "% bip\n1 2\n"])
def test_exports_beside_the_edges_are_left_out(tmp_path, edges):
    folder, store = folder_of(tmp_path / "d", {"g.txt": edges}), tmp_path / "g.zarr"
    before = read(folder)
    fastcolor_ooc.convert(folder, store)
    fastcolor_ooc.run(store)
    for kind in ("csv", "tsv", "parquet", "sol"):
        fastcolor_ooc.export(store, folder / f"colors.{kind}")
    for graph in (read(folder), read(folder / "*"), read(*folder.iterdir())):
        assert (graph.arcs, graph.source.file_infos) == (before.arcs, before.source.file_infos)
        assert len(graph.source.left_out) == 4
    assert fastcolor_ooc.convert(folder, store).up_to_date


def test_an_edge_file_named_for_its_columns(tmp_path):
    folder_of(tmp_path, {"source_target.csv": "1,2", "edges.csv": "2,3"})
    assert len(read(tmp_path).arcs) == len(read(tmp_path / "*").arcs) == 2


@pytest.mark.parametrize("top", ["", "g.zarr/", "g/"])
def test_a_packed_store(tmp_path, top):
    assert "unpack" in refusal(save(tmp_path, zip_of({f"{top}zarr.json": b"{}", f"{top}c/0": b""})))
