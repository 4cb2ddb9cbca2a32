"""Test that following the advice in a refusal gives the graph that was meant.

The helper `reading.refusal` follows the advice of every refusal in the test suite. Here the right
graph is known, so the result is checked too.
"""

import gzip
import io
import pickle

import pytest

import fastcolor_ooc
from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.source.refusal import SKIP, Refusal
from tests.converters import writers
from tests.converters.reading import advice_in, read, refusal, save

EDGES = sorted(writers.random_edges(30, 90, seed=4))
PAGES = {u: [v for w, v in EDGES if w == u] for u, _ in EDGES}
URL = "https://a.example/{}"


def lines(pattern, edges=EDGES):
    return "".join(pattern.format(u=u, v=v, row=row) + "\n" for row, (u, v) in enumerate(edges))


def lists(lead, gap):
    return "".join(f"{u}{lead}{gap.join(map(str, vs))}\n" for u, vs in PAGES.items())


PLAIN, LINKS = lines("{u},{v}"), lines("https://a.example/{u} https://a.example/{v}")
# Each case has a file's text, how that text spells a vertex, and the options to be advised.
ADVISED = {
    "a null": ("5,\\N\n" + PLAIN, "{}", "--skip-bad-lines"),
    "a cut line": (PLAIN + "7\n", "{}", "--skip-bad-lines"),
    "a cut record": (lines('{{"src": {u}, "dst": {v}}}') + '{"src": 1', "{}", "--skip-bad-lines"),
    "units": ("from,to\nid,id\n" + PLAIN, "{}", "--skip-bad-lines"),
    "a preamble": ("made by,hand\nfor,you\nleft,right\n" + PLAIN, "{}", "--header"),
    "a code page": (lines("é{u},é{v}").encode("cp1252"), "é{}", "--encoding cp1252"),
    "a delimiter": (lines("{u}~{v}"), "{}", "--delimiter '~'"),
    "bare DIMACS": (lines("e {u} {v}"), "{}", "--columns 2,3"),
    "SIF": (lines("{u} pp {v}"), "{}", "--columns 1,3"),
    "a note": (lines("{u} -> {v} [seen]"), "{}", "--columns 1,3"),
    "triples": (lines("<a:{u}> <a:p> <a:{v}> ."), "<a:{}>", "--columns 1,3"),
    "lists": (lists(" ", " "), "{}", "--format adjacency"),
    "lists after arrows": (lists(" -> ", ", "), "{}", "--format adjacency"),
    "a stray anchor": (LINKS.replace("\n", " Read more\n", 9), URL, "--columns 1,2"),
    "relative links": (lines("https://a.example/{u},/{v}"), URL, "--urls page"),
    "a cut line among relative links": (
        "from,to\n" + lines("https://a.example/{u},/{v}") + "https://a.example/1\n",
        URL,
        "--skip-bad-lines --urls page",
    ),
    "two faults": (
        lines("e {u} {v}") * 2 + "e 1\n",
        "{}",
        "--columns 2,3 --skip-bad-lines",
    ),
}
UNADVISED = {
    "half the lines bad": PLAIN + lines("{u},"),
    "indented links": "".join(f"p{u}\n" + lines("\tp{v}", EDGES[:3]) for u in PAGES),
    "a title before the links": "".join(
        "\t".join([URL.format(u), "A b", *map(URL.format, vs)]) + "\n" for u, vs in PAGES.items()
    ),
    "lists with weights": lists(" ", ":0.5 "),
    "no vertex on both sides": lines("a{u},b{v}") + "c\n",
    "a comma in a link": LINKS.replace(" ", ",") + "https://a.example/1,https://a.example/2,x\n",
    "a late change of layout": PLAIN * 9000 + "7\n" * 200_000,
}


@pytest.mark.parametrize("name", ADVISED)
def test_all_that_a_refusal_advises_gives_the_graph(tmp_path, name):
    text, label, options = ADVISED[name]
    path = save(tmp_path, text)
    message = refusal(path)
    assert f"pass {options}" in message
    for advice in advice_in(message):
        edges = {frozenset(map(str, edge)) for edge in read(path, **advice).edges}
        assert edges == {frozenset(map(label.format, edge)) for edge in EDGES}


@pytest.mark.parametrize("name", UNADVISED)
def test_with_nothing_to_advise_it_shows_the_first_rows(tmp_path, name):
    text = UNADVISED[name]
    message = refusal(save(tmp_path, text))
    assert "pass --" not in message
    assert (
        f"It starts with {excerpt(text.splitlines()[0])}" in message and "What is read" in message
    )


def test_the_file_at_fault_is_in_the_sample(tmp_path):
    for at in range(40):
        save(tmp_path, PLAIN + "7\n" * (at == 39), f"part-{at:02}")
    assert "--skip-bad-lines" in refusal(tmp_path)


def test_a_wrong_format_is_left_out(tmp_path):
    assert "leave out --format" in refusal(save(tmp_path, PLAIN), format="dimacs")


@pytest.mark.parametrize("preview", [False, True])
def test_the_start_of_a_pipe_is_tried(tmp_path, monkeypatch, preview):
    data = gzip.compress(("5,NULL\n" + PLAIN * 200).encode())
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    with pytest.raises(InputError, match=r"standard input, line 1.*pass --skip-bad-lines"):
        fastcolor_ooc.convert("-", tmp_path / "g.zarr", preview=preview)


def test_guesses_come_back_from_a_worker():
    sent = pickle.loads(pickle.dumps(Refusal("bad", SKIP, by_hand="mend it")))
    assert (str(sent), sent.guesses[0].drops_lines) == ("bad; mend it", True)
