"""Time the exports of a graph against `convert`, and a sweep by class against a plain read.

GRAPH is a text file of edges, or a store, which is only read and gives only the sweeps. The
exported edges and vertices are also converted again, and must give the same graph and labels.
The cases take turns, each in a process of its own, and the tables hold the medians.
"""

import argparse
import json
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import median

from classes_benchmark import link_graph
from figures import Record
from measuring import COMMAND, describe_machine, read_through, required, run_script

SLICES = 2**22, 2**24  # entries that the plain read takes at once; the faster of these counts
LABELS_AT_ONCE = 2**20


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("rows_benchmark", description=__doc__)
    parser.add_argument("graph", type=Path, metavar="GRAPH")
    parser.add_argument("--memory", default="512MiB")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--folder", type=Path, help="for the files (default: beside GRAPH)")
    parser.add_argument("--no-round-trip", action="store_false", dest="round_trip")
    return parser.parse_args()


def read_plainly(store: str, step: str) -> Record:
    """Read `indptr` and `indices` with zarr, on as many threads as it likes."""
    import zarr

    started, group, entries = time.perf_counter(), zarr.open_group(store, mode="r"), 0
    for array in (group["indptr"], group["indices"]):
        starts = range(0, array.shape[0], int(step))
        entries = sum(len(array[start : start + int(step)]) for start in starts)
    return {"entries": entries, "own_seconds": time.perf_counter() - started}


def sweep(export: str, memory: str) -> Record:
    from fastcolor_ooc import class_rows

    started = time.perf_counter()
    entries = sum(len(rows.indices) for rows in class_rows(export, memory))
    return {"entries": entries, "own_seconds": time.perf_counter() - started}


def compare(store: str, copy: str, vertices: str) -> Record:
    """Exit unless `copy` has the arrays of `store`, and the labels in `vertices` as its names."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq
    import zarr

    old, new = (zarr.open_group(path, mode="r") for path in (store, copy))
    for name in ("indptr", "indices"):
        parts = (slice(at, at + SLICES[0]) for at in range(0, old[name].shape[0], SLICES[0]))
        same = all(np.array_equal(old[name][part], new[name][part]) for part in parts)
        if not same or old[name].shape != new[name].shape:
            sys.exit(f"{name} differs after the round trip")
    done = 0
    for batch in pq.ParquetFile(vertices).iter_batches(LABELS_AT_ONCE):
        offsets = new["names/offsets"][done : done + len(batch) + 1]
        buffers = offsets - offsets[0], new["names/data"][offsets[0] : offsets[-1]]
        names = pa.LargeStringArray.from_buffers(len(batch), *map(pa.py_buffer, buffers))
        if not names.equals(batch["vertex"].cast(pa.large_string())):
            sys.exit("the names differ from the labels after the round trip")
        done += len(batch)
    return {}


JOBS = {job.__name__: job for job in (read_plainly, sweep, compare)}


class Benchmark:
    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self._options, self._folder = options, folder
        self._store = folder / "graph.zarr"
        self._samples: dict[str, list[Record]] = defaultdict(list)

    def measure(self) -> None:
        graph, store = self._options.graph.resolve(), self._store
        classes, edges = self._folder / "classes.zarr", self._folder / "edges.parquet"
        if graph.is_dir():
            link_graph(graph, store)
        else:
            for _ in range(self._options.repeats):
                read_through(graph)
                self._command("convert", "convert", graph, "-o", store, "--force")
                self._command("edges", "export", store, "--edges", "-o", edges)
        for flags in ([], ["--balance"]):
            self._command("run", "run", store, "--time-limit", "0", *flags)
            kind = "balanced" if flags else "plain"
            for repeat in range(self._options.repeats):
                if not (repeat and graph.is_dir()):
                    self._command(f"write {kind}", "export", store, "--by-color", "-o", classes)
                reads = [self._job("read_plainly", store, step) for step in SLICES]
                swept = self._job("sweep", classes, self._options.memory)
                if swept["entries"] != reads[0]["entries"]:
                    sys.exit("the sweep did not give every entry")
                self._samples[f"read {kind}"].append(min(reads, key=lambda read: read["seconds"]))
                self._samples[f"sweep {kind}"].append(swept)

    def check_round_trip(self) -> None:
        edges, vertices = self._folder / "edges.parquet", self._folder / "vertices.parquet"
        copy = self._folder / "copy.zarr"
        self._command("ids", "export", self._store, "--ids", "-o", vertices)
        self._command("copy", "convert", edges, "--names", vertices, "-o", copy)
        self._job("compare", self._store, copy, vertices)
        print("\nThe edges and vertices, converted again, give the same graph and labels.")

    def print_table(self) -> None:
        cases = [
            ("Sweep", "sweep plain", "zarr's read", "read plain"),
            ("Sweep, after `--balance`", "sweep balanced", "zarr's read", "read balanced"),
            ("Write `classes.zarr`", "write plain", "`convert`", "convert"),
            ("Write it after `--balance`", "write balanced", "`convert`", "convert"),
            ("Write the edges as Parquet", "edges", "`convert`", "convert"),
        ]
        print("| Work | Seconds | Peak MiB | Against | Its seconds | Ratio |")
        print("|---|--:|--:|---|--:|--:|")
        for title, name, other_title, other in cases:
            if other in self._samples:
                seconds, base = self._seconds(name), self._seconds(other)
                peak = max(sample["peak_bytes"] for sample in self._samples[name]) >> 20
                ratio = f"{other_title} | {base:.2f} | {seconds / base:.2f}"
                print(f"| {title} | {seconds:.2f} | {peak} | {ratio} |")

    def _seconds(self, name: str) -> float:
        return median(sample["seconds"] for sample in self._samples[name])

    def _command(self, name: str, *arguments: object) -> None:
        """Measure one of our commands. A run that had to compile is made again."""
        command = [*COMMAND, *map(str, arguments), "--memory", self._options.memory, "--json"]
        sample = required(name, command)
        self._samples[name].append(required(name, command) if sample["compiled"] else sample)

    def _job(self, name: str, *arguments: object) -> Record:
        return required(name, [sys.executable, __file__, "--job", name, *map(str, arguments)])


def main() -> None:
    if sys.argv[1:2] == ["--job"]:
        print(json.dumps(JOBS[sys.argv[2]](*sys.argv[3:])))
        return
    options = parse_options()
    with tempfile.TemporaryDirectory(dir=options.folder or options.graph.parent) as folder:
        benchmark = Benchmark(options, Path(folder))
        benchmark.measure()
        print(f"{describe_machine(['zarr'])}\n")
        benchmark.print_table()
        if options.round_trip and not options.graph.is_dir():
            benchmark.check_round_trip()


if __name__ == "__main__":
    run_script(main)
