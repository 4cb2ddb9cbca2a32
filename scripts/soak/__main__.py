"""Plant kills, write errors and torn scratch files at random points of convert, run and export.

    python -m scripts.soak --faults 1000 --jobs 2

A *trial* runs one command of the real command line with one fault. Its *place* is a disk or a local
S3 server. Afterward the old result or the new one must be whole, and the user's files untouched.
The same command must then finish with a result that `verify` and a plain check of the edges accept.
A *point* is a system call or a request that changes the disk or the bucket. A *torn* scratch file
is deleted, cut short or partly zeroed after a kill, as a power cut might leave it.

A join is a `convert` with a store among its inputs; on a disk, that store may also be its output.
Web archives are converted with worker processes, of which one may be killed too; none may outlive
the command. A capped run has `--max-colors`.

Commands are forked from a process that has loaded the compiled code. Blocks are made so small that
a graph of 48 vertices takes every out-of-core step. `--seed S --only N` repeats one trial, and
shows what it printed.
"""

import argparse
import csv
import gc
import gzip
import io
import os
import random
import signal
import sys
import tempfile
import traceback
from collections import Counter
from contextlib import suppress
from itertools import combinations, product
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow.parquet

import fastcolor_ooc
from fastcolor_ooc.base import budget
from fastcolor_ooc.files import locate
from fastcolor_ooc.runtime import checkpoint
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelReader
from fastcolor_ooc.stream import margin
from scripts.soak.sandbox import (
    PLACES,
    WORKER_KILL,
    Fault,
    Files,
    Sandbox,
    is_scratch,
    read_tree,
    write_tree,
)

Edges = set[tuple[str, str]]

# Sizes for `base.budget` that make a graph of 48 vertices span several blocks, parts and merges.
TINY = {"BLOCK_ENTRIES": 128, "BLOCK_ROWS": 32, "POINTER_CHUNK": 32, "LARGEST_PART": 1000}
TINY |= {"FRAME_KEYS": 8, "LARGEST_FAN_IN": 3, "LARGEST_WINDOW": 32, "WORKER_INPUT_BYTES": 0}
FAULTS = ("kill", "write error", "torn scratch")
PEEL = "--kernel-memory 300"  # too few bytes for the graph, so `run` must shrink it out of core


def planted(vertices: int, clique: int, prefix: str) -> Edges:
    """Return a sparse graph that needs exactly `clique` colors. Its labels start with `prefix`."""
    draw = random.Random(vertices)
    pairs = [(v, draw.randrange(v)) for v in range(1, vertices) for _ in range(2)]
    pairs = [(u, v) for u, v in pairs if (u - v) % clique] + [*combinations(range(clique), 2)]
    return {(f"{prefix}{3 * min(pair)}", f"{prefix}{3 * max(pair)}") for pair in pairs}


def archives(edges: Edges, count: int) -> Files:
    """Return `count` web archives, which together have a page for each of `edges`."""
    records = []
    for url, link in sorted(edges):
        reply = f"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<a href={link}>"
        fields = f"WARC-Type: response\r\nWARC-Target-URI: {url}\r\nContent-Length: {len(reply)}"
        records.append(gzip.compress(f"WARC/1.1\r\n{fields}\r\n\r\n{reply}\r\n\r\n".encode()))
    return {f"crawl/{n}.warc.gz": b"".join(records[n::count]) for n in range(count)}


GRAPHS = {"old": planted(12, 3, ""), "new": planted(48, 6, ""), "named": planted(40, 5, "n")}
COLORS = {"old": 3, "new": 6, "named": 5}
USER_FILES = {
    f"{name}.tsv": "".join(f"{u}\t{v}\n" for u, v in sorted(edges)).encode()
    for name, edges in GRAPHS.items()
} | dict.fromkeys(
    ["g.zarr.bak/data/c/0", "data/zarr.json", ".fastcolor-notes/key", "out.csv.tmp", ".lock"],
    b"the user's",
)
GRAPHS |= {f"old and {name}": GRAPHS["old"] | GRAPHS[name] for name in ("new", "named")}
GRAPHS["crawl"] = planted(32, 4, "http://site.example/")
USER_FILES |= archives(GRAPHS["crawl"], 6)


