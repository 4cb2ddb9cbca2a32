"""Test the warnings that the graph that was read may not be the one that was meant."""

import pytest

import fastcolor_ooc
from fastcolor_ooc.cli.commands import summarize
from fastcolor_ooc.converters.build import pipeline
from tests.converters.reading import save

ONE_WAY, NO_EDGES = "no vertex is both a source and a target", "the graph has no edges"
HEADER, WORDS = "the first row's labels, 'ego' and 'alter'", "nearly all labels are whole numbers"
RING = "Ann,Bob\nBob,Cy\nCy,Dee\nDee,Eve\nEve,Ann\n"


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("1 2\n3 2\n3 4\n", ONE_WAY),
        ("a b\nc b\n", ONE_WAY),
        (f"1 {2**40}\n3 {2**40}\n", ONE_WAY),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 1\n2 1\n", ONE_WAY),
        ('{"url": "a", "links": ["b"]}\n{"url": "c", "links": []}\n', ONE_WAY),
        ("# nothing\n", NO_EDGES),
        ("1 1\n", NO_EDGES),
        (f"ego,alter\n{RING}", HEADER),
        (f"ego,alter\n{RING * 5000}Cy,ego\n", None),
        (f"ego,alter\n{RING}Fay,Gus\n", None),
        ("1 2\n2 3\n3 4\n4 oops\n", WORDS),
        ("1 2\n2 a\na b\n", None),
        ("1 2\n2 3\n", None),
        ("1 2\n3 3\n", None),
        ("% bip\n1 2\n", None),
        ("% sym\n1 2\n", None),
        ("p edge 2 1\ne 1 2\n", None),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n2 1\n", None),
        ("graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]", None),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_is_warned_of(tmp_path, text, warning):
    result = fastcolor_ooc.convert(save(tmp_path, text), tmp_path / "g.zarr")
    assert [found[: len(warning or "")] for found in result.warnings] == [warning] * bool(warning)


@pytest.mark.parametrize("more", ["", "151 0\n"])
def test_one_vertex_in_a_late_run_and_a_late_window(tmp_path, tiny, monkeypatch, more):
    tiny()
    find = pipeline.find_warnings
    monkeypatch.setattr(
        pipeline, "find_warnings", lambda *a: find(*a[:2], a[2]._replace(id_span=64), a[3])
    )
    text = "".join(f"{2 * n + 2} {2 * n + 1}\n" for n in range(100)) + more
    assert bool(fastcolor_ooc.convert(save(tmp_path, text), tmp_path / "g.zarr").warnings) != bool(
        more
    )


def test_a_warning_stays_beside_the_result(tmp_path):
    path, store = save(tmp_path, "1 2\n"), tmp_path / "g.zarr"
    fastcolor_ooc.convert(path, store)
    assert ONE_WAY in summarize("convert", fastcolor_ooc.convert(path, store))
    assert ONE_WAY in summarize("run", fastcolor_ooc.run(store))
    fastcolor_ooc.report(store, tmp_path / "report.html")
    assert ONE_WAY in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"ego,alter\n{RING}", {"header": True}),
        (f"ego,alter\n{RING}", {"header": False}),
        ("1 2\n2 3\n3 4\n4 oops\n", {"labels": "text"}),
    ],
)
def test_the_option_that_a_warning_names_ends_it(tmp_path, text, options):
    assert not fastcolor_ooc.convert(save(tmp_path, text), tmp_path / "g.zarr", **options).warnings
