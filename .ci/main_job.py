"""Do a nightly job in the current folder, with only the package and its own dependencies.

The graph is a ring with chords, on text and on Parquet. The second night adds an edge, and its
colors must be proper and nearly all as they were.
"""

import csv
import importlib.util
import json
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq

import fastcolor_ooc

VERTICES = 3_000  # a multiple of 3, so the ring takes 3 colors
RING = [(u, (u + step) % VERTICES) for u in range(VERTICES) for step in (1, 2)]
NIGHTS = [RING, [*RING, (0, VERTICES)]]


def command(*arguments: str) -> dict[str, Any]:
    """Run the installed command, and return its JSON."""
    program = Path(sys.executable).with_name("fastcolor-ooc")
    return dict(json.loads(subprocess.check_output([program, *arguments, "--json", "--quiet"])))


def check_night(night: int, links: str, export: str, *reading: str) -> None:
    store = f"{links}.zarr"
    assert command("convert", links, "-o", store, "--force", *reading)["edges"] == len(
        NIGHTS[night]
    )
    result = command("run", store, "-o", export, "--stable", "--time-limit", "10")
    assert (result["colors"], result["optimal"]) == (3, True), result
    assert (result["matched"], result["changed"]) == (night * VERTICES, 0), result
    assert command("verify", store)["proper"]


def page(vertex: int) -> str:
    return f"https://a.example/{vertex}"


def main() -> None:
    assert importlib.util.find_spec("pandas") is None, "this install should have no extras"
    for night, edges in enumerate(NIGHTS):
        Path("links.tsv").write_text("".join(f"{page(u)}\t/{v}\n" for u, v in edges))
        check_night(night, "links.tsv", "colors.csv", "--urls", "page", "--include", "example")
        with Path("colors.csv").open() as file:
            colors = {row["vertex"]: row["color"] for row in csv.DictReader(file)}
        assert all(colors[page(u)] != colors[page(v)] for u, v in edges)

        sources, targets = zip(*edges, strict=True)
        pq.write_table(pa.table({"source": sources, "target": targets}), "links.parquet", 700)
        check_night(night, "links.parquet", "colors.parquet")
        colors = dict(zip(*pq.read_table("colors.parquet").to_pydict().values(), strict=True))
        assert all(colors[u] != colors[v] for u, v in edges)

    converted = fastcolor_ooc.convert(ds.dataset("links.parquet"), "dataset.zarr")
    assert converted.edges == len(NIGHTS[-1])
    libraries = (f"{name} {version(name)}" for name in ("numba", "numpy", "pyarrow", "zarr"))
    print("The main job works with", ", ".join(libraries))


if __name__ == "__main__":
    main()
