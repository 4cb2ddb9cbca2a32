"""Test tables that are easy to misread as another graph, or to refuse with useless advice."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastcolor_ooc
from fastcolor_ooc.converters.source.validate import MAX_LABEL_BYTES
from tests.converters import writers
from tests.converters.random_tables import ODD_URLS, text_of
from tests.converters.reading import advice_in, read, refusal, save

EDGES = sorted(writers.random_edges(30, 90, seed=4))
PAGES = {u: [v for w, v in EDGES if w == u] for u in range(1, 31)}
URL = "https://a.example/p/{}".format
GRAPH = {frozenset(map(URL, edge)) for edge in EDGES}


def json_lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def warnings_of(path, **options):
    result = fastcolor_ooc.convert(path, path.parent / "g.zarr", force=True, **options)
    assert fastcolor_ooc.convert(path, preview=True, **options).warnings == result.warnings
    return result.warnings


@pytest.mark.parametrize("link", [URL, str, "./{}".format])
def test_links_go_before_the_referrer(tmp_path, link):
    records = (
        {"url": URL(u), "referer": URL(vs[0]) if vs else None, "links": [*map(link, vs)]}
        for u, vs in PAGES.items()
    )
    assert read(save(tmp_path, json_lines(records)), urls="page").edges == GRAPH


def test_a_row_for_each_link_may_name_the_referrer_too(tmp_path):
    rows = [(URL(u), URL(PAGES[u][0]), URL(v)) for u, v in EDGES]
    assert read(save(tmp_path, text_of([("url", "referer", "link"), *rows]))).edges == GRAPH


@pytest.mark.parametrize("options", [{}, {"columns": (1, 2)}])
@pytest.mark.parametrize("every", [1, 3, 20])
def test_the_column_without_relative_links_is_the_source(tmp_path, every, options):
    rows = [(URL(v) if at % every else f"./{v}", URL(u)) for at, (u, v) in enumerate(EDGES)]
    path = save(tmp_path, text_of([("href", "page"), *rows]))
    assert read(path, urls="page", **options).edges == GRAPH


def test_a_link_as_written_beside_the_same_link_resolved(tmp_path):
    rows = [(f"./{v}", URL(u), URL(v)) for u, v in EDGES]
    path = save(tmp_path, text_of([("url", "parent", "realurl"), *rows]))
    assert read(path, urls="page").edges == read(path).edges == GRAPH


def test_siblings_with_other_columns_between_them(tmp_path):
    header = ["url", *(f"{stem} {at}" for at in range(12) for stem in ("Link", "Link text"))]
    rows = [[URL(u), *(cell for v in vs for cell in (URL(v), "a, b"))] for u, vs in PAGES.items()]
    padded = [row + [""] * (len(header) - len(row)) for row in rows]
    assert read(save(tmp_path, text_of([header, *padded]))).edges == GRAPH


@pytest.mark.parametrize("write", [json_lines, lambda records: json.dumps(records, indent=1)])
def test_siblings_that_only_a_late_record_has(tmp_path, write):
    records = [{"url": URL(u), "link1": URL(u + 1), "link2": URL(u + 2)} for u in range(9000)]
    records[-1] |= {"link3": None, "link14": URL(0)}
    assert frozenset([URL(8999), URL(0)]) in read(save(tmp_path, write(records))).edges


def test_numbered_ends_are_no_siblings(tmp_path):
    rows = [(at, *edge) for at, edge in enumerate(EDGES)]
    assert read(save(tmp_path, text_of([("id", "node1", "node2"), *rows]))).arcs == EDGES
    rows = [(URL(u), URL(v), f"https://cdn.example/{u}.png") for u, v in EDGES]
    assert read(save(tmp_path, text_of([("_c0", "_c1", "image"), *rows]))).edges == GRAPH


@pytest.mark.parametrize("odd", ODD_URLS)
@pytest.mark.parametrize("rows", [3, 90])
def test_one_odd_url_makes_no_list(tmp_path, odd, rows):
    arcs = [(URL(u), URL(v)) for u, v in EDGES[:rows]] + [(URL(1), odd), (URL(2), f"{URL(3)} #a")]
    table = pa.table([*map(list, zip(*arcs, strict=True))], ["source", "target"])
    for data in (text_of(arcs, delimiter="\t"), writers.parquet(table)):
        assert read(save(tmp_path, data)).arcs == arcs


def test_unread_links_are_warned_of_until_the_columns_are_stated(tmp_path):
    rows = [(URL(u), URL(v), URL(v * 7 % 30)) for u, v in EDGES]
    path = save(tmp_path, text_of([("source", "target", "next_link"), *rows]))
    (warning,) = warnings_of(path)
    assert "'next_link' holds links that were not read" in warning
    assert [warnings_of(path, **advice) for advice in advice_in(warning)] == [(), ()]


@pytest.mark.parametrize("name", ["image_link", "canonical", "redirect_url", "referer", "link_id"])
def test_other_urls_are_no_unread_links(tmp_path, name):
    rows = [(URL(u), URL(v), URL(v * 7 % 30)) for u, v in EDGES]
    assert not warnings_of(save(tmp_path, text_of([("source", "target", name), *rows])))


def test_a_close_choice_between_numbers_is_warned_of(tmp_path):
    path = save(tmp_path, text_of((at * 7 % 20 + 1, u, v) for at, (u, v) in enumerate(EDGES)))
    (warning,) = warnings_of(path)
    assert [advice["columns"] for advice in advice_in(warning)] == [("1", "2"), ("2", "3")]
    assert not warnings_of(path, columns=(2, 3))


def test_a_second_table_of_links_is_warned_of(tmp_path):
    links = [{"from": URL(u), "to": URL(v)} for u, v in EDGES]
    path = save(tmp_path, json.dumps({"links": links[:80], "external_links": links[80:]}))
    (warning,) = warnings_of(path)
    assert "'external_links' holds links" in warning
    assert not warnings_of(path, **advice_in(warning)[0])


@pytest.mark.parametrize("options", [{}, {"urls": "page"}])
def test_a_forest_of_pages_is_warned_of(tmp_path, options):
    tree = [{"url": URL(v), "referer": URL(v // 3) if v else None} for v in range(40)]
    (warning,) = warnings_of(path := save(tmp_path, json_lines(tree)), **options)
    assert "the pages form a forest" in warning
    assert not warnings_of(path, **options, **advice_in(warning)[0])
    with_links = [
        page | {"links": [URL(3 * v + k) for k in (1, 2, 3)]} for v, page in enumerate(tree)
    ]
    assert not warnings_of(save(tmp_path, json_lines(with_links)), **options)
    late_cycles = [{"url": URL(v), "referer": URL(v // 3)} for v in range(3000)]
    late_cycles += [{"url": URL(v), "referer": URL(v + 1)} for v in range(9)]
    assert not warnings_of(save(tmp_path, json_lines(late_cycles)), **options)


def test_file_names_are_no_hosts(tmp_path):
    path = save(tmp_path, text_of((f"{u}.html", f"{v}.html") for u, v in EDGES))
    (warning,) = warnings_of(path, urls="page")
    assert "look like file names" in warning and not warnings_of(path, **advice_in(warning)[0])
    hosts = save(tmp_path, text_of((f"h{u}.example", f"h{v}.example") for u, v in EDGES))
    assert not warnings_of(hosts, urls="host")


@pytest.mark.parametrize(
    ("end", "is_cut"), [("\n", True), (",\n", True), ("\n]", False), ("]", False)]
)
def test_an_array_that_never_closes_is_a_cut_file(tmp_path, tiny, end, is_cut):
    tiny()
    text = "[\n" + ",\n".join(json.dumps({"from": u, "to": v}) for u, v in EDGES) + end
    found = warnings_of(save(tmp_path, text))
    assert ["never closes" in warning for warning in found] == [True] * is_cut


def test_labels_that_mostly_repeat_are_no_names(tmp_path):
    nodes = [{"id": f"n{u}", "label": "Person" if u > 3 else f"City {u}"} for u in PAGES]
    links = [{"source": f"n{u}", "target": f"n{v}"} for u, v in EDGES]
    graph = read(save(tmp_path, json.dumps({"nodes": nodes, "links": links})))
    assert (graph.labels, graph.vertices) == ({f"n{u}" for u in PAGES}, [])


def test_vertices_that_are_named_like_columns(tmp_path):
    text = json.dumps({"start": ["a", "end"], "a": ["end", "start"], "end": ["a", "start"]})
    assert len(read(save(tmp_path, text)).edges) == 3


@pytest.mark.parametrize("names", ["012", "abc"])
def test_a_matrix_as_an_object_of_objects(tmp_path, names):
    matrix = {u: {v: int(u != v and "a" not in (u, v)) for v in names} for u in names}
    assert "looks like a matrix" in refusal(save(tmp_path, json.dumps(matrix)))


@pytest.mark.parametrize("indent", [None, 1])
def test_a_json_text_sequence(tmp_path, indent):
    text = "".join(f"\x1e{json.dumps({'from': u, 'to': v}, indent=indent)}\n" for u, v in EDGES)
    assert read(save(tmp_path, text)).arcs == EDGES


def test_advice_below_a_count_costs_no_edge(tmp_path):
    path = save(tmp_path, "30\n" + "".join(f"/{u} /{v}\n" for u, v in EDGES))
    assert advice_in(refusal(path)) == [{"skip_bad_lines": True}]


@pytest.mark.parametrize("gap", [" ", ",", "\t"])
@pytest.mark.parametrize("at", [1, 2, 17])
def test_uneven_rows_of_hosts_with_a_port(tmp_path, gap, at):
    def host(v):
        return f"h{v}.example" + ":8080" * (v == at)

    path = save(tmp_path, "".join(gap.join(map(host, [u, *vs])) + "\n" for u, vs in PAGES.items()))
    (advice,) = advice_in(refusal(path))
    assert read(path, **advice).edges == {frozenset(map(host, edge)) for edge in EDGES}


@pytest.mark.parametrize("header", ["", "source,target\n"])
@pytest.mark.parametrize("lone", ["{}\n", "{},\n"])
@pytest.mark.parametrize("gap", [",", "\t", " "])
@pytest.mark.parametrize("count", [3, 40, 200])
def test_urls_without_a_target_are_pages(tmp_path, header, lone, gap, count):
    rows = [f"{URL(u)},{URL(v)}\n" for u, v in EDGES]
    for at in range(count):
        rows.insert(at * 7 % len(rows), lone.format(URL(100 + at)))
    graph = read(save(tmp_path, (header + "".join(rows)).replace(",", gap)))
    assert (graph.edges, len(graph.labels)) == (GRAPH, 30 + count)


@pytest.mark.parametrize("file", ["{}.html", "docs/{}.md", "./docs/{}.md"])
def test_records_of_a_file_name_and_a_url(tmp_path, file):
    arcs = [(file.format(u), f"https://b.example/{v}") for u, v in EDGES]
    text = json_lines({"file": name, "url": url} for name, url in arcs)
    assert read(save(tmp_path, text)).edges == set(map(frozenset, arcs))


def test_a_doubled_quote_counts_once_toward_the_longest_label(tmp_path):
    label = 'a"' * (MAX_LABEL_BYTES // 2)
    arcs = [("a", "b")] * 3 + [(label, label[::-1])] * 20
    assert read(save(tmp_path, text_of(arcs))).arcs == arcs
    assert "past the limit" in refusal(save(tmp_path, text_of([*arcs, ("a", label + "a")])))


@pytest.mark.parametrize(("depth", "key"), [(10, "inner"), (190, "inner"), (12, "level{}")])
def test_records_under_many_keys(tmp_path, depth, key):
    document = [{"from": u, "to": v} for u, v in EDGES]
    for level in range(depth):
        document = {key.format(level): document}
    assert read(save(tmp_path, json.dumps(document))).arcs == EDGES


@pytest.mark.parametrize("piece", [" ", "\\'a ", "Array", "@", '\\"', "1"])
def test_long_repetitive_fields(tmp_path, piece):
    """Check fields on which a regular expression that backtracks would take minutes."""
    text = piece * (60_000 // len(piece))
    rows = [(URL(0), URL(f"{text}x"), f"[{text}]"), (URL(1), URL(2), f"{text}x")] * 2
    path = save(tmp_path, text_of([("source", "target", "note"), *rows], delimiter="\t"))
    assert read(path).arcs == [row[:2] for row in rows]


def test_a_json_string_of_two_million_escapes(tmp_path):
    records = [{"from": u, "to": v} for u, v in EDGES]
    records[-1]["note"] = '"\n' * 1_000_000
    assert read(save(tmp_path, json.dumps(records))).arcs == EDGES


def test_a_source_without_a_scheme_is_no_relative_link(tmp_path):
    rows = [(f"h{u}.example/a", f"https://h{v}.example/") for u, v in EDGES]
    path = save(tmp_path, text_of([("domain", "link"), *rows]))
    assert read(path, urls="host").edges == {frozenset(f"h{v}.example" for v in e) for e in EDGES}


def test_ids_of_links_go_before_the_id_of_the_parent(tmp_path):
    rows = [(str(u), str(u // 2), str(v)) for u, v in EDGES]
    assert read(save(tmp_path, text_of([("page_id", "parent_id", "link_id"), *rows]))).arcs == EDGES


def test_a_source_that_is_the_referrer_is_warned_of(tmp_path):
    rows = [(URL(u // 3), URL(u), URL(v)) for u, v in EDGES]
    path = save(tmp_path, text_of([("source", "url", "target"), *rows]))
    [warning] = warnings_of(path)
    assert read(path, **advice_in(warning)[0]).edges == GRAPH


def test_the_start_of_a_crawl_is_no_unread_link(tmp_path):
    rows = [(URL(u % 4 + 1), URL(u), URL(v)) for u, v in EDGES]
    assert not warnings_of(save(tmp_path, text_of([("start_url", "url", "link"), *rows])))


@pytest.mark.parametrize("name", [str, lambda at: "link", lambda at: f"link{at or ''}"])
def test_siblings_that_lack_a_name_or_a_number(tmp_path, name):
    rows = [[URL(u), *map(URL, vs), *[""] * (12 - len(vs))] for u, vs in PAGES.items()]
    path = save(tmp_path, text_of([["url", *map(name, range(12))], *rows]))
    assert read(path).edges == GRAPH
    assert not warnings_of(path)


@pytest.mark.parametrize("write", [json_lines, json.dumps, None])
def test_a_first_sibling_without_a_number_in_records(tmp_path, write):
    links = {u: [*map(URL, vs), *[None] * (12 - len(vs))] for u, vs in PAGES.items()}
    records = [
        {"url": URL(u)} | {f"link{at or ''}": link for at, link in enumerate(row)}
        for u, row in links.items()
    ]
    path = save(tmp_path, write(records) if write else b"")
    if not write:
        pq.write_table(pa.Table.from_pylist(records), path)
    assert read(path).edges == GRAPH


def test_an_empty_string_is_no_referrer(tmp_path):
    records = [{"URL": URL(u), "Referer": URL(u // 2) if u > 1 else ""} for u in PAGES]
    assert len(read(save(tmp_path, json_lines(records))).edges) == len(PAGES) - 1


@pytest.mark.parametrize("header", [("source", "target"), ("page", "link"), ("to", "from")])
def test_merged_cells_are_refused(tmp_path, header):
    rows = [("" if at else URL(u), URL(v)) for u, vs in PAGES.items() for at, v in enumerate(vs)]
    assert "merged cells" in refusal(save(tmp_path, text_of([header, *rows])))
    assert read(save(tmp_path, text_of([("referrer", "url"), *rows]))).edges


def test_a_larger_table_of_links_from_ids_is_warned_of(tmp_path):
    redirects = [{"source": URL(u), "target": URL(u + 1)} for u in range(5)]
    anchors = [{"page_id": u, "href": URL(v)} for u, v in EDGES]
    path = save(tmp_path, json.dumps({"redirects": redirects, "anchors": anchors}))
    [warning] = warnings_of(path)
    assert "'anchors' holds links that were not read" in warning


def test_a_table_with_a_comma_in_its_name_can_be_chosen(tmp_path):
    links = [{"from": u, "to": v} for u, v in EDGES]
    path = save(tmp_path, json.dumps({"May, all": links, "June": links[:9]}))
    assert [read(path, **advice).arcs for advice in advice_in(refusal(path))] == [EDGES, EDGES[:9]]


def test_a_page_is_known_by_its_relative_links(tmp_path):
    anchors = {u: "".join(f'<a href="./{v}">more</a>' for v in vs) for u, vs in PAGES.items()}
    pages = (f'<page loc="{URL(u)}"><outlinks>{anchors[u]}</outlinks></page>' for u in PAGES)
    assert read(save(tmp_path, f"<crawl>{''.join(pages)}</crawl>"), urls="page").edges == GRAPH
