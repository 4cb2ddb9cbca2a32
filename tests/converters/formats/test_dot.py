import csv
import gzip
import random
import tracemalloc

import pytest

import fastcolor_ooc
from fastcolor_ooc.converters.formats.markup import dot
from tests.converters.reading import read, refusal, save


def edges_of(text):
    """`"ab bc"` is a path of three vertices."""
    return {frozenset(pair) for pair in text.split()}


@pytest.mark.parametrize(
    ("body", "edges", "alone"),
    [
        ("a -> b -> c; d", "ab bc", "d"),
        ("a->b c->d\ne", "ab cd", "e"),
        ("a -> {b c; d} -> e", "ab ac ad be ce de", ""),
        ("{a b} -> {c, d} [color=red]", "ac ad bc bd", ""),
        ("a, b -> c, d", "ac ad bc bd", ""),
        ("a -> {b -> {c}} -> d", "ab ac bc bd cd", ""),
        ("subgraph s {a -> b; c} -> subgraph {d}", "ab ad bd cd", ""),
        ("subgraph s {a} subgraph s {b} {rank=same; c d}", "", "abcd"),
        ("a -> {}; {} -> b", "", "ab"),
        ('a:p:n -> "b":"q" [label="x -> y]", w=1][z=<<b>]</b>>]', "ab", ""),
        ('NODE [label="\\N"]; graph [\n c="}",\n]; rankdir = LR; edge[] a -> b', "ab", ""),
        ("a /* -> c */ -> // d\n b\n# e -> f\n[x=1 /* ] */]", "ab", ""),
        ('a -> b [x=1 # a 5" disk ]\n] c -> d [y=2]', "ab cd", ""),
        ("a -> b [color=#f00] c -> d [color = #00f, URL=x#y]", "ab cd", ""),
        ('"a" + "" -> "\\\nb"; <c> -> a', "ab ac", ""),
    ],
)
def test_statements(tmp_path, body, edges, alone):
    graph = read(save(tmp_path, f'\ufeff// made today\nstrict Digraph "x" {{ {body}\n}}\n// end\n'))
    assert graph.edges == edges_of(edges)
    assert graph.labels == set(edges.replace(" ", "") + alone)
    assert graph.tally.lone == len(graph.arcs) - sum(u != v for u, v in graph.arcs)


def test_labels_survive_quoting_across_the_window(tmp_path, monkeypatch):
    monkeypatch.setattr(dot, "_MAX_TOKEN_BYTES", 99)
    rng = random.Random(1)
    names = ["x" + "".join(rng.choices('"é /#*->{};[]', k=rng.randrange(9))) for _ in range(400)]
    arcs = list(zip(names[::2], names[1::2], strict=True))
    quoted = ('"' + name.replace('"', '\\"') + '"' for name in names)
    text = "".join(f"{u} -- {next(quoted)}{rng.choice([';', ' ', ' [a=b]'])}" for u in quoted)
    graph = read(save(tmp_path, gzip.compress(f"graph{{{text}}}".encode())), part_bytes=999)
    assert (graph.arcs, graph.source.directed) == (arcs, False)


def test_ids_are_numbers_only_if_all_are_plain(tmp_path):
    assert read(save(tmp_path, "graph { 1 -- -2 }")).arcs == [(1, -2)]
    late = "graph {" + "1 -- 7\n" * 1100 + "1 -- 07 }"
    assert read(save(tmp_path, late)).labels == {"1", "7", "07"}


def test_a_label_names_its_node_wherever_it_stands(tmp_path, tiny):
    tiny()
    chain = "".join(f"{u} -> {u + 1} [label=link]\n" for u in range(1500))
    labels = "".join(f'{u} [shape=box, label="page \\N"]\n' for u in range(0, 1500, 2))
    path = save(
        tmp_path, f'digraph {{ {chain} {labels} 1 [label=<<b>A &amp; B</b>>] 3 [label=""] }}'
    )
    result = fastcolor_ooc.run(path, tmp_path / "colors.csv")
    assert (result.vertices, result.edges, result.converted.self_loops) == (1501, 1500, 0)
    with (tmp_path / "colors.csv").open() as file:
        names = {row["vertex"] for row in csv.DictReader(file)}
    expected = {str(u) if u % 2 else f"page {u}" for u in range(1500)} - {"1"}
    assert names == expected | {"A & B", "1500"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("digraph {\na -> b\n", "line 3, is truncated"),
        ('digraph {\na -> "b\n}', "line 2, at '\"b'"),
        ("digraph {\n\nhttp://a -> http://b\nhttp://b -> http://c\n}", "line 3, at '://a"),
        ("digraph { a -> b [URL=http://a]\n c -> d [x=y] }", "is not DOT"),
        ('digraph {\n"" -> b }', "line 2: '', 'b' has an empty label"),
        ("graph { a }\ngraph { b }", "line 2, starts a second graph"),
        ("graph { a } b", "is not DOT"),
        ("graph { subgraph s {a} b -- subgraph s {} }", "defined twice"),
        ("graph { " + "{" * 100_000, "nested over 64 deep"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(tmp_path, text, words):
    assert words in refusal(save(tmp_path, text))


def test_a_large_group_is_refused_only_before_an_arrow(tmp_path, monkeypatch):
    monkeypatch.setattr(dot, "_MAX_GROUP_BYTES", 500)
    group = "{" + " ".join(f"n{u}; {{a b}} -- c" for u in range(100)) + "}"
    assert len(read(save(tmp_path, f"graph {{ hub -- {group} }}")).edges) == 105
    assert "past the limit" in refusal(save(tmp_path, f"graph {{ {group} -- hub }}"))


def test_a_vertex_called_graph_opens_no_dot_file(tmp_path):
    assert len(read(save(tmp_path, "graph b {}\nb c {}\n")).edges) == 2


def test_a_label_counts_after_an_unquoted_color(tmp_path):
    graph = read(save(tmp_path, "graph { a [color=#f00, label=A\n] a -- b }"))
    assert ("a", "A") in graph.vertices


# In quadratic time, each of these two would run into the limit on a test's time.
def test_many_comments_that_never_close_are_refused(tmp_path):
    assert "line 1" in refusal(save(tmp_path, "graph { a -- b [x=" + "/* " * 300_000 + "] }"))


def test_many_comments_before_a_statement_are_skipped(tmp_path):
    graph = read(save(tmp_path, "graph {" + "#\n" * 1_200_000 + "a; b -- c } # end"))
    assert graph.labels == set("abc")


def test_a_label_that_repeats_a_long_id_is_refused_without_being_built(tmp_path):
    path = save(tmp_path, 'graph { %s [label="%s"] }' % ("a" * 14_000, "\\N" * 7_000))  # noqa: UP031
    assert "past the limit" in refusal(path)  # which also loads all code
    tracemalloc.start()
    refusal(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 << 20


def test_an_entity_of_very_many_digits_stays_text(tmp_path):
    entity = "&#" + "1" * 5000 + ";"
    assert read(save(tmp_path, f"graph {{ a [label=<{entity}>] }}")).vertices == [("a", entity)]
