"""Convert the same rows from a Parquet file, and from a DuckDB query of that file.

The script writes its own data. Each conversion is a process of its own, they take turns, and the
best time of each counts. The query may exceed the budget by what it takes when its rows go nowhere,
beyond the interpreter and pyarrow. The status is 1 if it takes more, or 1.5 times the file's time.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from figures import Record
from measuring import required, run_script

from fastcolor_ooc.base.sizes import MIB, parse_size

LIMIT = 1.5
DEGREE = 10

# Most links go to a page nearby, as in a crawl.
WRITE = """
import duckdb
duckdb.sql('''COPY (
    SELECT {prefix} (i // {degree}) AS source, {prefix} if(
        hash(i) % 5 = 0, hash(i, 1) % {pages}, (i // {degree} + hash(i, 2) % 400) % {pages}
    )::BIGINT AS target
    FROM range({rows}) links(i)
) TO {file!r} (FORMAT parquet)''')
"""
CONVERT = """
import dataclasses, json, fastcolor_ooc
{given}
result = fastcolor_ooc.convert(
    links, {store!r}, force=True, memory={memory!r}, threads={threads}
)
print(json.dumps(dataclasses.asdict(result)))
"""
DRAIN = """
import pyarrow
{given}
for batch in pyarrow.RecordBatchReader.from_stream(links):
    pass
"""
DUCKDB = """
import duckdb
duckdb.sql("SET enable_progress_bar = false")
links = duckdb.sql("SELECT source, target FROM {file!r}")
"""
FILE, QUERY = "Parquet", "DuckDB"
INPUTS = {
    FILE: "links = {file!r}",
    QUERY: DUCKDB,
    "Polars LazyFrame": "import polars; links = polars.scan_parquet({file!r})",
    "pyarrow dataset": "import pyarrow.dataset; links = pyarrow.dataset.dataset({file!r})",
}


def python(name: str, code: str) -> Record:
    return required(name, [sys.executable, "-Pc", code])


def write_links(file: str, rows: int, text: bool) -> None:
    prefix = "'https://site.example/page/' ||" if text else ""
    pages = max(rows // DEGREE, 1)
    python("writing", WRITE.format(file=file, rows=rows, prefix=prefix, degree=DEGREE, pages=pages))


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("frames_benchmark", description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000_000, help="default: %(default)s")
    parser.add_argument("--text", action="store_true", help="label the pages by URLs")
    parser.add_argument("--all", action="store_true", help="also Polars and a pyarrow dataset")
    parser.add_argument("--memory", default="512MiB", help="default: %(default)s")
    parser.add_argument("--threads", type=int, default=2, help="default: %(default)s")
    parser.add_argument("--repeats", type=int, default=3, help="default: %(default)s")
    parser.add_argument("--scratch", type=Path, default=Path(), help="for the data; default: here")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    runs: dict[str, list[Record]] = {
        name: [] for name in (INPUTS if options.all else (FILE, QUERY))
    }
    with tempfile.TemporaryDirectory(dir=options.scratch) as folder:
        file, store = f"{folder}/links.parquet", f"{folder}/graph.zarr"
        write_links(file, options.rows, options.text)
        idle = python("pyarrow alone", "import pyarrow")
        drained = python("draining", DRAIN.format(given=INPUTS[QUERY].format(file=file)))
        for _ in range(options.repeats):
            for name, samples in runs.items():
                given = INPUTS[name].format(file=file)
                code = CONVERT.format(given=given, store=store, **vars(options))
                samples.append(python(name, code))
    if len({(run["vertices"], run["edges"]) for samples in runs.values() for run in samples}) > 1:
        sys.exit("the inputs gave different graphs")

    best = {name: min(samples, key=lambda run: run["seconds"]) for name, samples in runs.items()}
    peaks = {name: max(run["peak_bytes"] for run in samples) for name, samples in runs.items()}
    ratios = {name: run["seconds"] / best[FILE]["seconds"] for name, run in best.items()}
    print("| Input | Seconds | Against Parquet | Processor seconds | Peak MiB |")
    print("|---|--:|--:|--:|--:|")
    for name, run in best.items():
        print(
            f"| {name} | {run['seconds']:.1f} | {ratios[name]:.2f} | {run['cpu_seconds']:.1f}"
            f" | {peaks[name] // MIB} |"
        )
    own = drained["peak_bytes"] - idle["peak_bytes"]
    print(f"\nDuckDB alone streams the rows in {drained['seconds']:.1f} s and {own // MIB} MiB.")
    is_within = peaks[QUERY] <= parse_size(options.memory, "--memory") + own
    sys.exit(0 if is_within and ratios[QUERY] <= LIMIT else 1)


if __name__ == "__main__":
    run_script(main)
