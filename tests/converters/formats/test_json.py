import gzip
import io
import json
import random
import re

import networkx as nx
import pytest

import fastcolor_ooc
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.formats.json_document import events
from tests.converters import writers
from tests.converters.reading import read, refusal, save

EDGES = sorted(writers.random_edges(20, 60, seed=2))
LABELS = {"numbers": lambda u: 3 * u + 5, "urls": "https://a.example/p/{}".format}
LABELS["names"] = lambda u: "page " + "abcdefghijklmnopqrstu"[min(u, 20)]


def graph_of(labels):
    """Return the graph of `EDGES` with the given kind of `labels`, plus one isolated page."""
    graph = nx.DiGraph([(LABELS[labels](u), LABELS[labels](v)) for u, v in EDGES])
    graph.add_node(LABELS[labels](99))
    return graph


def pages(graph):
    return nx.to_dict_of_lists(graph).items()


def records(graph):
    return [{"url": u, "size": float("nan"), "links": vs} for u, vs in pages(graph)]


def by_position(graph, key):
    at = {u: position for position, u in enumerate(graph)}
    links = [{"source": at[u], "target": at[v], "value": 1} for u, v in graph.edges]
    return {"nodes": [{key: u, "group": 1} for u in graph], "links": links}


def numbered(graph):
    ids = {u: 1000 - position for position, u in enumerate(graph)}
    return {
        "edges": [{"from": ids[u], "to": ids[v]} for u, v in graph.edges],
        "nodes": [{"id": id_, "label": u} for u, id_ in ids.items()],
    }


WITH_LONE_PAGES = {
    "records": records,
    "records under keys": lambda g: {"url": "http://a", "data": {"n": 3, "items": records(g)}},
    "records in batches": lambda g: [{"batch": at, "pages": records(g)[at::3]} for at in range(3)],
    "records of objects": lambda g: [
        {"links": [{"href": v, "rel": ["x"]} for v in vs], "url": u} for u, vs in pages(g)
    ],
    "item loaders": lambda g: [{"url": [u], "links": vs} for u, vs in pages(g)],
    "numbered records": lambda g: dict(enumerate(records(g))),
    "lists": nx.to_dict_of_lists,
    "lists under keys": lambda g: {"errors": {"http://b": 404}, "a.example": dict(pages(g))},
    "an object for each list": lambda g: [{u: vs} for u, vs in pages(g)],
    "pages with records": lambda g: {u: {"title": "A", "url": u, "out": vs} for u, vs in pages(g)},
    "pages with objects": lambda g: {u: [{"url": v, "ok": True} for v in vs] for u, vs in pages(g)},
    "pairs of a page and a list": lambda g: list(pages(g)),
    "objects of objects": nx.to_dict_of_dicts,
    "networkx": lambda g: nx.node_link_data(g, edges="edges"),
    "d3 by position": lambda g: {"graph": by_position(g, "name")},
    "old networkx": lambda g: by_position(g, "id"),
    "d3 after its layout": lambda g: {
        "nodes": [{"id": u, "x": 0.5} for u in g],
        "links": [{"source": {"id": u, "x": 0.5}, "target": {"id": v}} for u, v in g.edges],
    },
    "vis": numbered,
    "cytoscape": nx.cytoscape_data,
    "cytoscape in one array": lambda g: (
        [{"data": {"id": u}} for u in g]
        + [{"data": {"id": "e", "source": u, "target": v}} for u, v in g.edges]
    ),
    "nodes and pairs": lambda g: {"nodes": list(g), "edges": list(g.edges)},
    "nodes under their ids": lambda g: {
        "nodes": {u: {} for u in g},
        "edges": [{"source": u, "target": v} for u, v in g.edges],
    },
}
LINKS_ONLY = {
    "links": lambda g: [{"dst": v, "text": "\ud83d", "src": u} for u, v in g.edges],
    "links beside other tables": lambda g: {
        "posts": [{"url": u, "tags": ["a", "b"]} for u in g],
        "links": [{"source": u, "target": v} for u, v in g.edges],
    },
    "columns": lambda g: dict(zip(["source", "target"], zip(*g.edges, strict=True), strict=True)),
    "pandas": lambda g: {
        name: {row: edge[end] for row, edge in enumerate(g.edges)} for end, name in enumerate("ab")
    },
    "two kinds of item": lambda g: [
        item for u, v in g.edges for item in ({"title": "A"}, {"src": u, "dst": v}, {"title": "B"})
    ],
    "pairs": lambda g: list(g.edges),
    "weighted pairs": lambda g: {"data": [(u, v, 0.5) for u, v in g.edges]},
    "pairs under a header": lambda g: [("source", "target"), *g.edges],
}
WRITERS = WITH_LONE_PAGES | LINKS_ONLY