class Case(NamedTuple):
    """A command to plant faults in, and what it must leave. Graphs are named as in `GRAPHS`."""

    before: tuple[str, ...]  # commands that run first, without faults; @ stands for the place
    command: str
    store: str | None  # the graph that g.zarr must hold afterwards
    table: str | None = None  # the graph that the file after -o must color
    cap: int | None = None  # the command's --max-colors


_CONVERT = "convert @new.tsv -o @g.zarr"
_LAST_NIGHT = ("convert @old.tsv -o @g.zarr", "run @g.zarr")
_OLD_TABLES = ("run @old.tsv -o @out.csv", "run @old.tsv -o @out.parquet")
_COLORED = (*_OLD_TABLES, _CONVERT, "run @g.zarr")
_CAPPED = f"run @g.zarr {PEEL} --max-colors 4 -o @out.csv"
CASES = {
    "convert": [
        Case((), _CONVERT, "new"),
        Case((), "convert @named.tsv -o @g.zarr", "named"),
        Case(_LAST_NIGHT, f"{_CONVERT} --force", "new"),
    ],
    "join": [
        Case(_LAST_NIGHT, "convert @g.zarr @new.tsv -o @g.zarr --force", "old and new"),
        Case(_LAST_NIGHT, "convert @g.zarr @named.tsv -o @g.zarr --force", "old and named"),
        Case(
            ("convert @named.tsv -o @last.zarr",),
            "convert @last.zarr @old.tsv -o @g.zarr",
            "old and named",
        ),
    ],
    "archives": [Case((), "convert @crawl --threads=2 -o @g.zarr", "crawl")],
    "run": [
        Case((_CONVERT,), f"run @g.zarr {PEEL}", "new"),
        Case(_COLORED, f"run @g.zarr {PEEL} --fresh --seed 1 -o @out.csv", "new", "new"),
        Case(_OLD_TABLES, f"run @new.tsv {PEEL} -o @out.csv", None, "new"),
    ],
    "capped run": [
        Case((*_OLD_TABLES, _CONVERT), _CAPPED, "new", "new", cap=4),
        Case(_COLORED, _CAPPED, "new", "new", cap=4),
    ],
    "export": [
        Case(_COLORED, "export @g.zarr -o @out.csv", "new", "new"),
        Case(_COLORED, "export @g.zarr -o @out.parquet", "new", "new"),
    ],
}


class Violation(Exception):
    """A command broke a promise. The message states the promise."""


def require(condition: object, promise: str) -> None:
    if not condition:
        raise Violation(promise)


class Stored(NamedTuple):
    """What a store holds."""

    graph: str  # a key of `GRAPHS`
    has_result: bool
    cap: int | None  # the --max-colors of that result


def graph_in(sandbox: Sandbox, files: Files) -> Stored | None:
    """Verify the store among `files`, and return what it holds; None if there is no store."""
    if "g.zarr/zarr.json" not in files:
        return None
    copy, table = sandbox.root / "copy/g.zarr", sandbox.root / "copy/check.csv"
    write_tree(copy.parent, {k: v for k, v in files.items() if k.startswith("g.zarr/")})
    found = fastcolor_ooc.verify(copy, threads=1, memory="1GiB")
    stored = edges_in(copy)
    names = [name for name, edges in GRAPHS.items() if set(map(frozenset, edges)) == stored]
    require(names, "the store holds the old graph or the new one")
    if found.colors is not None:
        fastcolor_ooc.export(copy, table, threads=1, memory="1GiB")
        counts = count_colors(table.read_bytes(), names[0])
        require(counts == (found.colors, found.uncolored or 0), "the saved coloring is proper")
    return Stored(names[0], found.colors is not None, found.max_colors)


