import csv
import gzip
import io
import json
import lzma
import random
from unittest import mock

import pyarrow as pa
import pytest

import fastcolor_ooc
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.text import blocks
from tests.converters import writers
from tests.converters.reading import read, refusal, save

EDGES = sorted(writers.random_edges(20, 60, seed=2))
LABELS = {"numbers": int, "urls": "https://a.example/p,{}".format, "names": "page_{}".format}


def pages_of(label):
    """Return each page's links in `EDGES`, plus one isolated page. `label` names a vertex."""
    pages = {label(u): [label(v) for w, v in EDGES if w == u] for u, _ in EDGES}
    return pages | {label(99): []}


def table(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def in_field(spell):
    return lambda pages: table([("url", "links"), *((u, spell(vs)) for u, vs in pages.items())])


def json_lines(record):
    return lambda pages: "".join(json.dumps(record(*page)) + "\n" for page in pages.items())


def objects(targets):
    return [{"text": "it's {here}", "to": v, "tags": [1, {}]} for v in targets]


def arrow_of(write, items):
    return lambda pages: write(pa.table({"a": [*pages], "b": [*map(items, pages.values())]}))


WRITERS = {
    "json": json_lines(lambda u, vs: {"pictures": ["http://b/x.png"], "out": vs, "url": u}),
    "json of objects": json_lines(lambda u, vs: {"page": {"id": u}, "links": objects(vs) or None}),
    "scrapy array": lambda pages: (
        "[\n" + ",\n".join(json.dumps({"url": u, "links": vs}) for u, vs in pages.items()) + "\n]"
    ),
    "parquet": arrow_of(writers.parquet, list),
    "parquet of structs": arrow_of(writers.parquet, lambda vs: [{"w": 0.5, "to": v} for v in vs]),
    "arrow": arrow_of(writers.arrow, lambda vs: vs or None),
    "pandas": in_field(repr),
    "pandas with more": lambda pages: table(
        [("", "url", "outlinks", "pictures")]
        + [(at, u, vs, [f"http://b/{at}.png"]) for at, (u, vs) in enumerate(pages.items())]
    ),
    "pandas of objects": in_field(lambda vs: repr(objects(vs))),
    "numpy": in_field(lambda vs: "[" + "\n ".join(map(repr, vs)) + "]"),
    "json in a field": in_field(json.dumps),
    "an object in a field": in_field(lambda vs: json.dumps({"rank": 0.5, "out": vs})),
    "postgres": in_field(lambda vs: "{" + ",".join(map(json.dumps, vs)) + "}"),
    "r": in_field(lambda vs: f"c({', '.join(map(json.dumps, vs))})" if vs else "character(0)"),
    "commas": in_field(lambda vs: ",".join(map(str, vs))),
    "bars": in_field(lambda vs: "|".join(map(str, vs))),
    "hive": lambda pages: "".join(
        f"{u}\x01" + "\x02".join(map(str, vs)) + "\n" for u, vs in pages.items()
    ),
}


def check(graph, pages):
    assert graph.edges == {frozenset((u, v)) for u, vs in pages.items() for v in vs}
    assert graph.labels == {*pages, *(v for vs in pages.values() for v in vs)}
    assert graph.tally.lone == 1


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("writer", WRITERS)
def test_a_page_with_a_list_of_links(tmp_path, writer, labels):
    pages = pages_of(LABELS[labels])
    check(read(save(tmp_path, WRITERS[writer](pages)), part_bytes=999), pages)


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize(
    ("lead", "gap"),
    [("\t", "\t"), ("\t", ","), (" ", " "), (": ", " "), (": ", ", "), (" -> ", ";"), (",", ",")],
)
def test_adjacency_lists_are_read_with_the_option_and_never_misread(tmp_path, lead, gap, labels):
    pages = pages_of(LABELS[labels])
    text = "".join(f"{u}{lead}{gap.join(map(str, vs))}\n" for u, vs in pages.items())
    path = save(tmp_path, f"# pages\n{text}")
    try:
        check(read(path), pages)
    except InputError as error:
        assert "--format adjacency" in str(error)
    check(read(path, format="adjacency", part_bytes=50), pages)
    check(read(save(tmp_path, f"page{lead}links\n{text}"), format="adjacency"), pages)


@pytest.mark.parametrize("writer", ["json", "pandas", "arrow"])
def test_lists_through_a_compressed_pipe(monkeypatch, writer):
    pages = pages_of(LABELS["urls"])
    data = WRITERS[writer](pages)
    data = gzip.compress(data.encode() if isinstance(data, str) else data)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    check(read("-", part_bytes=200), pages)


def test_links_joined_by_advertools(tmp_path):
    pages = pages_of("https://a.example/@{}, b".format)
    check(read(save(tmp_path, in_field("@@".join)(pages))), pages)


def test_weights_are_not_taken_for_neighbors(tmp_path):
    path = save(tmp_path, "1\t2:0.5,3:0.25\n2\t3:1.5\n")
    assert "more than neighbors" in refusal(path, format="adjacency")


def test_nutch(tmp_path):
    pages = pages_of(LABELS["urls"])
    text = "".join(
        f"{u}\tInlinks:\n" + "".join(f" fromUrl: {v} anchor: a\tb anchor: c\n" for v in vs) + "\n"
        for u, vs in pages.items()
    )
    with mock.patch.object(blocks, "_BLOCK_BYTES", 70):
        graph = read(save(tmp_path, gzip.compress(text.encode())), part_bytes=99)
    assert graph.edges == {frozenset((u, v)) for u, vs in pages.items() for v in vs}
    assert "line 2: 'stray'" in refusal(save(tmp_path, text.replace("\n", "\nstray\n", 1)))


def test_whatever_the_json_module_writes(tmp_path):
    rng = random.Random(3)

    def label():
        return "x" + "".join(rng.choices("a\"\\/\n\t,:{]'é€😀", k=rng.randrange(50)))

    arcs = [(label(), label()) for _ in range(200)]
    records = ({"é": {"to": label()}, "to": v, "n": [None, 1e9], "from": u} for u, v in arcs)
    text = "\r\n".join(json.dumps(r, ensure_ascii=rng.random() < 0.5) for r in records)
    assert read(save(tmp_path, text), part_bytes=300).arcs == arcs


@pytest.mark.parametrize(
    "line",
    [
        '{"src": 5, "dst": 6',
        '{"src": 5, "dst": "6{"src": 7, "dst": 8}',
        '{"src": 5, "dst": 6}{"src": 7, "dst": 8}',
        '{"src": 5, "dst": null}',
        '{"src": 5}',
        '{"src": [5, 7], "dst": 6}',
        '{"src": 5, "dst": {"id": 6}}',
        "5 6",
    ],
)
def test_a_bad_record(tmp_path, line):
    path = save(tmp_path, '{"src": 1, "dst": 2}\n' * 9000 + f'{line}\n{{"dst": 4, "src": 3}}\n')
    assert "line 9001" in refusal(path)
    graph = read(path, skip_bad_lines=True)
    assert (set(graph.arcs), graph.tally.bad) == ({(1, 2), (3, 4)}, 1)


def test_a_stray_line_is_no_page(tmp_path):
    pages = pages_of(LABELS["urls"])
    for text in (f"// today\n{WRITERS['json'](pages)}", WRITERS["pandas"](pages) + "done\n"):
        assert "--skip-bad-lines" in refusal(save(tmp_path, text))
        check(read(save(tmp_path, text), skip_bad_lines=True), pages)


def test_two_lists_of_links_are_not_chosen_between(tmp_path):
    pages = pages_of(LABELS["urls"])
    record = json_lines(lambda u, vs: {"url": u, "inner_links": vs, "outer_links": ["http://b"]})
    path = save(tmp_path, record(pages))
    assert "--columns url,inner_links" in refusal(path)
    check(read(path, columns=("url", "inner_links")), pages)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("{'a': ['b', 'c'], 'b': ['c']}\n", "a Python literal"),
        ('{"url": "http://a", "title": "A"}\n', "no two columns"),
        ('{"url": "http://a", "links": "[{\\"url\\": \\"http://b\\"}]"}\n', "packed"),
        ("url,links\na,\"['b' 'c' ... 'z']\"\nb,\"['a' 'c']\"\n", "write the lists whole"),
    ],
)
def test_what_is_not_read(tmp_path, data, words):
    assert words in refusal(save(tmp_path, data))


