"""From each format to exported colors, with the user's own labels."""

import csv

import pytest

import fastcolor_ooc
from tests.converters import writers
from tests.converters.reading import save

N = 30
EDGES = writers.random_edges(N, 90, seed=17)
FILES = writers.formats(N, EDGES)


def exported(path, folder):
    made = fastcolor_ooc.convert(path, folder / "g.zarr")
    fastcolor_ooc.run(folder / "g.zarr", time_limit=0)
    fastcolor_ooc.export(folder / "g.zarr", folder / "colors.csv")
    with (folder / "colors.csv").open(newline="") as file:
        return made.edges, list(csv.DictReader(file))


@pytest.mark.parametrize("kind", FILES)
def test_every_format_exports_the_same_labeled_graph(tmp_path, kind):
    edges, rows = exported(save(tmp_path, writers.zip_of(FILES[kind])), tmp_path)
    colors = {int(row["vertex"]) + (kind == "webgraph"): row["color"] for row in rows}
    assert (edges, list(colors)) == (len(EDGES), list(range(1, N + 1)))
    assert all(colors[u] != colors[v] for u, v in EDGES)


@pytest.mark.parametrize(
    "text", ["% bip unweighted\n1 1\n1 2\n", "%%MatrixMarket matrix coordinate\n1 2 2\n1 1\n1 2\n"]
)
def test_two_modes_stay_apart(tmp_path, text):
    edges, rows = exported(save(tmp_path, text), tmp_path)
    assert (edges, [row["vertex"] for row in rows]) == (2, ["1", "1", "2"])
    assert rows[0]["side"] != rows[1]["side"] == rows[2]["side"]
