"""Stores that releases wrote. Each must open, whole, in every later one: never regenerate them.

All hold a 5-cycle with a hub, on six vertices, which needs 4 colors and has no 4-clique.
"""

import csv
import tarfile
from pathlib import Path

import pytest

import fastcolor_ooc

RIM = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)]
LABELS = {
    "range": ["1", "2", "3", "4", "5", "6"],
    "integer": ["-7", "2", "30", "400", "5000", "9007199254740993"],
    "text": ["a.example", "b.example", "c, d", "e.example", "hub", "ü.example"],
    "names": ["com.a", "com.b", "com.b", "com.d", "org.e", "org.f"],
}


@pytest.mark.parametrize("kind", LABELS)
def test_format_1_opens_with_its_labels_and_result(kind, tmp_path):
    with tarfile.open(Path(__file__).with_name("format-1.tar.gz")) as archive:
        archive.extractall(tmp_path, filter="data")
    store = tmp_path / f"{kind}.zarr"
    facts, checked = fastcolor_ooc.info(store), fastcolor_ooc.verify(store)
    assert (facts.format_version, facts.vertices, facts.edges) == (1, 6, 10)
    assert (checked.colors, checked.optimal, checked.witness) == (4, True, "subgraph")

    fastcolor_ooc.report(store, tmp_path / "report.html")
    assert fastcolor_ooc.run(store, tmp_path / "colors.csv").optimal
    with (tmp_path / "colors.csv").open(encoding="utf-8") as file:
        labels, colors = zip(*list(csv.reader(file))[1:], strict=True)
    assert list(labels) == LABELS[kind]
    assert all(len({colors[u], colors[v], colors[5]}) == 3 for u, v in RIM)
    assert fastcolor_ooc.run(store, fresh=True, previous=store).changed == 0
