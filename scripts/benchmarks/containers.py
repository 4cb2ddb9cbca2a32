"""Time `convert` on a crawl of URLs, beside Polars and beside the same links in other files.

The crawl is written again as one gzip file, one zstd file, quoted CSV and Parquet, unless --plain
is given. The cases take turns, each in a new process, with its file in the page cache. A time is
the median of the turns, and a ratio is the median of the ratios within each turn.
"""

import gzip
import shutil
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from scripts.benchmarks import arguments, inputs, measuring, peer_jobs, tables
from scripts.benchmarks.measuring import Sample

PLAIN = "convert, plain text"
FILES = {"gzip": "l.tsv.gz", "zstd": "l.tsv.zst", "quoted CSV": "l.csv", "Parquet": "l.parquet"}
COMPRESSED = ("gzip", "zstd")


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_url_crawl(parser)
    parser.add_argument("--plain", action="store_true", help="time only plain text and Polars")
    arguments.add_memory(parser)
    arguments.add_repeats(parser)


def run(options: Namespace) -> list[str]:
    cases = prepare_cases(options)
    samples = measuring.take_turns(cases, lambda name: cases[name](), options.repeats)
    measuring.require_same_graph(samples)
    tables.print_machine("polars")
    titles = "Work", "Seconds", "Against plain text", "Range", "Processor seconds", "Peak MiB"
    tables.print_header(*titles)
    for name, series in samples.items():
        ratios = measuring.ratios_by_turn(series, samples[PLAIN])
        tables.print_row(
            name,
            measuring.median_of(series),
            median(ratios),
            tables.value_range(ratios),
            measuring.median_of(series, "cpu_seconds"),
            tables.mebibytes(measuring.largest_peak(series)),
        )
    return []


def prepare_cases(options: Namespace) -> dict[str, Callable[[], Sample]]:
    """Write the input files, and return a function that measures each case, by the case's name."""
    crawl = inputs.url_crawl(options.crawl, options.scratch)
    store = options.scratch / "graph.zarr"
    convert = partial(inputs.time_convert, store=store, memory=options.memory)
    cases: dict[str, Callable[[], Sample]] = {
        PLAIN: partial(convert, crawl),
        "Polars": partial(time_peer, peer_jobs.polars, crawl),
    }
    for kind in () if options.plain else FILES:
        file = options.scratch / FILES[kind]
        measuring.call(compress if kind in COMPRESSED else write_table, crawl, kind, file)
        cases[f"convert, {kind}"] = partial(convert, file)
        if kind in COMPRESSED:
            cases[f"only unpacking {kind}"] = partial(time_peer, peer_jobs.unpack, file)
    return cases


def time_peer(job: Callable[[str], object], file: Path) -> Sample:
    inputs.read_into_cache(file)
    return measuring.call(job, file)


def compress(crawl: str, kind: str, file: str) -> None:
    """Write the `crawl` to `file` as gzip or zstd, at the default level of the usual tool."""
    from fastcolor_ooc.converters.containers.compression import zstd

    open_packed = partial(gzip.open, compresslevel=6) if kind == "gzip" else zstd.open
    with Path(crawl).open("rb") as text, open_packed(file, "wb") as packed:
        shutil.copyfileobj(text, packed, 2**20)


def write_table(crawl: str, kind: str, file: str) -> None:
    """Write the `crawl` to `file` as Parquet, or as CSV with every URL in quotes."""
    import pyarrow as pa
    import pyarrow.csv as csv
    import pyarrow.parquet as pq

    # Each block becomes a row group, so small blocks would give an untypical Parquet file.
    reading = csv.ReadOptions(column_names=["source", "target"], block_size=2**27)
    batches = csv.open_csv(crawl, reading, csv.ParseOptions(delimiter="\t", quote_char=False))
    open_writer = pq.ParquetWriter if kind == "Parquet" else csv.CSVWriter
    with open_writer(file, batches.schema) as writer:
        for batch in batches:
            writer.write_table(pa.table(batch))
