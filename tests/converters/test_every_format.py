"""One table gives one graph, or one refusal, in every tabular format and as every kind of frame."""

import io
import json
import random
import sqlite3
from contextlib import ExitStack, closing
from xml.etree import ElementTree

import duckdb
import openpyxl
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pytest

import fastcolor_ooc
from fastcolor_ooc.converters.build.inputs import object_source, open_source
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.refusal import Refusal
from tests.converters import writers
from tests.converters.random_tables import LABELS, text_of
from tests.converters.reading import drain, save

EDGES = sorted(writers.random_edges(30, 70, seed=30))
PAGES = {u: [v for w, v in EDGES if w == u] for u in range(1, 31)}
URL = LABELS["urls"]


def rows_of(table):
    return [table.column_names, *([*row.values()] for row in table.to_pylist())]


def json_lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def cells_of(table):
    """The rows below the header, with each list packed into one cell."""
    rows = rows_of(table)[1:]
    return [[json.dumps(cell) if isinstance(cell, list) else cell for cell in row] for row in rows]


def workbook(table):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [table.column_names, *cells_of(table)]:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def database(table):
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.execute(f"create table t ({', '.join(table.column_names)})")
        places = ", ".join("?" * table.num_columns)
        connection.executemany(f"insert into t values ({places})", cells_of(table))
        connection.commit()
        return connection.serialize()


def xml(table):
    root = ElementTree.Element("items")
    for record in table.to_pylist():
        item = ElementTree.SubElement(root, "item")
        for name, cell in record.items():
            field = ElementTree.SubElement(item, name)
            if isinstance(cell, list):
                for value in cell:
                    ElementTree.SubElement(field, "value").text = str(value)
            elif cell is not None:
                field.text = str(cell)
    return ElementTree.tostring(root, xml_declaration=True, encoding="utf-8")


# These have a first row, which `header` may take for names or for data.
ROWS = {
    "csv": lambda table: text_of(rows_of(table)),
    "tsv": lambda table: text_of(rows_of(table), delimiter="\t"),
    "json rows": lambda table: json.dumps(rows_of(table)),
    "tuples": lambda table: "".join(f"{tuple(row)}\n" for row in rows_of(table)),
}
FILES = ROWS | {
    "json lines": lambda table: json_lines(table.to_pylist()),
    "json records": lambda table: json.dumps({"data": table.to_pylist()}, indent=1),
    "parquet": writers.parquet,
    "arrow": writers.arrow,
    "excel": workbook,
    "sqlite": database,
    "xml": xml,
}
FRAMES = {
    "pandas": pa.Table.to_pandas,
    "polars": pl.DataFrame,
    "polars lazy": lambda table: pl.DataFrame(table).lazy(),
    "duckdb": lambda table: duckdb.connect().from_arrow(table),
    "pyarrow": lambda table: table,
    "dataset": ds.dataset,
}


def tables(label, rng):
    """Return some tables of the graph `EDGES` by name, and some that hold no graph."""
    us, vs = ([label(end) for end in ends] for ends in zip(*EDGES, strict=True))
    pages, lists = [*map(label, PAGES)], [[*map(label, links)] for links in PAGES.values()]
    weights = [rng.random() for _ in EDGES]
    referrers = [None, *(label(PAGES[u][0]) for u in range(2, 31))]
    siblings = {f"link{at}": [[*links[at:], None][0] for links in lists] for at in range(9)}
    matrix = {f"v{v}": [int((u, v) in EDGES) for u in range(1, 9)] for v in range(1, 9)}
    return {
        "named": {"weight": weights, "target": vs, "source": us},
        "unnamed": {"page": us, "link": vs, "weight": weights},
        "lists": {"url": pages, "referer": referrers, "links": lists},
        "siblings": {"url": pages, **siblings, "status": [200] * len(pages)},
        "a null": {"source": [*us, None], "target": [*vs, vs[0]]},
        "no ends": {"target": us, "weight": weights},
        "matrix": matrix,
    }


