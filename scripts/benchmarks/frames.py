"""Time `convert` on the same generated rows from a Parquet file and from a DuckDB query of it.

The inputs take turns, each in a new process that calls the Python function, and the best time of
each counts. A limit is missed if the query takes over 1.5 times as long as the file, or if its peak
exceeds the budget plus DuckDB's own memory. DuckDB's own memory is the peak of a process that only
streams the query's rows, less the peak of one that only imports pyarrow.
"""

import dataclasses
from argparse import ArgumentParser, Namespace
from importlib import import_module
from typing import Any

import fastcolor_ooc
from fastcolor_ooc.base.sizes import parse_size
from scripts.benchmarks import arguments, measuring, tables
from scripts.benchmarks.measuring import Sample

MAX_RATIO_TO_FILE = 1.5  # the project's target
LINKS_PER_PAGE = 10
FILE, QUERY, LAZY_FRAME, DATASET = "Parquet", "DuckDB", "Polars LazyFrame", "pyarrow dataset"


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--rows", type=arguments.positive, default=100_000_000, help=arguments.SHOW_DEFAULT)
    add("--text", action="store_true", help="label the pages by URLs, not by numbers")
    add("--all", action="store_true", help="also time Polars and a pyarrow dataset")
    arguments.add_memory(parser)
    arguments.add_threads(parser)
    arguments.add_repeats(parser)


def run(options: Namespace) -> list[str]:
    file, store = options.scratch / "links.parquet", options.scratch / "graph.zarr"
    measuring.call(write_links, file, options.rows, options.text)
    idle, streamed = measuring.call(import_pyarrow), measuring.call(stream_query, file)
    samples = measuring.take_turns(
        [FILE, QUERY, LAZY_FRAME, DATASET] if options.all else [FILE, QUERY],
        lambda kind: measuring.call(convert, kind, file, store, options.memory, options.threads),
        options.repeats,
    )
    measuring.require_same_graph(samples)

    best = {kind: measuring.fastest(series) for kind, series in samples.items()}
    ratios = {kind: best[kind]["seconds"] / best[FILE]["seconds"] for kind in best}
    tables.print_machine("duckdb")
    tables.print_header("Input", "Seconds", "Against Parquet", "Processor seconds", "Peak MiB")
    for kind, sample in best.items():
        peak = tables.mebibytes(measuring.largest_peak(samples[kind]))
        tables.print_row(kind, sample["seconds"], ratios[kind], sample["cpu_seconds"], peak)
    duckdb_bytes = streamed["peak_bytes"] - idle["peak_bytes"]
    print(
        f"\nDuckDB alone streams the rows in {streamed['seconds']:.1f} s "
        f"and {tables.mebibytes(duckdb_bytes)} MiB."
    )
    missed = []
    if ratios[QUERY] > MAX_RATIO_TO_FILE:
        missed.append("the time of the query")
    allowed = parse_size(options.memory, "--memory") + duckdb_bytes
    if measuring.largest_peak(samples[QUERY]) > allowed:
        missed.append("the memory of the query")
    return missed


def write_links(file: str, rows: int, as_urls: bool) -> None:
    """Write `rows` links as Parquet. Four in five go to a page nearby, as in a crawl."""
    import duckdb

    prefix = "'https://site.example/page/' ||" if as_urls else ""
    pages, page = max(rows // LINKS_PER_PAGE, 1), f"(i // {LINKS_PER_PAGE})"
    duckdb.sql(f"""COPY (
        SELECT {prefix} {page} AS source, {prefix} if(
            hash(i) % 5 = 0, hash(i, 1) % {pages}, ({page} + hash(i, 2) % 400) % {pages}
        )::BIGINT AS target
        FROM range({rows}) links(i)
    ) TO {file!r} (FORMAT parquet)""")


def open_links(kind: str, file: str) -> Any:
    """Return the Parquet `file` as an input for `convert`, of the given `kind`."""
    if kind == QUERY:
        duckdb = import_module("duckdb")
        duckdb.sql("SET enable_progress_bar = false")
        return duckdb.sql(f"SELECT source, target FROM {file!r}")
    if kind == LAZY_FRAME:
        return import_module("polars").scan_parquet(file)
    if kind == DATASET:
        return import_module("pyarrow.dataset").dataset(file)
    return file


def convert(kind: str, file: str, store: str, memory: str, threads: int) -> Sample:
    links = open_links(kind, file)
    result = fastcolor_ooc.convert(links, store, force=True, memory=memory, threads=threads)
    return dataclasses.asdict(result)


def import_pyarrow() -> None:
    import_module("pyarrow")


def stream_query(file: str) -> None:
    """Fetch all rows of the DuckDB query, and discard them."""
    import pyarrow

    for _ in pyarrow.RecordBatchReader.from_stream(open_links(QUERY, file)):
        pass
