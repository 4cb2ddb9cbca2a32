"""Run a nightly job's commands at the least budget, on labels three times the working memory."""

import shutil

import numpy as np

import fastcolor_ooc
from fastcolor_ooc.base import budget
from tests.cli.watching import run_within

MEMORY = budget.BASE + budget.LEAST_WORKING
LABEL_BYTES = 512
VERTICES = 3 * budget.LEAST_WORKING // LABEL_BYTES


def write_pairs(file, vertices):
    """Write shuffled edges that share no vertex: the smallest input with this many labels."""
    numbers = np.random.default_rng(0).permutation(vertices)
    path = b"/a-page".ljust(LABEL_BYTES - len("https://0000000.example"), b"x")
    line = b"https://%07d.example" + path + b"\thttps://%07d.example" + path + b"\n"
    with file.open("wb") as output:
        output.writelines(line % (u, v) for u, v in numbers.reshape(-1, 2).tolist())
    return file


def compile_everything(folder):
    """Compile all code first, since the tests' bounds checks make compiling take extra memory."""
    store, colors = folder / "small.zarr", folder / "small.parquet"
    fastcolor_ooc.convert(write_pairs(folder / "small.tsv", 100), store)
    for by_color in (True, False, False):
        fastcolor_ooc.run(store, colors, stable=True, balance=True, by_color=by_color)


def test_a_night_holds_its_budget(tmp_path):
    def within(command):
        return run_within(MEMORY, f"{command} --threads 8", cwd=tmp_path)[0]

    compile_everything(tmp_path)
    write_pairs(tmp_path / "links.tsv", VERTICES)
    assert within("convert links.tsv -o g.zarr")["vertices"] == VERTICES
    assert within("run g.zarr")["optimal"]
    assert within("export g.zarr -o colors.parquet --by-color")["rows"] == VERTICES
    # The old colors are first matched by an external sort, and then, being in order, by a join.
    for _ in range(2):
        night = within("run g.zarr -o colors.parquet --stable --balance")
        assert (night["matched"], night["changed"]) == (VERTICES, 0)
    shutil.rmtree(tmp_path)
