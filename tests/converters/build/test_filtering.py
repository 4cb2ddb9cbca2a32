"""Test that `--include` and `--exclude` keep the right vertices and edges."""

import random
import re
import subprocess
import sys

import pandas as pd
import pytest

from fastcolor_ooc import InputError, convert, run, verify
from fastcolor_ooc.files import locate
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelReader
from tests.converters.reading import save

LINKS = "a1\ta2\na2\tb1\nb1\ta3\nb1\tb2\n"


def graph_of(path):
    """Return the vertices and the edges of the store at `path`, by name or else by label."""
    store = Store.open(locate(path))
    labels = [label for batch in LabelReader.open(store).batches() for label in batch.tolist()]
    indptr, indices = store.indptr.read(), store.indices.read()
    rows = ((u, indices[indptr[u] : indptr[u + 1]]) for u in range(len(labels)))
    return labels, {frozenset((labels[u], labels[v])) for u, row in rows for v in row}


def arrays_in(store):
    return {f.relative_to(store): f.read_bytes() for f in store.glob("*/**/*") if f.is_file()}


@pytest.mark.parametrize(
    ("include", "exclude"),
    [(["^a", "7$"], []), ([], ["é", "1"]), (["b/"], ["[0-4]$"]), ([""], [])],
)
def test_the_store_is_that_of_the_kept_vertices_and_their_links(include, exclude, tmp_path, tiny):
    tiny()
    rng = random.Random(1)
    labels = [f"{rng.choice('abé')}/{number}" for number in range(150)]
    links = [rng.sample(labels, 2) for _ in range(200)] + [[labels[7], v] for v in labels[8:]]
    kept = {
        label
        for link in links
        for label in link
        if any(re.search(pattern, label) for pattern in include or [""])
        and not any(re.search(pattern, label) for pattern in exclude)
    }
    left = [link for link in links if kept.issuperset(link)] + [[u, u] for u in kept]
    for name, rows in ("all", links), ("left", left):
        save(tmp_path, "".join(f"{u}\t{v}\n" for u, v in rows), name)
    options = {"include": include, "exclude": exclude, "header": False}
    result = convert(tmp_path / "all", tmp_path / "some.zarr", **options)
    convert(tmp_path / "left", tmp_path / "left.zarr", header=False)
    assert arrays_in(tmp_path / "some.zarr") == arrays_in(tmp_path / "left.zarr")
    assert result.excluded_vertices == len({u for link in links for u in link}) - len(kept)
    assert verify(tmp_path / "some.zarr").vertices == len(kept)


def test_every_kind_of_input_is_filtered(tmp_path):
    file, store = save(tmp_path, LINKS), tmp_path / "g.zarr"
    convert(file, whole := tmp_path / "whole.zarr")
    sources, targets = zip(*map(str.split, LINKS.splitlines()), strict=True)
    frame = pd.DataFrame({"source": sources, "target": targets})
    for inputs in file, whole, [whole, file], frame, [(sources, targets)]:
        result = convert(inputs, store, include="a", force=True)
        assert graph_of(store) == (["a1", "a2", "a3"], {frozenset(["a1", "a2"])})
        assert result.excluded_vertices == 2
    assert run(file, tmp_path / "colors.csv", exclude="b").converted.excluded_vertices == 2
    assert convert(file, preview=True, include="a").first_edges == (("a1", "a2"),)


def test_names_go_before_labels_and_ids_stay(tmp_path):
    edges, store = save(tmp_path, "1\t2\n2\t3\n3\t11\n1\t11\n"), tmp_path / "g.zarr"
    names = save(tmp_path, "1\tone\n2\tb1\n3\tc1\n11\t\n", "names")
    assert convert(edges, store, names=names, include="1").excluded_vertices == 1
    assert graph_of(store) == (["b1", "c1", ""], {frozenset(["b1", "c1"]), frozenset(["c1", ""])})
    assert LabelReader.open(Store.open(locate(store))).integers.read().tolist() == [2, 3, 11]


def test_a_pattern_meets_the_label_that_urls_makes(tmp_path):
    file = save(
        tmp_path, "http://A.example/x\t/y\nhttp://a.example/y\thttp://b.example/a.example\n"
    )
    convert(file, tmp_path / "g.zarr", urls="page", include=r"^http://a\.example/")
    assert graph_of(tmp_path / "g.zarr")[0] == ["http://a.example/x", "http://a.example/y"]
    result = convert(file, tmp_path / "h.zarr", urls="host", include=r"^a\.example$")
    assert result.vertices == 1
    assert "leave no edge" in result.warnings[-1]


def test_the_patterns_are_recorded_only_when_given(tmp_path):
    file, store = save(tmp_path, LINKS), tmp_path / "g.zarr"
    convert(file, store, include=[])
    assert not {"include", "exclude"} & Store.open(locate(store)).attributes["settings"].keys()
    with pytest.raises(InputError, match="--force"):
        convert(file, store, include="a")
    convert(file, store, include="a", force=True)
    again = convert(file, store, include=["a"])
    assert (again.up_to_date, again.excluded_vertices) == (True, 2)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (LINKS, {"include": "*.example"}, r"--include '\*.example' is no regular expression"),
        (LINKS, {"exclude": "a(?!1)"}, "lookaround"),
        (LINKS, {"exclude": [7]}, "takes regular expressions"),
        (LINKS, {"include": "a", "exclude": r"\d"}, "leave none of the 5 vertices"),
        ("1 2\n2 3\n", {"include": "1"}, "only numbers"),
    ],
)
def test_refusals_leave_no_store(text, options, words, tmp_path):
    with pytest.raises(InputError, match=words):
        convert(save(tmp_path, text), tmp_path / "g.zarr", **options)
    assert [file.name for file in tmp_path.iterdir()] == ["graph"]


def test_the_command_takes_several_patterns_and_counts_what_it_drops(tmp_path):
    save(tmp_path, "1 2\n2 3\n3 4\n")
    options = "convert graph -o g.zarr --labels text --exclude 1 --exclude 4"
    command = [sys.executable, "-m", "fastcolor_ooc", *options.split()]
    assert re.search(rb"Excluded +2 vertices", subprocess.check_output(command, cwd=tmp_path))