def edges_in(folder: Path) -> set[frozenset[str]]:
    store = Store.open(locate(folder))
    labels = [str(label) for batch in LabelReader.open(store).batches() for label in batch.tolist()]
    rows = np.split(store.indices.read(), store.indptr.read()[1:-1])
    return {frozenset((labels[u], labels[v])) for u, row in enumerate(rows) for v in row}


def count_colors(table: bytes, graph: str) -> tuple[int, int] | None:
    """Return the numbers of colors and of uncolored vertices in an exported table.

    Return None unless the table has one row for each vertex, and no edge within a color.
    """
    with suppress(ValueError, OSError):
        if table.startswith(b"PAR1"):
            file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(table), pre_buffer=False)
            rows = [list(row.values()) for row in file.read(use_threads=False).to_pylist()]
        else:
            rows = list(csv.reader(io.StringIO(table.decode())))[1:]
        labels, edges = [str(label) for label, _ in rows], GRAPHS[graph]
        colors = {str(label): int(color) for label, color in rows if color not in ("", None)}
        whole = sorted(labels) == sorted({v for edge in edges for v in edge})
        if whole and all(colors[u] != colors[v] for u, v in edges if {u, v} <= colors.keys()):
            return len(set(colors.values())), len(labels) - len(colors)
    return None


class Start(NamedTuple):
    """The files and the store before a case's command, and the command's number of points."""

    files: Files
    store: Stored | None
    points: int


def prepare(sandbox: Sandbox, place: str, case: Case) -> Start:
    """Make the files that `case` starts from, and count its points in a run without a fault."""
    made = case.before
    if (place, made) not in _files_before:
        sandbox.load(place, USER_FILES)
        for command in made:
            sandbox.call(command)
        _files_before[place, made] = sandbox.files()
    files = _files_before[place, made]
    if place == "disk" or case == CASES["convert"][0]:
        sandbox.load(place, files)
        sandbox.call(case.command)
    sandbox.load(place, files)
    status, printed = sandbox.fork(case.command, counter := Fault())
    require(status == 0, f"{case.command} works without a fault: {printed}")
    return Start(files, graph_in(sandbox, files), counter.points)


def check(sandbox: Sandbox, case: Case, start: Start, finished: bool) -> None:
    """Raise `Violation` unless each output is whole: new, or also old if not `finished`."""
    files, output = sandbox.files(), case.command.rpartition("@")[2]
    theirs = {k: v for k, v in start.files.items() if not k.startswith("g.zarr/") and k != output}
    require(theirs.items() <= files.items(), "no file of the user's is touched")
    new = case.store and Stored(case.store, not case.command.startswith("convert"), case.cap)
    store = graph_in(sandbox, files)
    # A capped run saves a coloring of all vertices first.
    earlier = [start.store, Stored(case.store, True, None)] if case.cap else [start.store]
    require(store == new or (store in earlier and not finished), "the store is old or new")
    if case.table:
        colors = case.cap or COLORS[case.table]  # the clique loses the vertices beyond a cap
        best = colors, COLORS[case.table] - colors
        is_new = count_colors(files.get(output, b""), case.table) == best
        is_old = files.get(output) == start.files[output]
        require(is_new or (is_old and not finished), "the table is old or new")


