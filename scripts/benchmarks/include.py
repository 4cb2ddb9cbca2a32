"""Time `convert --include` on a crawl of URLs against a plain `convert`.

One pattern keeps about half of the pages. The other keeps them all, which copies the most data.
The cases take turns, each in a new process, and the best time of each counts. A limit is missed if
a pattern makes `convert` take over 1.3 times as long.
"""

import sys
from argparse import ArgumentParser, Namespace

from scripts.benchmarks import arguments, inputs, measuring, tables

MAX_RATIO = 1.3  # the project's target
PLAIN = "none"
CASES = {
    PLAIN: [],
    "about half": ["--include", r"^https?://[^/]*[0-4]\.[^/]*/"],
    "all": ["--include", r"^https?://[^/]+/"],
}


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_url_crawl(parser)
    arguments.add_memory(parser)
    arguments.add_repeats(parser)


def run(options: Namespace) -> list[str]:
    crawl, store = inputs.url_crawl(options.crawl, options.scratch), options.scratch / "graph.zarr"
    samples = measuring.take_turns(
        CASES,
        lambda name: inputs.time_convert(crawl, store, options.memory, *CASES[name]),
        options.repeats,
    )
    tables.print_machine()
    titles = "Pattern", "Vertices", "Excluded", "Seconds", "Ratio", "Of processor time", "Peak MiB"
    tables.print_header(*titles)
    plain, missed = measuring.fastest(samples[PLAIN]), []
    for name, series in samples.items():
        best = measuring.fastest(series)
        counts = best["vertices"], best["excluded_vertices"]
        if sum(counts) != plain["vertices"]:
            sys.exit(f"benchmark: with the pattern for {name}, some vertices were not counted")
        ratio, cpu_ratio = (best[key] / plain[key] for key in ("seconds", "cpu_seconds"))
        peak = tables.mebibytes(best["peak_bytes"])
        tables.print_row(name, *counts, best["seconds"], ratio, cpu_ratio, peak)
        if ratio > MAX_RATIO:
            missed.append(f"the time of the pattern for {name}")
    return missed
