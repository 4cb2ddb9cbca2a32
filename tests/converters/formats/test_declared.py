"""The formats whose header declares the vertices."""

import random

import pytest

from tests.converters import writers
from tests.converters.reading import read, refusal, save

BANNER = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize(
    ("name", "text", "vertices", "arcs"),
    [
        ("g", f"{BANNER}% 2020 1 15\n5 5 2\n1 2 3\n2 4 0\n", 5, [(1, 2), (2, 4)]),
        ("g", f"{BANNER}% 5 5 2\n1 2 3\n2 4 1\n", 5, [(1, 2), (2, 4)]),
        ("g", "%MatrixMarket matrix coordinate pattern symmetric\n%5 5 1\n2 1\n", 5, [(2, 1)]),
        ("g.mtx", "5 5 2\n1 2\n2 4\n", 5, [(1, 2), (2, 4)]),
        ("g.mtx", "1 2\n2 4\n", 3, [(1, 2), (2, 4)]),
        ("g", f"{BANNER}3 3 0", 3, []),
        ("g", f"{BANNER}2 3 2\n1 1 5\n2 3 5\n", 5, [(1, 3), (2, 5)]),
        ("g", "% bip unweighted\n1 1\n", 2, [(1, 2**31 + 1)]),
        ("g", "c a note\n\np col 4 99\ne 1 2\nc more\ne  2\t3 7\n", 4, [(1, 2), (2, 3)]),
        ("g", "p edge 3 0\n", 3, []),
        ("g", "p sp 3 1\na 1 2 9\n", 3, [(1, 2)]),
        ("g", "4 1\n\n3\n% a note\n2\n\n\n\n", 4, [(2, 3), (3, 2)]),
        ("g", "3 1\r2\r1\r", 3, [(1, 2), (2, 1)]),
        ("g", "3 3\n2 3\n1 3\n1 2", 3, [(1, 2), (1, 3), (2, 1), (2, 3), (3, 1), (3, 2)]),
        ("g", "2 1 1\n2 0.5\n1 0.5\n", 2, [(1, 2), (2, 1)]),
        ("g.graph", "3 0\n\n\n\n", 3, []),
        ("g.graph", "3 1\n1 2\n2 3\n", 3, [(3, 1), (1, 2), (2, 3)]),
        ("g", "2 1\n1 3\n3 2\n", 3, [(2, 1), (1, 3), (3, 2)]),
        ("g", "1 0\n", 2, [(1, 0)]),
        ("g", "1 0\n\n", 2, [(1, 0)]),
        ("g", "1 1\n1 1\n", 1, [(1, 1), (1, 1)]),
    ],
)
def test_vertices_and_arcs(tmp_path, name, text, vertices, arcs):
    graph = read(save(tmp_path, text, name))
    assert (len(graph.labels), graph.arcs) == (vertices, arcs)


@pytest.mark.parametrize(
    ("text", "words", "kept"),
    [
        (f"{BANNER}3 3 2\n1 2 1\n", "line 2: '3 3 2' declares 2 entries, but the file has 1", 1),
        (f"{BANNER}3 3 2\n1 2 1\n0 1 1\n", "line 4: '0 1 1' has id 0, outside", 1),
        (f"{BANNER}2 3 2\n1 3 1\n3 1 1\n", "line 4: '3 1 1' has id 3, outside", 1),
        (f"{BANNER}3 3 2\n1 2 1\na b 1\n", "line 4: 'a b 1' has an id that is not", 1),
        ("p edge 3 2\ne 1 2\ne 1 4\n", "line 3: 'e 1 4' has id 4, outside", 1),
        ("p edge 3 2\ne 1 2\nq 1 3\n", "line 3: 'q 1 3' is not an edge", 1),
        ("3 2\n2\n% a note\n1 4\n2\n", "line 4: '4'", 3),
        ("3 2\n2\n1 x\n2\n", "line 3: 'x'", 3),
        ("2 1\n2\n1\n1\n", "line 4: '1' follows the 2 declared vertices", 2),
        ("9 2\n2\n1 3\n", "declares 9 vertices, but the file has lines for 2", 3),
    ],
)
def test_bad_lines_are_refused_or_counted(tmp_path, text, words, kept):
    path = save(tmp_path, text, "g.graph")
    assert words in refusal(path)
    graph = read(path, skip_bad_lines=True)
    assert len(graph.arcs) == kept
    assert graph.tally.bad > 0


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (f"{BANNER}3 3 1\n1 2 1\n2 3 1\n", "declares 1 entries, but the file has 2"),
        ("%%MatrixMarket matrix array real general\n1 1\n5\n", "dense array"),
        (f"{BANNER}{10**12} {10**12} 1\n1 2 1\n", "past the limit"),
        (f"{BANNER}3 -3 1\n1 2 1\n", "without a size line"),
        (f"p edge {10**25} 1\ne 1 2\n", "past the limit"),
        (f"{10**12} 1\n2\n1\n", "past the limit"),
        (f"{4 * 10**9} 1\n2\n1\n", "has lines for 2"),
        ("3 5\n2\n1 3\n2\n", "declares 5 edges"),
        (writers.dimacs_bits(20, [(2, 1)])[:-1], "truncated"),
        (writers.dimacs_bits(3, [(2, 1), (2, 3)]), "above the diagonal"),
    ],
)
def test_what_a_header_rules_out(tmp_path, data, words):
    assert words in refusal(save(tmp_path, data, "g.graph"))


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_metis_line_longer_than_any_buffer(tmp_path, end):
    n, padding = 60_000, " " * 80
    hub = padding.join(map(str, range(2, n + 1)))
    text = f"{n} {n - 1}\n{hub}\n%{'x' * 300_000}\n" + "1\n" * (n - 1)
    graph = read(save(tmp_path, text.replace("\n", end)))
    assert graph.arcs == [(1, v) for v in range(2, n + 1)] + [(v, 1) for v in range(2, n + 1)]


def test_a_long_cycle_in_metis_and_as_edges(tmp_path):
    edges = [(v, v - 1) for v in range(2000, 1, -1)] + [(2000, 1)]
    for text in (writers.metis(2000, edges), writers.lines(edges)):
        assert read(save(tmp_path, text)).edges == set(map(frozenset, edges))


@pytest.mark.parametrize("name", ["g.txt", "g.graph"])
def test_metis_and_edge_lists_are_told_apart(tmp_path, name):
    rng = random.Random(14)
    for seed in range(150):
        n = rng.choice([3, 4, 5, 8, 30, 700])
        edges = writers.random_edges(n, rng.randint(n - 1, min(n * (n - 1) // 2, 2 * n)), seed)
        rng.shuffle(edges)
        for text in (
            writers.metis(n + rng.randrange(2), edges),
            writers.metis(n, edges, "1", weight=" 1"),
            writers.lines(edges),
            writers.lines(edges, "{} {} 1\n"),
        ):
            assert read(save(tmp_path, text, name)).edges == set(map(frozenset, edges)), text


def test_a_large_triangle_of_bits(tmp_path):
    edges = writers.random_edges(1001, 3000, seed=5)
    assert read(save(tmp_path, writers.dimacs_bits(1001, edges))).arcs == edges
