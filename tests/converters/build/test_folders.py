"""Test folders as data warehouses write them: partitions, shards, versions and extra tables."""

import gzip
import json
from collections import defaultdict
from unittest import mock
from urllib.parse import quote

import pyarrow as pa
import pytest

import fastcolor_ooc
from fastcolor_ooc.converters.build import readers
from tests.converters.reading import read, refusal, save
from tests.converters.writers import arrow, lines, parquet, random_edges, tar_of

EDGES = random_edges(30, 90, seed=4)
URLS = [tuple(f"https://a.example/p?id={v},x" for v in edge) for edge in EDGES]


def csv_of(rows, header=True):
    cells = [list(rows[0])] * header + [list(row.values()) for row in rows]
    quoted = ([f'"{cell}"' if "," in str(cell) else str(cell) for cell in row] for row in cells)
    return "".join(",".join(row) + "\n" for row in quoted).encode()


WRITERS = {
    "parquet": lambda rows: parquet(pa.Table.from_pylist(rows)),
    "arrow": lambda rows: arrow(pa.Table.from_pylist(rows)),
    "json": lambda rows: "".join(json.dumps(row) + "\n" for row in rows).encode(),
    "csv": csv_of,
    "csv.gz": lambda rows: gzip.compress(csv_of(rows, header=False)),
}


def partitioned(rows, keys, kind):
    folders = defaultdict(list)
    for row in map(dict, rows):
        folders["/".join(f"{key}={quote(str(row.pop(key)), safe='')}" for key in keys)].append(row)
    return {f"{name}/part-0.{kind}": WRITERS[kind](rows) for name, rows in folders.items()}


def folder_of(folder, files):
    for name, data in files.items():
        save(folder, data, name)
    return folder


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("edges", [EDGES, URLS])
@pytest.mark.parametrize(
    ("names", "keys", "more"),
    [
        (("src", "dst"), ["src"], {"w": 0.5}),
        (("src", "dst"), ["day", "dst"], {"day": "2026-01-02"}),
        (("page", "link"), ["page"], {}),
        (("src", "dst"), ["bucket"], {}),
    ],
)
def test_partitions(tmp_path, kind, edges, names, keys, more):
    rows = [dict(zip(names, edge, strict=True)) | more for edge in edges]
    if "bucket" in keys:
        rows = [row | {"bucket": at % 29} for at, row in enumerate(rows)]
    graph = read(folder_of(tmp_path, partitioned(rows, keys, kind) | {"_SUCCESS": b""}))
    assert sorted(graph.arcs) == sorted(edges)
    assert graph.tally.lines - graph.tally.skipped == len(edges)
    assert not graph.tally.lone


def test_partitions_by_glob_in_an_archive_and_with_nulls(tmp_path):
    files = partitioned([{"src": u, "dst": v} for u, v in EDGES], ["src"], "parquet")
    assert sorted(read(save(tmp_path, tar_of(files))).arcs) == EDGES
    files["src=__HIVE_DEFAULT_PARTITION__/part-0.parquet"] = parquet(pa.table({"dst": [1, 2]}))
    pattern = folder_of(tmp_path / "t", files) / "*/*.parquet"
    assert "empty label" in refusal(pattern)
    graph = read(pattern, skip_bad_lines=True)
    assert (sorted(graph.arcs), graph.tally.bad) == (EDGES, 2)


def test_a_partition_in_doubt_is_refused_with_both_readings(tmp_path):
    rows = [{"src": u, "dst": v, "n": (7 * u + v) % 25} for u, v in EDGES]
    folder_of(tmp_path, partitioned(rows, ["src"], "csv.gz"))
    assert "--columns src,1" in refusal(tmp_path)
    assert sorted(read(tmp_path, columns=("src", "1")).arcs) == EDGES