def test_tuples_as_labels_are_no_lists(tmp_path):
    arcs = [("(0, 0)", "(0, 1)"), ("(0, 1)", "(1, 1)")]
    assert read(save(tmp_path, table(arcs))).arcs == arcs


@pytest.mark.parametrize("writer", ["json", "pandas", "parquet"])
def test_a_list_longer_than_a_batch(tmp_path, writer):
    pages = {1: [2, 3], 2: [3, 1, 4], 0: list(range(1, 70000)), 99999: []}
    check(read(save(tmp_path, WRITERS[writer](pages))), pages)


def test_a_page_without_links_is_a_vertex_and_no_self_loop(tmp_path):
    path = save(tmp_path, WRITERS["json"]({1: [2, 1], 2: [1], 7: []}))
    result = fastcolor_ooc.convert(path, tmp_path / "graph.zarr")
    assert (result.vertices, result.edges, result.self_loops, result.lines) == (3, 1, 1, 3)


@pytest.mark.parametrize("writer", ["json", "pandas"])
@pytest.mark.parametrize("compress", [bytes, gzip.compress, lzma.compress])
def test_lists_are_converted_under_the_least_budget(tmp_path, writer, compress):
    path = save(tmp_path, compress(WRITERS[writer]({1: [2, 3], 2: [3], 3: [1, 2]}).encode()))
    assert fastcolor_ooc.convert(path, tmp_path / "graph.zarr", memory="256MiB").edges == 3


@pytest.mark.parametrize("writer", ["json of objects", "pandas", "pandas of objects", "hive"])
def test_corrupt_bytes_give_a_graph_or_an_input_error(tmp_path, writer):
    rng, refused = random.Random(writer), 0
    text = WRITERS[writer]({1: [2, 3], 2: [1, 3, 4], 3: [1], 4: []})
    for _ in range(40):
        at = rng.randrange(len(text))
        new = "".join(rng.choices("\"'\\u[]{},:\n\0é", k=rng.randrange(4)))
        try:
            read(save(tmp_path, text[:at] + new + text[at + rng.randrange(9) :]))
        except InputError as error:
            assert str(error).isprintable()
            refused += 1
    assert refused
