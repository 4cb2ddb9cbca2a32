"""Convert the same links between URLs from several formats, and compare the times.

The script writes its own data. Each conversion is a process of its own, the formats alternate, and
the best time of each counts. The status is 1 if a peak is over the budget, or else

    for `lines`, if JSON Lines takes over three times as long as TSV;
    for `documents`, if a link takes over 1.5 times as long as in a file with a tenth of them.
"""

import argparse
import json
import random
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from figures import Record
from measuring import COMMAND, required, run_script

MOST_AGAINST_TSV, MOST_GROWTH = 3.0, 1.5
DEGREE = 10


class Writer(NamedTuple):
    page: Callable[[str, list[str]], str]  # the text for a page and its links
    opening: str = ""
    gap: str = ""
    closing: str = ""


def each_link(template: str, gap: str = "") -> Callable[[str, list[str]], str]:
    return lambda page, links: gap.join(template % (page, link) for link in links)


LINES = {
    "TSV": Writer(each_link("%s\t%s\n")),
    "JSON Lines, a link to a line": Writer(
        each_link('{"source": "%s", "anchor": "Read more", "target": "%s"}\n')
    ),
    "JSON Lines, a page to a line": Writer(
        lambda page, links: json.dumps({"url": page, "status": 200, "links": links}) + "\n"
    ),
}
DOCUMENTS = {
    "JSON, an indented array of links": Writer(
        each_link('  {\n    "source": "%s",\n    "target": "%s"\n  }', ",\n"), "[\n", ",\n", "\n]\n"
    ),
    "JSON, an object of pages on one line": Writer(
        lambda page, links: f'"{page}": {json.dumps(links)}', "{", ", ", "}"
    ),
    "DOT": Writer(each_link('  "%s" -> "%s" [label="Read more"];\n'), "digraph {\n", "", "}\n"),
}


def crawl(links: int) -> Iterator[tuple[str, list[str]]]:
    """Each page has `DEGREE` links, most of them to pages near it."""
    rng, pages = random.Random(0), max(links // DEGREE, 2)

    def url(page: int) -> str:
        return f"https://site{page // 500}.example/articles/{page}"

    def step() -> int:
        return int(rng.random() * 400) - 200 if rng.random() < 0.8 else rng.randrange(pages)

    for page in range(pages):
        yield url(page), [url((page + step()) % pages) for _ in range(DEGREE)]


def write(path: Path, writer: Writer, links: int) -> Path:
    with path.open("w") as file:
        file.write(writer.opening)
        for at, page in enumerate(crawl(links)):
            file.write((writer.gap if at else "") + writer.page(*page))
        file.write(writer.closing)
    return path


def convert(path: Path, options: argparse.Namespace) -> Record:
    command = [*COMMAND, "convert", str(path), "-o", str(path.parent / "graph.zarr"), "--force"]
    command += ["--json", "--memory", f"{options.memory}MiB", "--threads", str(options.threads)]
    return required(path.name, command) | {"bytes": path.stat().st_size}


def compare(writers: dict[str, Writer], links: int, options: argparse.Namespace) -> Record:
    """The best run of each format."""
    with tempfile.TemporaryDirectory(dir=options.scratch) as folder:
        paths = {name: write(Path(folder, name), writer, links) for name, writer in writers.items()}
        rounds = [
            {name: convert(path, options) for name, path in paths.items()}
            for _ in range(options.repeats)
        ]
    runs = [run for found in rounds for run in found.values()]
    if len({(run["vertices"], run["edges"]) for run in runs}) > 1:
        sys.exit("the formats gave different graphs")
    if max(run["peak_bytes"] for run in runs) > options.memory << 20:
        sys.exit("a conversion went over its budget")
    return {name: min((r[name] for r in rounds), key=lambda run: run["seconds"]) for name in paths}


def show(best: Record, title: str, ratios: dict[str, float]) -> None:
    print(f"| Input | MB | Seconds | {title} | Processor seconds | Peak MiB |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, run in best.items():
        print(
            f"| {name} | {run['bytes'] / 1e6:,.0f} | {run['seconds']:.1f} | {ratios[name]:.2f}"
            f" | {run['cpu_seconds']:.1f} | {run['peak_bytes'] >> 20} |"
        )


def lines(options: argparse.Namespace) -> bool:
    best = compare(LINES, options.links, options)
    ratios = {name: run["seconds"] / best["TSV"]["seconds"] for name, run in best.items()}
    show(best, "Against TSV", ratios)
    return max(ratios.values()) <= MOST_AGAINST_TSV


def documents(options: argparse.Namespace) -> bool:
    small = compare(DOCUMENTS, options.links // 10, options)
    best = compare(DOCUMENTS, options.links, options)
    ratios = {name: best[name]["cpu_seconds"] / small[name]["cpu_seconds"] / 10 for name in best}
    show(best, "A link, against a tenth of them", ratios)
    return max(ratios.values()) <= MOST_GROWTH


def main() -> None:
    suites = {"lines": lines, "documents": documents}
    parser = argparse.ArgumentParser("formats_benchmark", description=__doc__)
    parser.add_argument("suite", nargs="?", choices=suites, default="lines")
    parser.add_argument("--links", type=int, default=10_000_000, help="default: %(default)s")
    parser.add_argument("--memory", type=int, default=512, help="MiB; default: %(default)s")
    parser.add_argument("--threads", type=int, default=2, help="default: %(default)s")
    parser.add_argument("--repeats", type=int, default=3, help="default: %(default)s")
    parser.add_argument("--scratch", type=Path, default=Path(), help="for the data; default: here")
    options = parser.parse_args()
    sys.exit(0 if suites[options.suite](options) else 1)


if __name__ == "__main__":
    run_script(main)
