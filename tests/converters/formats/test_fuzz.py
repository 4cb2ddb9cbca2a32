"""Seeded fuzzing of the compiled parsers. Run it with NUMBA_BOUNDSCHECK=1 after changing one."""

import csv
import io
import random
from unittest import mock

import pytest

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.formats import metis
from fastcolor_ooc.converters.text import blocks
from tests.converters import writers
from tests.converters.reading import read, save

N = 25
FILES = writers.formats(N, writers.random_edges(N, 60, seed=10))
PIECES = [*'0123456789 \t,;"\n\r#%-.e', "\r\n", "9" * 19, "\0", "\xa0", "\ufeff", "é", '""']


def mutate(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at = rng.randrange(len(data) + 1)
        new = rng.choice(
            [rng.choice(PIECES).encode(), rng.randbytes(1), b"", bytes(9), b"\xff" * 9]
        )
        data[at : at + rng.choice([0, len(new), len(new), 30])] = new
    return data


@pytest.mark.parametrize("kind", FILES)
def test_corrupt_bytes_give_a_graph_or_an_input_error(tmp_path, kind):
    rng, refused = random.Random(kind), 0
    path, *_ = [save(tmp_path, data, name) for name, data in FILES[kind].items()]
    for _ in range(120):
        path.write_bytes(mutate(FILES[kind][path.name], rng))
        try:
            graph = read(path, skip_bad_lines=rng.random() < 0.3)
        except InputError as error:
            assert str(error).isprintable()
            refused += 1
            continue
        if ids := graph.source.ids:
            assert all(ids.first <= v < sum(ids) for arc in graph.arcs for v in arc)
    assert refused


def outcome(path, **options):
    try:
        graph = read(path, **options)
    except InputError as error:
        return str(error)
    return graph.arcs, graph.tally


def test_the_fast_path_and_the_cuts_change_nothing(tmp_path):
    rng = random.Random(11)
    for _ in range(250):
        gap, end = rng.choice([" ", "\t", ",", ", ", "  "]), rng.choice(["\n", "\r\n", "\t5\n"])
        arcs = [[rng.randrange(10 ** rng.randint(1, 18)) for _ in "uv"] for _ in range(12)]
        top, lead = rng.choice([("", ""), (gap.join(["n", "to", "from\n"]), f"5{gap}")])
        data = mutate((top + writers.lines(arcs, lead + "{}" + gap + "{}" + end)).encode(), rng)
        path, skip = save(tmp_path, data), rng.random() < 0.7
        with mock.patch.object(blocks.Parser, "is_plain", False):
            slow = outcome(path, skip_bad_lines=skip)
        with mock.patch.object(blocks, "_BLOCK_BYTES", rng.randint(1, 50)):
            assert outcome(path, skip_bad_lines=skip, part_bytes=rng.randint(20, 99)) == slow, data


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_whatever_the_csv_module_writes(tmp_path, quoting):
    rng = random.Random(12)

    def label():
        return rng.choice('a"#') + "".join(rng.choices(',;" \n\r\té#1', k=rng.randrange(40))) + "z"

    for _ in range(40):
        rows, text = [[label(), label(), label()] for _ in range(20)], io.StringIO()
        csv.writer(text, quoting=quoting).writerows([["note", "from", "to"]])
        rows = [[f"n{note}", u, v] for note, u, v in rows]
        csv.writer(text, quoting=quoting).writerows(rows)
        with mock.patch.object(blocks, "_BLOCK_BYTES", rng.randint(1, 99)):
            graph = read(save(tmp_path, text.getvalue()), part_bytes=50)
        assert graph.arcs == [(u, v) for _, u, v in rows]


def test_metis_cut_anywhere(tmp_path):
    rng, edges = random.Random(13), writers.random_edges(N, 60, seed=13)
    for _ in range(100):
        end = rng.choice(["\n", "\r\n", "\r", " \n", f"\n%{'x' * rng.randrange(200)}\r\n"])
        text = writers.metis(N + 2, edges, "11", "7 ", " 3").replace("\n", end)
        with mock.patch.object(metis, "_BLOCK_BYTES", rng.randint(64, 128)):
            graph = read(save(tmp_path, text.rstrip() if rng.random() < 0.5 else text))
        assert sorted(graph.arcs) == sorted(edges + [(v, u) for u, v in edges])
