"""Time each level of `convert --urls` against a plain `convert`.

The crawl's URLs must be absolute and already normalized, so that `--urls page` changes none of
them. Three more files are written from it:

    relative         links within a site are only a path, and the others have no scheme
    first lines      the first --library-lines lines
    all by library   those lines with a user name in every URL, which our compiled code leaves to
                     the slower URL library

The cases take turns, each in a new process, with its file in the page cache. The best time of each
counts. A limit is missed if `page` takes over 1.3 times as long as the plain `convert`, or if
`host` takes longer than it.
"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any, NamedTuple

from scripts.benchmarks import arguments, inputs, measuring, tables
from scripts.benchmarks.measuring import Sample


class Case(NamedTuple):
    links: str  # the name of the input file
    level: str  # the value of --urls
    against: str  # the name of the file whose plain conversion is the baseline
    limit: float = float("inf")  # the project's target for the ratio to the baseline


ABSOLUTE, RELATIVE, FIRST, BY_LIBRARY = "absolute", "relative", "first lines", "all by library"
CASES = [
    Case(ABSOLUTE, "as-written", ABSOLUTE),
    Case(ABSOLUTE, "page", ABSOLUTE, limit=1.3),
    Case(ABSOLUTE, "host", ABSOLUTE, limit=1.0),
    Case(ABSOLUTE, "domain", ABSOLUTE),
    Case(RELATIVE, "page", ABSOLUTE),
    Case(FIRST, "as-written", FIRST),
    Case(BY_LIBRARY, "page", FIRST),
]


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_url_crawl(parser)
    parser.add_argument(
        "--library-lines", type=arguments.positive, default=3_000_000, help=arguments.SHOW_DEFAULT
    )
    arguments.add_memory(parser)
    arguments.add_repeats(parser)


def run(options: Namespace) -> list[str]:
    files = {ABSOLUTE: inputs.url_crawl(options.crawl, options.scratch)}
    for kind in (RELATIVE, FIRST, BY_LIBRARY):
        files[kind] = options.scratch / f"{kind}.tsv"
        lines = None if kind == RELATIVE else options.library_lines
        measuring.call(rewrite, files[ABSOLUTE], files[kind], kind, lines)

    def convert(case: Case) -> Sample:
        store = options.scratch / "graph.zarr"
        return inputs.time_convert(files[case.links], store, options.memory, "--urls", case.level)

    samples = measuring.take_turns(CASES, convert, options.repeats)
    return report({case: measuring.fastest(series) for case, series in samples.items()})


def report(best: dict[Case, Sample]) -> list[str]:
    """Print the table, and return the limits that were missed."""
    plain = {case.links: sample for case, sample in best.items() if case.level == "as-written"}
    tables.print_machine()
    titles = "Links", "Lines", "`--urls`", "Seconds", "Ratio", "Of processor time", "Peak MiB"
    tables.print_header(*titles, text=["`--urls`"])
    missed = []
    for case, sample in best.items():
        base = plain[case.against]
        if case.level == "page" and sample["edges"] != base["edges"]:
            sys.exit(f"benchmark: `--urls page` changed the graph of the file '{case.links}'")
        ratio, cpu_ratio = (sample[key] / base[key] for key in ("seconds", "cpu_seconds"))
        costs = sample["seconds"], ratio, cpu_ratio, tables.mebibytes(sample["peak_bytes"])
        tables.print_row(case.links, sample["lines"], case.level, *costs)
        if ratio > case.limit:
            missed.append(f"the time of --urls {case.level}")
    return missed


def rewrite(crawl: str, file: str, kind: str, lines: int | None) -> None:
    """Write the first `lines` of the `crawl`, or all if None, to `file` with URLs of `kind`."""
    import pyarrow as pa
    import pyarrow.csv as csv

    reading = csv.ReadOptions(column_names=["source", "target"])
    parsing = csv.ParseOptions(delimiter="\t", quote_char=False)
    writing = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    left = sys.maxsize if lines is None else lines
    with Path(file).open("wb") as output:
        for batch in csv.open_csv(crawl, reading, parsing):
            ends = respell(*batch.slice(0, min(left, len(batch))).columns, kind)
            csv.write_csv(pa.table(ends, names=batch.schema.names), output, writing)
            left -= len(batch)
            if left <= 0:
                break


def respell(sources: Any, targets: Any, kind: str) -> list[Any]:
    """Return the Arrow arrays `sources` and `targets`, spelled as in the file named `kind`."""
    import pyarrow.compute as pc

    if kind == FIRST:
        return [sources, targets]
    if kind == BY_LIBRARY:
        return [
            pc.replace_substring(urls, "://", "://u@", max_replacements=1)
            for urls in (sources, targets)
        ]
    source, target = (pc.split_pattern(urls, "/", max_splits=3) for urls in (sources, targets))
    is_internal = pc.equal(pc.list_element(source, 2), pc.list_element(target, 2))
    host = pc.binary_join_element_wise("//", pc.list_element(target, 2), "")
    path = pc.list_element(target, 3)
    return [sources, pc.binary_join_element_wise(pc.if_else(is_internal, "", host), path, "/")]
