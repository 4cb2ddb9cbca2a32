"""Test the choice of the two columns that hold the sources and targets of a table's edges."""

import csv
import json
from collections import Counter
from urllib.parse import urljoin

import pyarrow as pa
import pytest

import fastcolor_ooc
from fastcolor_ooc.cli.commands import summarize
from tests.converters import writers
from tests.converters.misreadings import outcome
from tests.converters.random_tables import text_of
from tests.converters.reading import advice_in, read, refusal, save

EDGES = sorted(writers.random_edges(30, 90, seed=4))
LABELS = [int, "https://a.example/p/{}".format, "host{}.example".format, "page_{}".format]


def undirected(arcs):
    return set(map(frozenset, arcs))


def test_no_random_table_is_misread_without_a_warning(tmp_path):
    """Check that most random tables are read correctly, and none is misread without a warning.

    Some tables are truly ambiguous, such as columns of words under a header of unknown words.
    """
    found = [outcome(seed, tmp_path) for seed in range(60)]
    counts = Counter((kind, bool(warnings)) for kind, warnings in found)
    assert not counts["misread", False] and counts["refused", False] <= 4, counts
    assert counts["right", False] >= 35, counts


@pytest.mark.parametrize("label", LABELS)
@pytest.mark.parametrize("extra", [lambda v: v % 9 + 1, lambda v: v * 7 % 50 + 1, lambda v: v / 8])
@pytest.mark.parametrize(
    "edges",
    [[(0, v) for v in range(1, 50)], [(v, v + 1) for v in range(50)], EDGES, EDGES[:2]],
    ids=["star", "path", "sorted", "tiny"],
)
def test_a_weight_is_no_end(tmp_path, label, extra, edges):
    arcs = [(label(u), label(v)) for u, v in edges]
    rows = [(*arc, extra(at)) for at, arc in enumerate(arcs)]
    assert read(save(tmp_path, text_of(rows))).arcs == arcs


@pytest.mark.parametrize("header", [[], [("customer", "product", "quantity", "stars")]])
def test_two_id_spaces_stay(tmp_path, header):
    arcs = [(f"C{u}", f"P{v % 12}") for u, v in EDGES]
    rows = [(*arc, at % 5 + 1, at * 7 % 11 % 5 + 1) for at, arc in enumerate(arcs)]
    assert read(save(tmp_path, text_of(header + rows))).arcs == arcs


def test_a_sorted_file_is_sampled_throughout(tmp_path):
    arcs = [(u, u * 31 % 97 + k) for u in range(1000) for k in range(2000 if u == 0 else 20)]
    assert read(save(tmp_path, text_of((20261101, *arc) for arc in arcs))).arcs == arcs


def test_an_attribute_named_target(tmp_path):
    arcs = [(LABELS[1](u), LABELS[1](v)) for u, v in EDGES]
    rows = [("Hyperlink", u, v, ("", "_blank", "main")[at % 3]) for at, (u, v) in enumerate(arcs)]
    text = text_of([("Type", "Source", "Destination", "Target"), *rows])
    assert read(save(tmp_path, text)).arcs == arcs
    assert read(save(tmp_path, text), columns=(2, 1)).arcs[0] == (arcs[0][0], "Hyperlink")


@pytest.mark.parametrize("top", ["", "n,a,b\n"])
def test_a_row_key_is_no_end(tmp_path, top):
    rows = ((key, *edge) for key, edge in enumerate(EDGES, 500))
    assert read(save(tmp_path, top + text_of(rows))).arcs == EDGES


def test_a_row_key_and_a_constant_are_no_ends(tmp_path):
    rows = [(key, 3, *edge) for key, edge in enumerate(EDGES)]
    assert read(save(tmp_path, text_of([("n", "run", "at", "next"), *rows]))).arcs == EDGES


def test_a_preview_shows_the_evidence(tmp_path):
    rows = [(u, len(str(v)), LABELS[1](u), LABELS[1](v)) for u, v in EDGES]
    result = fastcolor_ooc.convert(save(tmp_path, text_of(rows)), preview=True)
    assert result.evidence[0].startswith("columns 3 and 4: ")
    assert "+60 both hold URLs" in summarize("convert", result)


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize("link", ["/p/{}", "../p/{}", "{}.html", "?p={}"])
def test_relative_links_speak_for_a_pair_when_they_are_resolved(tmp_path, link, listed):
    def row(u, vs):
        links = "|".join(map(link.format, vs))
        return 200, f"https://a.example/{u}.png", f"https://a.example/p/{u}", links

    pages = {u: [v for w, v in EDGES if w == u] for u, _ in EDGES}
    rows = [row(*page) for page in pages.items()] if listed else [row(u, [v]) for u, v in EDGES]
    path = save(tmp_path, text_of([("status", "image", "url", "found"), *rows]))
    pages = [f"https://a.example/p/{u}" for u, _ in EDGES]
    targets = [urljoin(page, link.format(v)) for page, (_, v) in zip(pages, EDGES, strict=True)]
    assert read(path, urls="page").edges == undirected(zip(pages, targets, strict=True))


@pytest.mark.parametrize("container", ["csv", "json"])
@pytest.mark.parametrize(("name", "lacking"), [("redirect", 200), ("referer", 1)])
def test_a_column_that_records_lack(tmp_path, container, name, lacking):
    url = LABELS[1]
    records = [{"url": url(100 + page), "title": "A b"} for page in range(lacking)]
    records += [{"url": url(u), "title": "C d", name: url(v)} for u, v in EDGES]
    rows = [("url", "title", name), *([*record.values(), ""][:3] for record in records)]
    lines = "".join(json.dumps(record) + "\n" for record in records)
    graph = read(save(tmp_path, text_of(rows) if container == "csv" else lines))
    assert graph.edges == undirected((url(u), url(v)) for u, v in EDGES)
    assert graph.tally.lone == lacking


