"""Convert a crawl of URLs beside Polars, and beside the same links in other containers.

The crawl is a TSV file with two URLs to a line, and no header. The script writes it again as one
gzip file, one zstd file, quoted CSV and Parquet, unless `--plain` is given. Each conversion is a
process of its own, on a file that has just been read into the page cache. They take turns, and
a ratio is the median of those within each turn.
"""

import argparse
import gzip
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from figures import Record
from measuring import COMMAND, HERE, describe_machine, generate, read_through, required, run_script

GENERATED_URLS = 2_000_000
PEER = [sys.executable, str(HERE / "peers.py")]
PLAIN, POLARS = "convert, plain text", "Polars"
FILES = {"gzip": "l.tsv.gz", "zstd": "l.tsv.zst", "quoted CSV": "l.csv", "Parquet": "l.parquet"}
COMPRESSED = ("gzip", "zstd")


def rewrite(crawl: Path, kind: str, file: Path) -> None:
    import pyarrow as pa
    import pyarrow.csv as csv
    import pyarrow.parquet as pq

    if kind in COMPRESSED:
        from fastcolor_ooc.converters.containers.compression import zstd

        pack = partial(gzip.open, compresslevel=6) if kind == "gzip" else zstd.open
        with crawl.open("rb") as text, pack(file, "wb") as packed:
            shutil.copyfileobj(text, packed, 2**20)
        return
    reading = csv.ReadOptions(column_names=["source", "target"], block_size=2**27)
    batches = csv.open_csv(crawl, reading, csv.ParseOptions(delimiter="\t", quote_char=False))
    writer_of = pq.ParquetWriter if kind == "Parquet" else csv.CSVWriter  # which quotes all text
    with writer_of(file, batches.schema) as writer:
        for batch in batches:
            writer.write_table(pa.table(batch))


class Work(NamedTuple):
    program: list[str]
    file: Path
    options: list[str]


def commands(crawl: Path, kinds: list[str], folder: Path, memory: str) -> dict[str, Work]:
    """Write the other files, in another process: the peak of a child starts from our own size."""
    options = ["-o", str(folder / "graph.zarr"), "--force", "--json", "--memory", memory]
    found = {
        PLAIN: Work([*COMMAND, "convert"], crawl, options),
        POLARS: Work([*PEER, "polars"], crawl, [str(folder)]),
    }
    for kind in kinds:
        file = folder / FILES[kind]
        with ProcessPoolExecutor(1) as writer:
            writer.submit(rewrite, crawl, kind, file).result()
        found[f"convert, {kind}"] = Work([*COMMAND, "convert"], file, options)
        if kind in COMPRESSED:
            found[f"only unpacking {kind}"] = Work([*PEER, "unpack"], file, [str(folder)])
    return found


def measure_warm(name: str, work: Work) -> Record:
    read_through(work.file)
    command = [*work.program, str(work.file), *work.options]
    sample = required(name, command)
    return required(name, command) if sample["compiled"] else sample


def report(samples: dict[str, list[Record]]) -> None:
    graphs = {
        (run["vertices"], run["edges"]) for r in samples.values() for run in r if "edges" in run
    }
    if len(graphs) != 1:
        sys.exit(f"benchmark: the containers gave different graphs: {graphs}")
    plain = [run["seconds"] for run in samples[PLAIN]]
    print(describe_machine(["polars"]))
    print("| Work | Seconds | Against plain text | Range | Processor seconds | Peak MiB |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, runs in samples.items():
        seconds, busy = (median(run[key] for run in runs) for key in ("seconds", "cpu_seconds"))
        ratios = [run["seconds"] / own for run, own in zip(runs, plain, strict=True)]
        against = f"{median(ratios):.2f} | {min(ratios):.2f} to {max(ratios):.2f}"
        peak = max(run["peak_bytes"] for run in runs) >> 20
        print(f"| {name} | {seconds:.1f} | {against} | {busy:.1f} | {peak:,} |")


def main() -> None:
    parser = argparse.ArgumentParser("crawl_benchmark", description=__doc__)
    parser.add_argument("crawl", type=Path, nargs="?", help="default: links between random URLs")
    parser.add_argument("--plain", action="store_true", help="leave out the other containers")
    parser.add_argument("--memory", default="512MiB", help="default: %(default)s")
    parser.add_argument("--repeats", type=int, default=3, help="default: %(default)s")
    parser.add_argument("--scratch", type=Path, default=Path(), help="for the data; default: here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.scratch) as name:
        folder = Path(name)
        crawl = options.crawl or generate("urls", GENERATED_URLS, folder / "crawl.tsv")
        work = commands(crawl, [] if options.plain else list(FILES), folder, options.memory)
        rounds = [
            {name: measure_warm(name, case) for name, case in work.items()}
            for _ in range(options.repeats)
        ]
    report({name: [samples[name] for samples in rounds] for name in work})


if __name__ == "__main__":
    run_script(main)
