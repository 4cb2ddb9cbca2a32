"""`--urls`, from the input to the store."""

import csv
import gzip
import json
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastcolor_ooc
from fastcolor_ooc import InputError
from fastcolor_ooc.base import budget
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.cli.commands import summarize
from fastcolor_ooc.converters.source import URL_LEVELS, Edges, Links, Tally
from fastcolor_ooc.converters.urls import domains, labeler
from tests.converters.reading import save
from tests.converters.urls.links import dirty_links, expected_graph, stored_graph

A, B, C = (f"https://{name}.example/" for name in "abc")
LONG = "data:," + "x" * 70_000


@pytest.fixture
def convert(tmp_path):
    def convert(given, **options):
        return fastcolor_ooc.convert(given, tmp_path / "g.zarr", **options)

    return convert


def tsv(folder, *rows):
    return save(folder, "".join(f"{u}\t{v}\n" for u, v in rows), "links.tsv")


def test_the_shared_crawls(graphs, convert):
    folder = graphs.parent / "crawls"
    with (folder / "index.tsv").open() as index:
        cases = [row for row in csv.DictReader(index, delimiter="\t") if "warc" not in row["path"]]
    assert len(cases) >= 9
    for case in cases:
        result = convert(folder / case["path"], urls=case["level"], force=True)
        truth = folder / "truth" / f"{case['path'].partition('.')[0]}-{case['level']}.tsv"
        edges = {frozenset(line.split("\t")) for line in truth.read_text().splitlines()}
        assert stored_graph(result.store) == (set().union(*edges), edges)
        assert (result.vertices, result.edges) == (int(case["vertices"]), int(case["edges"]))


@pytest.mark.parametrize("level", URL_LEVELS)
def test_every_way_gives_the_graph_and_the_counts_of_the_library(level, convert, monkeypatch):
    monkeypatch.setattr(budget, "URL_SLICE_BYTES", 30_000)
    monkeypatch.setattr(labeler, "SHORTCUT_ROWS", 100)
    sources, targets = dirty_links(1_500, seed=1)
    bounds = [0, 1, 50, 99, *range(200, len(sources), 700), len(sources)]
    batches = [(sources[a:b], targets[a:b]) for a, b in pairwise(bounds)]
    result = convert(batches, urls=level)
    vertices, edges, counts = expected_graph(sources, targets, level)
    assert stored_graph(result.store) == (vertices, edges)
    assert {name: getattr(result, name) for name in counts} == counts


@pytest.mark.parametrize("level", URL_LEVELS)
def test_clean_links_take_the_shortcut(level, monkeypatch):
    resolved, resolve = [], labeler.Labeler._of_rows
    monkeypatch.setattr(
        labeler.Labeler,
        "_of_rows",
        lambda self, columns, tally: (
            resolved.append(len(columns[0])) or resolve(self, columns, tally)
        ),
    )
    sources = [f"https://s{i // 30}.example/a/{i // 5}.html?p=1".encode() for i in range(2_000)]
    batch = Edges(Text.of(sources), Text.of(sources[::-1]))
    edges = list(labeler.Labeler(level).edges([batch], Tally()))
    assert sum(len(found.sources.offsets) - 1 for found in edges) > 1_900
    assert sum(resolved) < 10  # a scan keeps off the end of an array


def write_table(path, rows):
    pq.write_table(pa.table(list(zip(*rows, strict=True)), names=["source", "target"]), path)


def write_text(path, rows, delimiter):
    lines = [f"{u or ''}{delimiter}{v or ''}\n" for u, v in [("source", "target"), *rows]]
    data = "".join(lines).replace("data:,", "data:").encode()
    path.write_bytes(gzip.compress(data) if path.suffix == ".gz" else data)


def write_records(path, rows):
    path.write_text("".join(json.dumps({"source": u, "target": v}) + "\n" for u, v in rows))


def as_lists(rows):
    return [{"url": u, "links": [v]} for u, v in rows]


