"""Links as scripts print them: arrows, tuples, rows of URLs, and NetworkX's edge lists."""

import io
import random

import networkx as nx
import pytest

from fastcolor_ooc.base.errors import InputError
from tests.converters import writers
from tests.converters.random_tables import text_of
from tests.converters.reading import read, refusal, save

EDGES = sorted(writers.random_edges(20, 60, seed=2))
LABELS = {
    "numbers": int,
    "names": "Ann {}'s".format,
    "urls": lambda v: f"https://a.example/{'my page ' * (v == 7)}{v}",
}
ARCS = [(f"https://a.example/{u}", f"https://a.example/{v}") for u, v in EDGES]
PAGES = {u: [v for w, v in ARCS if w == u] for u, _ in ARCS}


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize(
    "line",
    [
        "{} -> {}",
        "{} --> {}",
        "{}\t=>\t{} ",
        "{}→{}",
        '"{}" -- "{}"',
        "({!r}, {!r})",
        "[{!r},{!r}],",
        "('2026-11-01', {!r}, {!r}, {{'a': [1, 'b, c']}})",
    ],
)
def test_an_edge_to_a_line(tmp_path, line, labels):
    arcs = [tuple(map(LABELS[labels], edge)) for edge in EDGES]
    text = "# links\n" + "".join(line.format(*arc) + "\r\n" for arc in arcs)
    assert read(save(tmp_path, text), part_bytes=99).arcs == arcs


@pytest.mark.parametrize(
    ("line", "bad"),
    [
        *(("{} -> {}", bad) for bad in ("done", "1 -> ", "1 -> 2 -> 3", "1 -> None")),
        *(("({}, {})", bad) for bad in ("done", "(1, 2", "(1, None)", "(1, 2) 3", "([1], 2)")),
    ],
)
def test_a_bad_line(tmp_path, line, bad):
    path = save(tmp_path, "".join(line.format(*edge) + "\n" for edge in EDGES) + bad)
    assert f"line {len(EDGES) + 1}" in refusal(path)
    graph = read(path, skip_bad_lines=True)
    assert (graph.arcs, graph.tally.bad) == (EDGES, 1)


def test_a_tuple_of_a_page_and_its_links(tmp_path):
    pages = PAGES | {"https://a.example/alone": set()}
    graph = read(save(tmp_path, "".join(f"{page!r}\n" for page in pages.items())))
    assert (graph.arcs[:-1], graph.tally.lone) == (ARCS, 1)


@pytest.mark.parametrize("line", ["('a{}', 'a{}')\n", "a{} -> a{}\n"])
def test_corrupt_bytes_give_a_graph_or_an_input_error(tmp_path, line):
    rng, refused = random.Random(line), 0
    text = "".join(line.format(*edge) for edge in EDGES[:12])
    for _ in range(40):
        at = rng.randrange(len(text))
        new = "".join(rng.choices("\"'\\u[](){},->\n\0é", k=rng.randrange(4)))
        try:
            read(save(tmp_path, text[:at] + new + text[at + rng.randrange(9) :]))
        except InputError as error:
            assert str(error).isprintable()
            refused += 1
    assert refused


@pytest.mark.parametrize("gap", ",;\t ")
@pytest.mark.parametrize("top", [[], ["url", "links"], ["url", *(f"link{n}" for n in range(12))]])
def test_uneven_rows_of_urls_are_lists(tmp_path, gap, top):
    rows = [[page, *links] for page, links in PAGES.items()]
    padded = [row + [""] * (len(top) - len(row)) for row in rows]
    assert read(save(tmp_path, text_of([top, *padded], delimiter=gap))).arcs == ARCS


@pytest.mark.parametrize("top", [[], ["page", "link", "redirect"]])
def test_an_optional_third_url_makes_no_list(tmp_path, top):
    rows = [(u, v, f"{v}/moved" * (at % 3 == 0)) for at, (u, v) in enumerate(ARCS)]
    assert read(save(tmp_path, text_of([top, *rows]))).arcs == ARCS


@pytest.mark.parametrize("gap", " ,\t")
@pytest.mark.parametrize("arcs", [EDGES, ARCS], ids=["numbers", "urls"])
@pytest.mark.parametrize("data", [{}, {"weight": 0.5}, {"text": 'A "b", c', "tags": ["d", "e"]}])
def test_what_networkx_writes(tmp_path, gap, arcs, data):
    graph, file = nx.DiGraph((u, v, data) for u, v in arcs), io.BytesIO()
    nx.write_edgelist(graph, file, delimiter=gap)
    assert read(save(tmp_path, file.getvalue())).arcs == list(graph.edges)
