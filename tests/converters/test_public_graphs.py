import csv

import pytest

import fastcolor_ooc
from fastcolor_ooc.base.errors import InputError

REFUSALS = {
    "formats/as-caida20071105-edited.txt": "line 4:",
    "formats/complex.mtx": "dense array",
    "formats/soc-Epinions1-truncated.txt.gz": "cut short",
    "formats/soc-wiki-Vote-trailing-text.mtx": "line 2917:",
    "web/cnr-2000-le.graph": "endianness",
}


@pytest.mark.parametrize("collection", ["dimacs", "formats", "paper", "web"])
def test_every_public_graph_converts_without_options(graphs, tmp_path, collection):
    with (graphs / "index.tsv").open(newline="") as index:
        rows = [
            r for r in csv.DictReader(index, delimiter="\t") if r["file"].startswith(collection)
        ]
    assert rows
    for number, row in enumerate(rows):
        path, store = graphs / row["file"], tmp_path / f"{number}.zarr"
        if row["file"] in REFUSALS:
            with pytest.raises(InputError, match=REFUSALS[row["file"]]):
                fastcolor_ooc.convert(path, store)
            assert not store.exists()
        else:
            result = fastcolor_ooc.convert(path, store)
            assert (result.vertices, result.edges) == (int(row["vertices"]), int(row["edges"])), (
                path
            )