def outcome(open_it, options):
    """Return the vertices and edges as text, or the code of the refusal."""
    try:
        graph = drain(open_it(ReadOptions(**options)))
    except Refusal as refusal:
        return refusal.code
    return set(map(str, graph.labels)), {frozenset(map(str, edge)) for edge in graph.edges}


def of_file(folder, data, options):
    return outcome(lambda given: open_source([str(save(folder, data))], given), options)


def of_frame(frame, options):
    with ExitStack() as cleanup:
        return outcome(lambda given: object_source(frame, given, cleanup), options)


def graph(label):
    return {str(label(u)) for u in PAGES}, {frozenset(str(label(v)) for v in e) for e in EDGES}


CASES = [
    ("named", {}, graph),
    ("named", {"columns": ("source", "target")}, graph),
    ("named", {"columns": ("3", "2")}, graph),
    ("named", {"columns": ("source", "other")}, "no-such-columns"),
    ("named", {"labels": "text"}, graph),
    ("unnamed", {}, graph),
    ("lists", {}, graph),
    ("lists", {"columns": ("url", "links")}, graph),
    ("siblings", {}, graph),
    ("siblings", {"columns": ("url", "link*")}, graph),
    ("a null", {"skip_bad_lines": True}, graph),
    ("a null", {}, "bad-line"),
    ("no ends", {}, "no-ends"),
    ("matrix", {}, "matrix"),
]


@pytest.mark.parametrize("label", [int, URL], ids=["numbers", "urls"])
@pytest.mark.parametrize(("name", "options", "expected"), CASES)
def test_files_and_frames_agree(tmp_path, label, name, options, expected):
    table = pa.table(tables(label, random.Random(30))[name])
    found = {kind: of_file(tmp_path, write(table), options) for kind, write in FILES.items()}
    found |= {kind: of_frame(make(table), options) for kind, make in FRAMES.items()}
    expected = expected if isinstance(expected, str) else expected(label)
    assert {kind: result for kind, result in found.items() if result != expected} == {}


@pytest.mark.parametrize("level", ["page", "host", "domain", "as-written"])
@pytest.mark.parametrize("name", ["named", "lists", "siblings"])
def test_levels_of_urls_agree(tmp_path, name, level):
    table, options = pa.table(tables(URL, random.Random(30))[name]), {"urls": level}
    found = [of_file(tmp_path, write(table), options) for write in FILES.values()]
    found += [of_frame(make(table), options) for make in FRAMES.values()]
    assert all(result == found[0] for result in found)
    assert len(found[0][0]) == (3 if level in ("host", "domain") else len(PAGES))


@pytest.mark.parametrize("kind", ROWS)
def test_the_options_for_rows_of_text(tmp_path, kind):
    word = LABELS["words"]
    table = pa.table([[word(end) for end in ends] for ends in zip(*EDGES, strict=True)], ["é", "b"])
    text, (vertices, edges) = ROWS[kind](table), graph(word)
    assert of_file(tmp_path, text, {"header": True}) == (vertices, edges)
    options = {"header": False, "encoding": "cp1252"}
    with_header = vertices | {"é", "b"}, edges | {frozenset("éb")}
    assert of_file(tmp_path, text.encode("cp1252"), options) == with_header


@pytest.mark.parametrize("kind", ["pandas", "pandas with an index", "polars", "pyarrow"])
@pytest.mark.parametrize(("name", "options", "expected"), CASES[:2] + CASES[5:])
def test_color_agrees(kind, name, options, expected):
    table = pa.table(tables(URL, random.Random(30))[name])
    frame = FRAMES.get(kind, pa.Table.to_pandas)(table)
    if kind not in FRAMES and name != "matrix":
        frame = frame.set_index(table.column_names[-1 if name == "named" else 0])
    if isinstance(expected, str):
        with pytest.raises(fastcolor_ooc.InputError) as caught:
            fastcolor_ooc.color(frame, **options)
        # A frame of just two columns is taken for pairs, which have their own words for a null.
        assert getattr(caught.value, "code", "bad-line") == expected
        return
    colors = fastcolor_ooc.color(frame, time_limit=0, threads=1, **options).to_dict()
    vertices, edges = expected(URL)
    assert set(colors) == vertices and all(colors[u] != colors[v] for u, v in edges)