WRITERS = {
    "links.tsv": lambda path, rows: write_text(path, rows, "\t"),
    "links.csv.gz": lambda path, rows: write_text(path, rows, ","),
    "links.parquet": write_table,
    "links.jsonl": write_records,
    "pages.jsonl": lambda path, rows: path.write_text("\n".join(map(json.dumps, as_lists(rows)))),
    "pages.parquet": lambda path, rows: pq.write_table(pa.Table.from_pylist(as_lists(rows)), path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_dirty_links_are_dropped_and_counted_in_every_container(name, tmp_path, convert):
    clean = [(f"{A}{i}", f"/{i + 1}") for i in range(20)]
    to_no_page = [(f"{B}script", "javascript:void(0)"), (f"{B}long", LONG)]
    to_itself = [(f"{B}empty", ""), (f"{B}null", None)]
    from_no_page = [("about:blank", C), ("", C), (None, C), (f"{C}{LONG}", C)]
    WRITERS[name](tmp_path / name, clean + to_no_page + to_itself + from_no_page)
    result = convert(tmp_path / name, urls="page")
    vertices, edges = stored_graph(result.store)
    assert vertices == {f"{A}{i}" for i in range(21)} | {u for u, _ in to_no_page + to_itself}
    assert edges == {frozenset((f"{A}{i}", f"{A}{i + 1}")) for i in range(20)}
    assert (result.dropped_links, result.dropped_example) == (6, "javascript:void(0)")
    assert result.bad_lines == 0
    assert "dropped 6 links with no page, such as 'javascript:void(0)'" in summarize(
        "convert", result
    )


def test_a_null_marker_is_no_relative_link(tmp_path, convert):
    rows = [(A, B), (B, "/x"), (B, C), (C, A), (C, "NULL"), (A, "\\N"), ("NULL", A)]
    result = convert(tsv(tmp_path, *rows), urls="page")
    assert stored_graph(result.store)[0] == {A, B, C, f"{B}x"}


def test_a_page_without_links_is_a_vertex_and_no_self_loop(tmp_path, convert):
    pages = {A: [B, "/x"], f"{C}#top": [], "about:blank": [], B: [A]}
    lines = [json.dumps({"url": url, "links": links}) for url, links in pages.items()]
    result = convert(save(tmp_path, "\n".join(lines), "pages.jsonl"), urls="host")
    assert stored_graph(result.store)[0] == {"a.example", "b.example", "c.example"}
    assert (result.self_loops, result.duplicates, result.dropped_links) == (1, 1, 1)


@pytest.mark.parametrize(
    ("base", "label"),
    [
        ("", f"{A}docs/x"),
        ("../other/", f"{A}other/x"),
        ("//b.example/b/", f"{B}b/x"),
        ("javascript:void(0)", f"{A}docs/x"),
        ("http://", f"{A}docs/x"),
        ("file:///C:/site/", f"{A}docs/page"),
    ],
)
def test_links_are_relative_to_the_base_of_their_page(base, label):
    def column(*texts):
        return Text.of([text.encode() for text in texts])

    page = f"{A}docs/page"
    links = Links(column(page), column(base), column("x\n"), np.array([0, 1]))
    batches = [links, Edges(column(B), column("y"))]
    found = [edges.targets.tolist() for edges in labeler.Labeler("page").edges(batches, Tally())]
    assert found == [[label.encode()], [f"{B}y".encode()]]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("1 2\n2 3\n", "the ends are numbers"),
        (f"source,target\n{A},1\n{B},2\n", "the ends are numbers"),
        ("p edge 2 1\ne 1 2\n", "the ends are numbers"),
        (f'*Vertices 2\n1 "{A}"\n2 "{B}"\n*Edges\n1 2\n', "ids that a list of vertices names"),
        ("com.example.www\torg.wikipedia.en\nuk.co.cedar\tcom.google\n", "reversed"),
        ("de.beispiel.www/a\tde.beispiel.www/b\n", "reversed"),
        ("ann\tbob\nbob\tcy\n", "no row has a source.*'ann'"),
        (f"ftp://a.example/\t{A}\nftp://b.example/\t{A}\n", "no row has a source"),
    ],
)
@pytest.mark.parametrize("preview", [False, True])
def test_what_is_no_crawl_is_refused(text, reason, preview, tmp_path, convert):
    with pytest.raises(InputError, match=f"{reason}.*input.txt"):
        convert(save(tmp_path, text, "input.txt"), urls="domain", preview=preview)
    assert not (tmp_path / "g.zarr").exists()