@pytest.mark.parametrize("kind", ["parquet", "csv"])
def test_a_partitioned_export_is_never_edges(tmp_path, kind):
    rows = [{"vertex": v, "color": v % 3} for v in range(9)]
    folder_of(tmp_path / "colors", partitioned(rows, ["color"], kind))
    assert "only a coloring" in refusal(tmp_path / "colors")
    save(tmp_path, "1 2\n")
    for path in (tmp_path, tmp_path / "*", tmp_path / "**"):
        assert read(path).arcs == [(1, 2)]


@pytest.mark.parametrize(
    ("log", "data", "words"),
    [
        ("_delta_log/0.json", "day=1/a.parquet", "Delta"),
        ("metadata/v1.metadata.json", "data/a.parquet", "Iceberg"),
        (".hoodie/hoodie.properties", "day=1/a.parquet", "Hudi"),
    ],
)
def test_tables_with_versions_are_refused(tmp_path, log, data, words):
    files = {log: b"{}", data: parquet(pa.table({"src": [1], "dst": [2]}))}
    table = folder_of(tmp_path / "t", files)
    for path in (table, (table / data).parent, table / "*/*.parquet", tmp_path):
        assert words in refusal(path)
    assert words in refusal(save(tmp_path, tar_of(files)))
    assert read(table / data).arcs == [(1, 2)]


def test_json_is_read_as_shards_or_if_it_is_all(tmp_path):
    link = '{"src": 1, "dst": 2}\n'
    folder_of(tmp_path, {"a/part-0.json": link, "a/schema.json": "{}", "b/items.json": link})
    assert read(tmp_path / "a").arcs == read(tmp_path / "b").arcs == [(1, 2)]


PAGES = "".join(f"{v},Page {v}\n" for v in range(1, 32))


@pytest.mark.parametrize("table", [PAGES, f"pageId:ID,title\n{PAGES}", "id,age\n1,50\n2,61\n"])
def test_a_table_of_vertices_is_left_out_by_its_content(tmp_path, table):
    folder_of(tmp_path, {"table1.csv": lines(EDGES, "{},{}\n"), "table2.csv": table})
    graph = read(tmp_path)
    assert (graph.arcs, [*graph.source.left_out]) == (EDGES, [f"{tmp_path}/table2.csv"])
    assert "table2.csv may list vertices" in refusal(*tmp_path.iterdir())
    assert 1 in read(tmp_path, names=[f"{tmp_path}/table2.csv"]).labels


def test_files_in_doubt_are_refused(tmp_path):
    classes = "".join(f"{v} {v % 3}\n" for v in range(1, 31))
    folder = folder_of(tmp_path / "a", {"graph.txt": lines(EDGES), "groups.txt": classes})
    assert "groups.txt may list vertices" in refusal(folder)
    files = {"nodes.csv": PAGES, "links.csv": "1,2\n", "redirects.csv": "from,to\n2,3\n"}
    assert "redirects.csv has the columns of edges" in refusal(folder_of(tmp_path / "b", files))


@pytest.mark.parametrize("kind", WRITERS)
def test_many_shards_are_judged_once_and_sorted_together(tmp_path, kind):
    rows = [{"src": u, "dst": v} for u, v in EDGES]
    folder_of(tmp_path, {f"part-{at}.{kind}": WRITERS[kind]([row]) for at, row in enumerate(rows)})
    with mock.patch.object(readers, "open_reader", wraps=readers.open_reader) as spy:
        graph = read(tmp_path)
    assert sorted(graph.arcs) == EDGES
    assert spy.call_count == 1 or kind == "arrow"
    assert len(list(graph.source.edge_parts(1 << 20, True, None))) == 1


def test_a_shard_that_differs_is_judged_by_itself(tmp_path):
    files = {f"part-{at}": f"{u},{v}\n" for at, (u, v) in enumerate(EDGES)}
    files |= {"part-100": "dst,src\n1,99\n", "part-101": "98\t1\n", "part-102": "97,home\n"}
    result = fastcolor_ooc.convert(folder_of(tmp_path / "in", files), tmp_path / "g.zarr")
    assert (result.vertices, result.edges) == (34, 93)
