"""Time `convert` on the same generated links between URLs, written in several text formats.

The formats take turns, each in a new process, and the best time of each counts. A limit is missed
if a peak is over the budget, or

    for `lines`, if JSON Lines takes over three times as long as TSV;
    for `documents`, if a link takes over 1.5 times the processor time that it takes in a file a
    tenth of the size.
"""

import json
import random
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from scripts.benchmarks import arguments, measuring, tables
from scripts.benchmarks.measuring import Sample

MAX_RATIO_TO_TSV = 3.0  # the project's target
MAX_GROWTH = 1.5  # linear time gives 1 and quadratic time 10; the rest allows for noise
LINKS_PER_PAGE = 10


class TextFormat(NamedTuple):
    """The text of a file: `opening`, then the pages with `gap` between them, then `closing`."""

    page: Callable[[str, list[str]], str]  # returns the text for a page and its links
    opening: str = ""
    gap: str = ""
    closing: str = ""


def each_link(template: str, gap: str = "") -> Callable[[str, list[str]], str]:
    """Return a `TextFormat.page` that fills `template` with the page and each of its links."""
    return lambda page, links: gap.join(template % (page, link) for link in links)


LINES = {
    "TSV": TextFormat(each_link("%s\t%s\n")),
    "JSON Lines, a link to a line": TextFormat(
        each_link('{"source": "%s", "anchor": "Read more", "target": "%s"}\n')
    ),
    "JSON Lines, a page to a line": TextFormat(
        lambda page, links: json.dumps({"url": page, "status": 200, "links": links}) + "\n"
    ),
}
DOCUMENTS = {
    "JSON, an indented array of links": TextFormat(
        each_link('  {\n    "source": "%s",\n    "target": "%s"\n  }', ",\n"), "[\n", ",\n", "\n]\n"
    ),
    "JSON, an object of pages on one line": TextFormat(
        lambda page, links: f'"{page}": {json.dumps(links)}', "{", ", ", "}"
    ),
    "DOT": TextFormat(each_link('  "%s" -> "%s" [label="Read more"];\n'), "digraph {\n", "", "}\n"),
}


def crawl(links: int) -> Iterator[tuple[str, list[str]]]:
    """Yield each page's URL and the URLs that it links to. Most links go to pages nearby."""
    rng, pages = random.Random(0), max(links // LINKS_PER_PAGE, 2)

    def url(page: int) -> str:
        return f"https://site{page // 500}.example/articles/{page}"

    def step() -> int:
        return int(rng.random() * 400) - 200 if rng.random() < 0.8 else rng.randrange(pages)

    for page in range(pages):
        yield url(page), [url((page + step()) % pages) for _ in range(LINKS_PER_PAGE)]


def write(path: Path, text_format: TextFormat, links: int) -> Path:
    with path.open("w") as file:
        file.write(text_format.opening)
        for at, page in enumerate(crawl(links)):
            file.write((text_format.gap if at else "") + text_format.page(*page))
        file.write(text_format.closing)
    return path


def compare(
    formats: dict[str, TextFormat], links: int, options: Namespace
) -> tuple[dict[str, Sample], list[str]]:
    """Return the fastest sample of each format, and the limits on memory that were missed."""
    with tempfile.TemporaryDirectory(dir=options.scratch) as folder:
        files = {name: write(Path(folder, name), formats[name], links) for name in formats}
        output = "-o", Path(folder, "graph.zarr"), "--force"
        resources = "--memory", options.memory, "--threads", options.threads

        def convert(name: str) -> Sample:
            sample = measuring.warm(measuring.ours, "convert", files[name], *output, *resources)
            return sample | {"file_bytes": files[name].stat().st_size}

        samples = measuring.take_turns(files, convert, options.repeats)
    measuring.require_same_graph(samples)
    best = {name: measuring.fastest(series) for name, series in samples.items()}
    return best, measuring.over_budget(samples, options.memory)


def add_arguments(parser: ArgumentParser) -> None:
    add, shown = parser.add_argument, arguments.SHOW_DEFAULT
    add("suite", nargs="?", choices=["lines", "documents"], default="lines", help=shown)
    add("--links", type=arguments.positive, default=10_000_000, help=shown)
    arguments.add_memory(parser)
    arguments.add_threads(parser)
    arguments.add_repeats(parser)


def run(options: Namespace) -> list[str]:
    if options.suite == "lines":
        best, missed = compare(LINES, options.links, options)
        ratios = {name: best[name]["seconds"] / best["TSV"]["seconds"] for name in best}
        title, limit = "Against TSV", MAX_RATIO_TO_TSV
    else:
        small, missed_small = compare(DOCUMENTS, options.links // 10, options)
        best, missed = compare(DOCUMENTS, options.links, options)
        missed += missed_small
        ratios = {
            name: best[name]["cpu_seconds"] / small[name]["cpu_seconds"] / 10 for name in best
        }
        title, limit = "Time per link, against a tenth of the size", MAX_GROWTH
    tables.print_machine()
    tables.print_header("Input", "MB", "Seconds", title, "Processor seconds", "Peak MiB")
    for name, sample in best.items():
        megabytes, peak = round(sample["file_bytes"] / 1e6), tables.mebibytes(sample["peak_bytes"])
        tables.print_row(
            name, megabytes, sample["seconds"], ratios[name], sample["cpu_seconds"], peak
        )
    return missed + [f"the time of {name}" for name in ratios if ratios[name] > limit]