@pytest.mark.parametrize(
    "hosts",
    [
        ["de.wikipedia.org", "fr.wikipedia.org"],
        ["shop.alder.example", "blog.alder.example"],
        ["gov.uk", "my.app", "go.dev"],
        ["10.0.0.1", "net.corp.example", "www.a.example", "b.example"],
    ],
)
def test_hosts_that_start_like_an_ending_are_not_taken_for_reversed(hosts):
    assert not domains.are_reversed(hosts)


@pytest.mark.parametrize(
    ("rows", "example"),
    [
        ([(A, B), (B, f"{A}#top")], f"'{A}#top' and '{A}' are one page"),
        ([(A, B), (B, f"{C}#top")], f"'{C}#top' is a place on the page"),
        ([(A, B), (B, "mailto:x")], "'mailto:x' is no page"),
        ([(A, B), (B, "/x")], f"'/x' is relative, and stands for '{B}x'"),
        ([("a.com", "b.org"), ("b.org", "A.com")], "'A.com' and 'a.com' are one page"),
        ([(A, B), (B, "https://c.example/é"), (B, "https://d.example")], None),
        ([("a.com", "b.org"), ("b.org", "c.net")], None),
        ([("com.a", "org.b"), ("org.b", "com.A")], None),
        ([("Ann.Lee", "Bob"), ("Bob", "ann.lee")], None),
    ],
)
def test_the_warning_without_the_option(rows, example, tmp_path, convert):
    path = tsv(tmp_path, *rows)
    result = convert(path, columns="1,2")
    assert stored_graph(result.store)[0] == {url for row in rows for url in row}
    assert convert(path, columns="1,2", preview=True).warnings == result.warnings
    if example:
        (warning,) = result.warnings
        assert example in warning and "--urls page" in warning
    else:
        assert not result.warnings
    for options in {}, {"force": True}, {"preview": True}:
        assert not convert(path, columns="1,2", urls="as-written", **options).warnings


def test_the_level_is_saved_shown_and_compared(tmp_path, convert, monkeypatch):
    path, store = tsv(tmp_path, (A, B), (B, "//www.a.example/")), tmp_path / "g.zarr"
    convert(path, columns="1,2")
    assert (fastcolor_ooc.info(store).urls, fastcolor_ooc.info(store).suffix_list) == (
        "as-written",
        None,
    )
    assert convert(path, columns="1,2", urls="as-written").up_to_date
    with pytest.raises(InputError, match="--force"):
        convert(path, columns="1,2", urls="domain")

    convert(path, urls="domain", force=True)
    version = domains.list_version()
    monkeypatch.setattr(domains, "list_version", lambda: "a later one")
    assert convert(path, urls="domain").up_to_date
    with pytest.raises(InputError, match="--force"):
        convert(path, urls="host")

    shown = f"a vertex for each domain, by the Public Suffix List {version}"
    assert shown in summarize("info", fastcolor_ooc.info(store))
    fastcolor_ooc.run(store)
    fastcolor_ooc.report(store, tmp_path / "report.html")
    assert shown in (tmp_path / "report.html").read_text()


def test_the_preview_shows_the_edges_between_hosts(tmp_path, convert):
    path = tsv(tmp_path, (C, "/x"), (A, "/x"), (A, f"{B}y"), (B, "//C.example"))
    edges = convert(path, urls="host", preview=True).first_edges
    assert edges == (("a.example", "b.example"), ("b.example", "c.example"))


def test_an_unknown_level(tmp_path, convert):
    with pytest.raises(InputError, match="--urls takes page, host, domain or as-written"):
        convert(tsv(tmp_path, (A, B)), urls="site")


@pytest.mark.parametrize("lead", [" ", ": ", "\t"])
def test_relative_links_between_blanks_are_kept_apart(lead, tmp_path, convert):
    path = save(tmp_path, f"{A}{lead}{A}x /y #top\n{A}x/z{lead}{B} ../y\n", "links.txt")
    result = convert(path, urls="page", format="adjacency")
    assert stored_graph(result.store)[0] == {A, B, f"{A}x", f"{A}y", f"{A}x/z"}
