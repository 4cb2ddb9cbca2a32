"""Convert a crawl of URLs with `--include`, and compare the time with a plain `convert`.

One pattern keeps about half of the pages. The other keeps all, so that the most is copied. Each
conversion is a process of its own, they take turns, and the best time of each counts. The status
is 1 if a pattern takes longer than the limit, as a multiple of the plain time.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from figures import Record
from measuring import COMMAND, describe_machine, generate, read_through, required, run_script

GENERATED_URLS = 2_000_000
LIMIT = 1.3
PLAIN = "none"
CASES = {
    PLAIN: [],
    "about half": ["--include", r"^https?://[^/]*[0-4]\.[^/]*/"],
    "all": ["--include", r"^https?://[^/]+/"],
}


def convert_all(crawl: Path, folder: Path, memory: str) -> dict[str, Record]:
    store = ["-o", str(folder / "graph.zarr"), "--force", "--json", "--memory", memory]
    runs = {}
    for name, options in CASES.items():
        read_through(crawl)
        runs[name] = required(name, [*COMMAND, "convert", str(crawl), *store, *options])
    return runs


def report(best: dict[str, Record]) -> bool:
    """Print the table, and return whether the limit holds."""
    print(describe_machine([]))
    print("| Pattern | Vertices | Excluded | Seconds | Ratio | Of processor time | Peak MiB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    plain = best[PLAIN]
    for name, run in best.items():
        if run["vertices"] + run["excluded_vertices"] != plain["vertices"]:
            sys.exit(f"benchmark: the pattern for {name} lost count of some vertices")
        print(
            f"| {name} | {run['vertices']:,} | {run['excluded_vertices']:,} | {run['seconds']:.1f}"
            f" | {run['seconds'] / plain['seconds']:.2f}"
            f" | {run['cpu_seconds'] / plain['cpu_seconds']:.2f} | {run['peak_bytes'] >> 20} |"
        )
    return all(run["seconds"] <= LIMIT * plain["seconds"] for run in best.values())


def main() -> None:
    parser = argparse.ArgumentParser("include_benchmark", description=__doc__)
    parser.add_argument("crawl", type=Path, nargs="?", help="default: links between random URLs")
    parser.add_argument("--memory", default="512MiB", help="default: %(default)s")
    parser.add_argument("--repeats", type=int, default=3, help="default: %(default)s")
    parser.add_argument("--scratch", type=Path, default=Path(), help="for the data; default: here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.scratch) as name:
        folder = Path(name)
        crawl = options.crawl or generate("urls", GENERATED_URLS, folder / "crawl.tsv")
        rounds = [convert_all(crawl, folder, options.memory) for _ in range(options.repeats)]
    best = {case: min((r[case] for r in rounds), key=lambda run: run["seconds"]) for case in CASES}
    if not report(best):
        sys.exit(f"benchmark: --include took over {LIMIT} times as long as a plain convert")


if __name__ == "__main__":
    run_script(main)