def test_the_id_spaces_of_a_graph_database_are_two_sides(tmp_path):
    top = ":START_ID(User),:END_ID(Page)\n"
    path = save(tmp_path, f"{top}0,0\n0,1\n1,0\n")
    result = fastcolor_ooc.run(path, tmp_path / "colors.csv")
    assert (result.vertices, result.edges, result.colors) == (4, 3, 2)
    rows = list(csv.DictReader((tmp_path / "colors.csv").read_text().splitlines()))
    assert sorted(row["vertex"] for row in rows) == ["0", "0", "1", "1"]
    turned = save(tmp_path, ":START_ID(Page),:END_ID(User)\n1,1\n1,2\n", "turned")
    assert "not one graph" in refusal(path, turned)
    assert "two id spaces" in refusal(save(tmp_path, f"{top}a,b\nb,a\n"))
    assert read(save(tmp_path, ":START_ID(A),:END_ID(A)\n1,2\n")).arcs == [(1, 2)]


def test_pieces_of_one_table_must_agree(tmp_path):
    rows = [("nightly", u, v) for u, v in EDGES]
    pieces = save(tmp_path, text_of(rows[1:]), "a.csv"), save(tmp_path, text_of(rows[:1]), "b.csv")
    assert read(*pieces, **advice_in(refusal(*pieces))[0]).edges == undirected(EDGES)


@pytest.mark.parametrize("marker", ["\\N", "NULL", "NaN", "NA", "#N/A", "n/a", "#Div/0!", "inf"])
@pytest.mark.parametrize("label", [str, LABELS[1], "Name".__add__])
@pytest.mark.parametrize("write", ["text", "parquet"])
def test_null_markers(tmp_path, marker, label, write):
    arcs = [(label(str(u)), label(str(v))) for u, v in EDGES[:9]] + [(marker, label("1"))]
    table = pa.table([[*column] for column in zip(*arcs, strict=True)], ["a", "b"])
    path = save(
        tmp_path, text_of(arcs, delimiter="\x01") if write == "text" else writers.parquet(table)
    )
    assert read(path, labels="text").arcs == arcs
    if label("") == "Name" and marker != "\\N":
        assert read(path).arcs == arcs
    else:
        assert "10: " in refusal(path) and "null marker" in refusal(path)
        graph = read(path, skip_bad_lines=True)
        assert (len(graph.arcs), graph.tally.bad) == (9, 1)


def test_a_null_stays_one_when_a_late_name_makes_labels_text(tmp_path):
    path = save(tmp_path, "1,2\n" * 20000 + "2,name\n3,\\N\n")
    assert "line 20002" in refusal(path)


@pytest.mark.parametrize("top", [0, 8000])
@pytest.mark.parametrize(
    ("row", "arc"),
    [
        (r'a,"say \"hi\", go",b', ("a", "b")),
        (r'a,"x\", y",b', ("a", "b")),
        (r'"a\"",x,"b\\\"c"', ('a"', 'b\\"c')),
        (r'"C:\dir\",x,"b"', ("C:\\dir\\", "b")),
        (r'"a\"" b",x,c', ('a\\" b', "c")),
    ],
)
def test_a_backslash_escapes_only_against_rfc_4180(tmp_path, top, row, arc):
    text = "src,anchor,dst\n" + "one,two,three\n" * top + f'{row}\nc,"d",e\n'
    assert read(save(tmp_path, text)).arcs[top:] == [arc, ("c", "e")]


def test_an_escaped_delimiter(tmp_path):
    text = "src,anchor,dst\na\\,1,x\\, y,b\nb,two\\\nlines,c\nc,z,d\n"
    assert read(save(tmp_path, text)).arcs == [("a,1", "b"), ("b", "c"), ("c", "d")]


@pytest.mark.parametrize("top", ["", "url\n"])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_names_by_line(tmp_path, top, end):
    names = ["http://a/1,2", "#b", "", *(f"http://c/{v} x" for v in range(70000))]
    path = save(tmp_path, (top + "\n".join(names)).replace("\n", end), "urls")
    graph = read(save(tmp_path, "0 1\n1 3\n"), names=(str(path),))
    assert graph.vertices == [(v, name) for v, name in enumerate(names) if name]
    assert graph.arcs == [(0, 1), (1, 3)]


def test_names_beside_edges_of_names_are_ids(tmp_path):
    path = save(tmp_path, "Ann\nBob\nCy\n", "people")
    assert read(save(tmp_path, "Ann Bob\n"), names=(str(path),)).labels == {"Ann", "Bob", "Cy"}


@pytest.mark.parametrize("seed", [2943, 3535], ids=["a row number", "a narrow lead"])
def test_a_doubtful_pair_of_number_columns_gets_a_warning(seed, tmp_path):
    _, warnings = outcome(seed, tmp_path)
    assert any("could be the ends too" in warning for warning in warnings)


@pytest.mark.parametrize("seed", [4175, 5035, 5287], ids=["numbers", "no header", "words"])
def test_an_unread_list_that_holds_pages_gets_a_warning(seed, tmp_path):
    _, warnings = outcome(seed, tmp_path)
    assert any("holds links that were not read" in warning for warning in warnings)
