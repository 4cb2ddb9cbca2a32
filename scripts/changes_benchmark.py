"""Time a night's `run --stable` with `--changes`, beside the same run without it.

    python scripts/changes_benchmark.py EDGES [--memory 512MiB] [--repeats 3] [--first-night]

EDGES is a plain edge list. Last night's export is that of the same graph, except that it lacks 1%
of the vertices, has 1% that have vanished, and has other colors for 1%. These lie all over the
table, so that no chunk of labels can be skipped. The status is 1 if `--changes` takes over 1.3
times as long, or a run exceeds the budget. With --first-night there is no export, so that every
vertex is listed as added. That is a second export, to which the limit on time does not apply.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median

from figures import Record
from measuring import COMMAND, required, run_script

from fastcolor_ooc.base.sizes import parse_size

LIMIT = 1.3
WITHOUT = "without --changes"
# Runs in a process of its own, since a child's peak memory starts from the size of this one.
ALTER_EXPORT = """
import sys
import numpy as np, pyarrow as pa, pyarrow.compute as pc, pyarrow.parquet as pq

table = pq.read_table(sys.argv[1])
labels, colors = table["vertex"], table["color"].to_numpy()
lot = np.random.default_rng(0).integers(100, size=len(table))
colors = np.where(lot == 0, (colors + 1) % (colors.max() + 1), colors)
gone = labels.filter(lot == 1)
if pa.types.is_string(labels.type):
    gone = pc.binary_join_element_wise(gone, "gone", "/")
else:
    gone = pc.subtract(-1, gone)
kept = pa.table({"vertex": labels, "color": colors}).filter(lot != 2)
both = pa.concat_tables([kept, pa.table({"vertex": gone, "color": colors[lot == 1]})])
pq.write_table(both.sort_by("vertex"), sys.argv[1], row_group_size=2**16, use_dictionary=["color"])
"""


def measure_all(options: argparse.Namespace, folder: Path) -> dict[str, list[Record]]:
    store, export, old = (folder / name for name in ("g.zarr", "colors.parquet", "old.parquet"))
    common = ["--memory", options.memory, "--json"]
    required("convert", [*COMMAND, "convert", str(options.edges), "-o", str(store), *common])
    required("last night", [*COMMAND, "run", str(store), "-o", str(old), "--stable", *common])
    required("altering the export", [sys.executable, "-c", ALTER_EXPORT, str(old)])
    variants = {WITHOUT: []} | {
        name: ["--changes", str(folder / name)] for name in ("changes.parquet", "changes.csv")
    }
    samples: dict[str, list[Record]] = {name: [] for name in variants}
    for _ in range(1 + options.repeats):
        for name, more in variants.items():
            export.unlink(missing_ok=True)
            if not options.first_night:
                shutil.copy(old, export)
            shutil.rmtree(store / "result")  # as after tonight's `convert`
            command = [*COMMAND, "run", str(store), "-o", str(export), "--stable", *more]
            samples[name].append(required(name, [*command, *common]))
    return {name: runs[1:] for name, runs in samples.items()}  # the first may have compiled


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("edges", type=Path)
    parser.add_argument("--memory", default="512MiB")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--first-night", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.edges.parent) as folder:
        samples = measure_all(options, Path(folder))
    night = samples[WITHOUT][0]
    print(
        ", ".join(f"{night[key]:,} {key}" for key in ("vertices", "added", "vanished", "changed"))
    )
    plain, passed = median(run["seconds"] for run in samples[WITHOUT]), True
    for name, runs in samples.items():
        seconds = median(run["seconds"] for run in runs)
        peak = max(run["peak_bytes"] for run in runs)
        print(f"{name:<18} {seconds:6.2f} s  {seconds / plain:.2f} times  {peak / 2**20:.0f} MiB")
        passed &= options.first_night or seconds <= LIMIT * plain
        passed &= peak <= parse_size(options.memory, "--memory")
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    run_script(main)
