"""Time the exports of a graph against `convert`, and a sweep by color against a plain read.

A sweep reads every vertex's neighbors, one color after another, with `class_rows`. A plain read
takes the same arrays from the store with zarr. Both are timed without Python's start-up. The cases
take turns, each in a new process, and the table has the median times.

A store gives only the sweeps, since there is no `convert` to compare with. For an edge file, the
exported edges and vertices are also converted again, and must give the same graph and labels.
"""

import sys
import time
from argparse import ArgumentParser, Namespace
from collections import defaultdict

from scripts.benchmarks import arguments, inputs, measuring, tables
from scripts.benchmarks.measuring import Sample, call, median_of

# The plain read is tried with both of these numbers of entries at once. The faster one counts, so
# that a poor choice does not flatter the sweep.
SLICES = 2**22, 2**24
LABELS_AT_ONCE = 2**20  # bounds the memory of comparing the labels


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("graph", type=arguments.existing, help="an edge file or a store")
    described = "do not convert the exports again"
    add("--no-round-trip", action="store_false", dest="round_trip", help=described)
    arguments.add_memory(parser)
    arguments.add_repeats(parser)


def run(options: Namespace) -> list[str]:
    benchmark = RowsBenchmark(options)
    benchmark.measure()
    tables.print_machine("zarr")
    benchmark.print_table()
    if options.round_trip and not options.graph.is_dir():
        benchmark.check_round_trip()
    return []


def read_plainly(store: str, step: int) -> Sample:
    """Time zarr's read of `indptr` and `indices`, `step` entries at once, on its own threads."""
    import zarr

    started, group, entries = time.perf_counter(), zarr.open_group(store, mode="r"), 0
    for array in (group["indptr"], group["indices"]):
        starts = range(0, array.shape[0], step)
        entries = sum(len(array[start : start + step]) for start in starts)
    return {"entries": entries, "own_seconds": time.perf_counter() - started}


def sweep(export: str, memory: str) -> Sample:
    """Time a read of all rows in `export`, which is the output of `export --by-color`."""
    from fastcolor_ooc import class_rows

    started = time.perf_counter()
    entries = sum(len(rows.indices) for rows in class_rows(export, memory))
    return {"entries": entries, "own_seconds": time.perf_counter() - started}


def require_equal(store: str, copy: str, vertices: str) -> None:
    """Exit unless `copy` has the edges of `store`, and the labels in the file `vertices`."""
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


class RowsBenchmark:
    """Measures the exports and the sweeps of one graph, and keeps the samples by case."""

    def __init__(self, options: Namespace) -> None:
        self._options, self._folder = options, options.scratch
        self._store = self._folder / "graph.zarr"
        if options.graph.is_dir():
            self._store = inputs.link_store(options.graph, self._folder)
        self._samples: dict[str, list[Sample]] = defaultdict(list)

    def measure(self) -> None:
        graph, store = self._options.graph, self._store
        classes, edges = self._folder / "classes.zarr", self._folder / "edges.parquet"
        if not graph.is_dir():
            for _ in range(self._options.repeats):
                inputs.read_into_cache(graph)
                self._command("convert", "convert", graph, "-o", store, "--force")
                self._command("edges", "export", store, "--edges", "-o", edges)
        for flags in ([], ["--balance"]):
            self._command("run", "run", store, "--time-limit", "0", *flags)
            kind = "balanced" if flags else "plain"
            for repeat in range(self._options.repeats):
                if not (repeat and graph.is_dir()):
                    self._command(f"write {kind}", "export", store, "--by-color", "-o", classes)
                reads = [call(read_plainly, store, step) for step in SLICES]
                swept = call(sweep, classes, self._options.memory)
                if swept["entries"] != reads[0]["entries"]:
                    sys.exit("the sweep did not give every entry")
                self._samples[f"read {kind}"].append(measuring.fastest(reads))
                self._samples[f"sweep {kind}"].append(swept)

    def check_round_trip(self) -> None:
        edges, vertices = self._folder / "edges.parquet", self._folder / "vertices.parquet"
        copy = self._folder / "copy.zarr"
        self._command("ids", "export", self._store, "--ids", "-o", vertices)
        self._command("copy", "convert", edges, "--names", vertices, "-o", copy)
        call(require_equal, self._store, copy, vertices)
        print("\nThe edges and vertices, converted again, give the same graph and labels.")

    def print_table(self) -> None:
        cases = [
            ("Sweep", "sweep plain", "zarr's read", "read plain"),
            ("Sweep, after `--balance`", "sweep balanced", "zarr's read", "read balanced"),
            ("Write `classes.zarr`", "write plain", "`convert`", "convert"),
            ("Write it after `--balance`", "write balanced", "`convert`", "convert"),
            ("Write the edges as Parquet", "edges", "`convert`", "convert"),
        ]
        titles = "Work", "Seconds", "Peak MiB", "Against", "Its seconds", "Ratio"
        tables.print_header(*titles, text=["Against"])
        for title, name, base_title, base_name in cases:
            if base_name in self._samples:
                seconds, base = median_of(self._samples[name]), median_of(self._samples[base_name])
                peak = tables.mebibytes(measuring.largest_peak(self._samples[name]))
                tables.print_row(title, seconds, peak, base_title, base, seconds / base)

    def _command(self, name: str, *words: object) -> None:
        """Measure `fastcolor-ooc WORDS`, and keep the sample under `name`."""
        sample = measuring.warm(measuring.ours, *words, "--memory", self._options.memory)
        self._samples[name].append(sample)