def trial(seed: int, number: int) -> tuple[tuple[str, str, str], str | None]:
    """Run one trial. Return its place, command and kind of fault, and its failure or None."""
    sandbox, draw = _sandbox(), random.Random(f"{seed} {number}")
    place, verb, kind = kinds = _KINDS[number % len(_KINDS)]
    case = draw.choice([case for case in CASES[verb] if (place, case) in _starts])
    start, log = _starts[place, case], ""
    try:
        for _ in range(100):  # until the fault has struck: checkpoints make the points vary
            sandbox.load(place, start.files)
            # Workers run only while the input is read, in the first third of the points.
            points = start.points // 3 if kind == WORKER_KILL else start.points
            fault = Fault(kind, draw.randrange(points), draw)
            status, log = sandbox.fork(case.command, fault)
            if fault.struck and (kind != "torn scratch" or sandbox.tear(draw)):
                break
        else:
            raise Violation("the fault strikes")
        statuses = _STATUSES.get(kind, (-signal.SIGKILL,))
        require(status in statuses and "Traceback" not in log, f"a clear error, not {status}")
        check(sandbox, case, start, finished=status == 0)
        status, log = sandbox.fork(case.command)
        require(status == 0, "the same command then finishes")
        check(sandbox, case, start, finished=True)
        left = [*sandbox.files(), *read_tree(sandbox.cache)]
        left = [name for name in left if is_scratch(name) and not name.startswith("g.zarr/")]
        require(not left, f"no scratch is left: {left}")
    except Exception as error:
        reason = error if isinstance(error, Violation) else traceback.format_exc()
        return kinds, f"trial {number}, {kind} on {place} in '{case.command}': {reason}\n{log}"
    return kinds, None


# An export to a bucket is one request, and has no scratch.
_KINDS = [k for k in product(PLACES, CASES, FAULTS) if k != ("s3", "export", "torn scratch")]
_KINDS += [(place, "archives", WORKER_KILL) for place in PLACES]
# Workers that read a bucket are slow to start. Their trials come last, so a short soak omits them.
_KINDS.sort(key=lambda kinds: kinds[:2] == ("s3", "archives"))
# The exit statuses that each fault may cause. A command still succeeds if the failed write was not
# essential, or if the killed worker had finished its work.
_STATUSES = {"write error": (0, 2, 3, 75), WORKER_KILL: (0, 75)}
_files_before: dict[tuple[str, tuple[str, ...]], Files] = {}
_starts: dict[tuple[str, Case], Start] = {}
_sandboxes: dict[int, Sandbox] = {}


def _sandbox() -> Sandbox:
    """Return this process's sandbox. Each forked job makes its own on first use."""
    if os.getpid() not in _sandboxes:
        first = next(iter(_sandboxes.values()))
        _sandboxes[os.getpid()] = Sandbox(first.root.parent, first.verbose)
    return _sandboxes[os.getpid()]


def main() -> None:
    parser = argparse.ArgumentParser("soak", description=__doc__.partition("\n")[0])
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=1, help="trials at once")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", type=int, metavar="N", help="make only trial N")
    options = parser.parse_args()
    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        del os.environ[name]
    # An fsync is a point that can fail. It need not sync, since written data survives a kill.
    os.fsync = lambda _: sys.audit("soak.fsync")
    vars(budget).update(TINY)
    checkpoint.FLUSH_SECONDS = margin.CHECKPOINT_SECONDS = 0  # a checkpoint after every step
    numbers = range(options.faults) if options.only is None else [options.only]
    with tempfile.TemporaryDirectory(prefix="soak-") as root:
        sandbox = _sandboxes[os.getpid()] = Sandbox(Path(root))
        for place, verb in dict.fromkeys(kinds[:2] for kinds in _KINDS[: max(numbers) + 1]):
            for case in CASES[verb]:
                if place == "disk" or "--force" not in case.command:
                    _starts[place, case] = prepare(sandbox, place, case)
        sandbox.verbose = options.only is not None
        gc.freeze()
        with get_context("fork").Pool(options.jobs) as pool:
            outcomes = pool.starmap(trial, [(options.seed, n) for n in numbers], chunksize=1)
    for kinds, count in sorted(Counter(kinds for kinds, _ in outcomes).items()):
        print(f"{count:5}  {', '.join(kinds)}")
    failures = [failure for _, failure in outcomes if failure]
    print(*failures, f"{len(outcomes)} faults, {len(failures)} failures", sep="\n")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