def named(found):
    names = {id_: name or id_ for id_, name in found.vertices if name != id_}
    vertices = {str(names.get(u, u)) for u in found.labels}
    return vertices, {frozenset(str(names.get(u, u)) for u in edge) for edge in found.edges}


def expected(graph):
    return set(map(str, graph)), {frozenset(map(str, edge)) for edge in graph.edges}


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("writer", WRITERS)
def test_layouts(tmp_path, monkeypatch, writer, labels):
    monkeypatch.setattr(events, "_READ_BYTES", 333)
    graph = graph_of(labels)
    text = json.dumps(WRITERS[writer](graph), indent=None if labels == "urls" else 1)
    if writer in LINKS_ONLY:
        graph = graph.edge_subgraph(graph.edges)
    assert named(read(save(tmp_path, text), part_bytes=999)) == expected(graph)


@pytest.mark.parametrize(
    "text",
    [
        '{"a": ["b", "c"]}\n{"b": ["c"]}\n{"c": []}\n',
        '["a", "b"]\n["a", "c"]\n["b", "c"]\n',
        '{\n"url": "a",\n"links": ["b", "c"]\n}\n{\n"url": "b",\n"links": ["c"]\n}\n',
        '{"links": [\n{"src": "a", "dst": "b"},\n{"src": "a", "dst": "c"},\n'
        '{"src": "b", "dst": "c"}\n]}',
        '{"id": "a", "children": [{"children": ["c"], "id": "b"}, {"id": "c", "children": []}]}',
        '{"url": "a", "links": ["c"], "below": [{"url": "b", "links": ["c"], "below": []}]}',
        '{"nodes": ["a", "b", "c"], "links": [[0.0, 1.0], [0.0, 2.0], [1.0, 2.0]]}',
        '{"nodes": [{"id": 7, "name": "a"}, {"id": 8, "name": "b"}, {"id": 9, "name": "c"}],'
        '"links": [[7.0, 8.0], [7.0, 9.0], [8.0, 9.0]]}',
        '{"nodes": [{"id": "a"}], "links": [["a", "b"], ["a", "c"], ["b", "c"]]}',
        '\ufeff[{"src": "x", "dst": "x", "src": "a", "dst": "b"}, {"src": "a", "dst": "c"},'
        '{"src": "b", "dst": "c"}]',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
def test_a_triangle(tmp_path, text, encoding):
    found = read(save(tmp_path, text.encode(encoding)), encoding=encoding)
    assert named(found) == expected(nx.cycle_graph("abc"))


def test_any_text_survives_the_cuts_between_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(events, "_READ_BYTES", 7)
    rng, pieces = random.Random(3), [*'a"\\/\n ,:{]é😀', "NaN", "\\ud83d"]
    labels = ["x" + "".join(rng.choices(pieces, k=rng.randrange(9))) for _ in range(400)]
    arcs = list(zip(labels[::2], labels[1::2], strict=True))
    text = json.dumps([{"from": u, "n": [-float("inf"), 1e9], "to": v} for u, v in arcs])
    assert read(save(tmp_path, text), labels="text").arcs == arcs


def test_a_pipe_is_read_if_one_pass_will_do(monkeypatch):
    def pipe(writer):
        data = gzip.compress(json.dumps(WRITERS[writer](graph)).encode())
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
        return "-"

    graph = graph_of("urls")
    assert named(read(pipe("records under keys"))) == expected(graph)
    assert "save it as a file" in refusal(pipe("networkx"))


@pytest.mark.parametrize("writer", ["records", "lists", "objects of objects", "pages with objects"])
def test_a_hub_is_read_in_pieces(tmp_path, monkeypatch, writer):
    monkeypatch.setattr(events, "MAX_RECORD_BYTES", 2000)
    graph = graph_of("urls")
    graph.add_edges_from((LABELS["urls"](0), LABELS["urls"](v)) for v in range(100, 900))
    found = read(save(tmp_path, json.dumps(WRITERS[writer](graph))))
    assert named(found) == expected(graph)
    assert len(found.arcs) - found.tally.lone == len(graph.edges)
    assert "write the page first" in refusal(
        save(tmp_path, json.dumps(records(graph), sort_keys=True))
    )


@pytest.mark.parametrize("writer", ["records", "records under keys", "lists", "pairs", "pandas"])
def test_more_than_the_sketch_shows(tmp_path, writer):
    graph = nx.relabel_nodes(nx.path_graph(1200, nx.DiGraph), LABELS["urls"])
    assert named(read(save(tmp_path, json.dumps(WRITERS[writer](graph))))) == expected(graph)


def test_edges_are_found_below_more_nodes_than_are_sampled(tmp_path):
    graph = nx.relabel_nodes(nx.path_graph(1200), "n{}".format)
    graph.add_node("alone")
    path = save(tmp_path, json.dumps(by_position(graph, "name")))
    assert named(read(path)) == expected(graph)
    path = save(tmp_path, json.dumps(nx.node_link_data(graph, edges="links")))
    result = fastcolor_ooc.convert(path, tmp_path / "graph.zarr", memory="256MiB")
    assert (result.vertices, result.edges, result.self_loops) == (1201, 1199, 0)


def test_a_file_for_each_page(tmp_path):
    graph = graph_of("urls")
    for at, record in enumerate(records(graph)):
        save(tmp_path, json.dumps(record, indent=2), f"{at:04}.json")
    assert named(read(tmp_path)) == expected(graph)


def test_two_tables_of_links_are_not_chosen_between(tmp_path):
    graph = graph_of("urls")
    text = json.dumps({"inner": dict(pages(graph)), "outer": {"http://a": ["http://b"]}})
    path = save(tmp_path, text)
    assert "--columns inner.page,inner.links" in refusal(path)
    assert named(read(path, columns=("inner.page", "inner.links"))) == expected(graph)


@pytest.mark.parametrize(
    ("document", "words"),
    [
        ({"source": [1, 2, 3], "target": [2, 3]}, "columns with different rows"),
        ({"nodes": [{"id": 1}], "links": [["http://a", "http://b"]]}, "use no ids of its nodes"),
        ({"http://a": ["http://b"], "http://b": "timed out"}, "record 2"),
        ({"seen": ["http://a", "http://b"], "failed": ["http://b"]}, "layout that is not read"),
        ({"http://a": {"http://b": {"http://c": {}}}, "http://d": {}}, "layout that is not read"),
        ({"http://a": "A title", "http://b": "Another"}, "layout that is not read"),
        (["http://a", "http://b", "http://c"], "looks like a matrix"),
        ([[0, 1, 2], [1, 2, 0]], "looks like a matrix"),
        ([[0, 1, 1], [1, 0, 0], [1, 0, 0]], "looks like a matrix"),
        ([[1, 2], [0], [0, 3, 1], [2]], "layout that is not read"),
        ({"name": "a", "children": [{"name": "b", "children": [{"name": "a"}]}]}, "without ids"),
        ({"nodes": [{"name": "a"}], "links": [{"source": 0, "target": False}]}, "record 2"),
        ([{"src": 1, "dst": 2}] * 30 + [{"src": 1, "dst": True}], "record 31"),
        ([[1, 2]] * 30 + [[1, 2, 3]], "record 31"),
    ],
)
def test_what_is_not_read(tmp_path, document, words):
    assert words in refusal(save(tmp_path, json.dumps(document, indent=1)))


@pytest.mark.parametrize(
    ("tail", "words"),
    [
        (b"[3,\n4", "line 9003, is truncated"),
        (b'[3,\n"4', "is truncated"),
        (b"[3,\n4],\n]", "line 9004, at ']', is not JSON"),
        (b'[3,\n"\xe9"]]', "line 9003"),
        (b"[3, %s, 1e%s]]" % (b"9" * 5000, b"9" * 30), "record 9001"),
        (b"\n" + b"[" * 1_000_000, "nested over 200 deep"),
        (b'[3, "%s"]]' % (b"x" * 5_000_000), "past the limit of 4 MiB"),
    ],
    ids=range(7),
)
def test_broken_json_is_refused_by_its_line(tmp_path, tail, words):
    assert words in refusal(save(tmp_path, b"[\n" + b"[1, 2],\n" * 9000 + tail))


@pytest.mark.parametrize("writer", ["records", "lists", "pairs", "pandas", "vis", "cytoscape"])
def test_other_values_give_a_graph_or_an_input_error(tmp_path, writer):
    rng, refused = random.Random(writer), 0
    text = json.dumps(WRITERS[writer](nx.DiGraph([(1, 2), (2, 3), (3, 1)])), indent=1)
    values = list(re.finditer(r'\d+|"\w+"|\[[^][]*\]|\{[^{}]*\}', text))
    for _ in range(25):
        start, end = rng.choice(values).span()
        other = rng.choice(["[]", "{}", "null", '""', "-1.5", "[[]]", '{"id": {}}', '"nodes"'])
        try:
            read(save(tmp_path, text[:start] + other + text[end:]))
        except InputError as error:
            assert str(error).isprintable()
            refused += 1
    assert refused


def json_lines(rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


@pytest.mark.parametrize("end", ["false", "true"])
def test_a_flag_is_no_label(tmp_path, end):
    path = save(tmp_path, '{"src": "a", "dst": "b"}\n' * 20 + f'{{"src": "a", "dst": {end}}}\n')
    assert "line 21" in refusal(path)
    assert read(path, skip_bad_lines=True).labels == {"a", "b"}


def test_the_last_of_a_repeated_key_counts(tmp_path):
    path = save(tmp_path, '{"src": 1, "dst": 2, "dst": 3}\n{"src": 9, "dst": 5, "src": 4}\n')
    assert read(path).arcs == [(1, 3), (4, 5)]
    line = '{"links": [{"to": 7}], "url": 1, "links": [{"to": 2}, {"to": 8, "a": 0, "to": 3}]}\n'
    assert read(save(tmp_path, line * 2), columns=("url", "links.to")).arcs == [(1, 2), (1, 3)] * 2


@pytest.mark.parametrize("write", [json_lines, json.dumps])
def test_links_joined_by_advertools_in_few_of_the_records(tmp_path, write):
    graph = nx.relabel_nodes(graph_of("numbers"), "https://a.example/@{}@".format)
    graph.add_nodes_from(f"https://a.example/gone/{page}" for page in range(100))
    rows = [
        {"url": u, "title": "A", "links_url": "@@".join(vs), "links_text": "@@" * len(vs)}
        if vs
        else {"url": u, "status": 404}
        for u, vs in reversed(pages(graph))
    ]
    assert named(read(save(tmp_path, write(rows)))) == expected(graph)


def crawl_log(fetches):
    return "".join(
        f"2026-11-01T02:00:00.000Z {status:5} {size:>10} {url} {'L' if via else '-'} {via or '-'}"
        f' text/html #001 20261101020000000+41 sha1:A - 3t {{"a": "b c"}}\n'
        for (url, via), (status, size) in zip(fetches, [(200, 9), (-6, "-")] * 99, strict=False)
    )


@pytest.mark.parametrize(
    "write",
    [
        crawl_log,
        lambda fetches: json_lines(
            {"seed": fetches[0][0], "url": url, "hop_path": "L", "via": via or "-"}
            for url, via in fetches
        ),
        lambda fetches: json_lines({"url": url, "referer": via} for url, via in fetches),
        lambda fetches: json.dumps(
            {
                "passed": True,
                "links": [{"url": u} | ({"parent": v} if v else {}) for u, v in fetches],
            }
        ),
    ],
)
def test_a_seed_has_no_referrer(tmp_path, write):
    graph = graph_of("urls")
    seeds = [(next(iter(graph)), None), (LABELS["urls"](99), None)]
    found = read(save(tmp_path, write(seeds + [(v, u) for u, v in graph.edges])), part_bytes=999)
    assert (found.arcs[2:], found.labels, found.tally.lone) == (list(graph.edges), set(graph), 2)
