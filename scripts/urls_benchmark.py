"""Convert a crawl with each level of `--urls`, and compare the times with a plain `convert`.

The crawl is a TSV file with two URLs to a line, spelled as their labels, and no header. The script
writes two more from it. In one, each link within a site is relative, and each other has no scheme.
The other has the first lines only, with a user name in every URL, which compiled code leaves to
the library. Each conversion is a process of its own, they take turns, and the best time of each
counts. The status is 1 if a level takes longer than its limit, as a multiple of the plain time.
"""

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from figures import Record
from measuring import COMMAND, describe_machine, generate, read_through, required, run_script

GENERATED_URLS = 2_000_000
WARM_UP_LINES = 20_000


class Case(NamedTuple):
    links: str
    level: str
    against: str  # the links whose plain time is the measure
    limit: float = float("inf")


ABSOLUTE, RELATIVE, FIRST, HARD = "absolute", "relative", "first lines", "all for the library"
CASES = [
    Case(ABSOLUTE, "as-written", ABSOLUTE),
    Case(ABSOLUTE, "page", ABSOLUTE, limit=1.3),
    Case(ABSOLUTE, "host", ABSOLUTE, limit=1.0),
    Case(ABSOLUTE, "domain", ABSOLUTE),
    Case(RELATIVE, "page", ABSOLUTE),
    Case(FIRST, "as-written", FIRST),
    Case(HARD, "page", FIRST),
]


def rewrite(crawl: Path, file: Path, kind: str, lines: int | None) -> None:
    """Write the first `lines` of the crawl, or all, as links of this kind."""
    import pyarrow as pa
    import pyarrow.csv as csv

    reading = csv.ReadOptions(column_names=["source", "target"])
    parsing = csv.ParseOptions(delimiter="\t", quote_char=False)
    writing = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    left = sys.maxsize if lines is None else lines
    with file.open("wb") as output:
        for batch in csv.open_csv(crawl, reading, parsing):
            ends = respell(*batch.slice(0, min(left, len(batch))).columns, kind)
            csv.write_csv(pa.table(ends, names=batch.schema.names), output, writing)
            left -= len(batch)
            if left <= 0:
                break


def respell(sources: Any, targets: Any, kind: str) -> list[Any]:
    import pyarrow.compute as pc

    if kind == FIRST:
        return [sources, targets]
    if kind == HARD:
        return [
            pc.replace_substring(urls, "://", "://u@", max_replacements=1)
            for urls in (sources, targets)
        ]
    source, target = (pc.split_pattern(urls, "/", max_splits=3) for urls in (sources, targets))
    is_internal = pc.equal(pc.list_element(source, 2), pc.list_element(target, 2))
    host = pc.binary_join_element_wise("//", pc.list_element(target, 2), "")
    path = pc.list_element(target, 3)
    return [sources, pc.binary_join_element_wise(pc.if_else(is_internal, "", host), path, "/")]


def write_inputs(crawl: Path, folder: Path, lines: dict[str, int | None]) -> dict[str, Path]:
    """In another process, since the peak of those that are measured starts from our own size."""
    folder.mkdir()
    files = {kind: folder / f"{number}.tsv" for number, kind in enumerate(lines)}
    with ProcessPoolExecutor(1) as writer:
        for kind, file in files.items():
            writer.submit(rewrite, crawl, file, kind, lines[kind]).result()
    return files


def convert_all(files: dict[str, Path], folder: Path, memory: str) -> dict[Case, Record]:
    options = ["-o", str(folder / "graph.zarr"), "--force", "--json", "--memory", memory]
    runs = {}
    for case in CASES:
        read_through(file := files[case.links])
        command = [*COMMAND, "convert", str(file), "--urls", case.level, *options]
        runs[case] = required(f"{case.links}, {case.level}", command)
    return runs


def report(best: dict[Case, Record]) -> bool:
    """Print the table, and say whether the limits hold."""
    plain = {case.links: run for case, run in best.items() if case.level == "as-written"}
    print(describe_machine([]))
    print("| Links | Lines | `--urls` | Seconds | Ratio | Of processor time | Peak MiB |")
    print("|---|--:|---|--:|--:|--:|--:|")
    holds = True
    for case, run in best.items():
        base = plain[case.against]
        if case.level == "page" and run["edges"] != base["edges"]:
            sys.exit(f"benchmark: the {case.links} links gave another graph than the plain ones")
        ratio = run["seconds"] / base["seconds"]
        holds &= ratio <= case.limit
        print(
            f"| {case.links} | {run['lines']:,} | {case.level} | {run['seconds']:.1f} | {ratio:.2f}"
            f" | {run['cpu_seconds'] / base['cpu_seconds']:.2f} | {run['peak_bytes'] >> 20} |"
        )
    return holds


def main() -> None:
    parser = argparse.ArgumentParser("urls_benchmark", description=__doc__)
    parser.add_argument("crawl", type=Path, nargs="?", help="default: links between random URLs")
    parser.add_argument("--library-lines", type=int, default=3_000_000, help="default: %(default)s")
    parser.add_argument("--memory", default="512MiB", help="default: %(default)s")
    parser.add_argument("--repeats", type=int, default=3, help="default: %(default)s")
    parser.add_argument("--scratch", type=Path, default=Path(), help="for the data; default: here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.scratch) as name:
        folder = Path(name)
        crawl = options.crawl or generate("urls", GENERATED_URLS, folder / "crawl.tsv")
        few = dict.fromkeys((RELATIVE, FIRST, HARD), WARM_UP_LINES)
        small = write_inputs(crawl, folder / "small", few)
        convert_all(small | {ABSOLUTE: small[FIRST]}, folder, options.memory)  # to compile
        lines = {RELATIVE: None, FIRST: options.library_lines, HARD: options.library_lines}
        files = write_inputs(crawl, folder / "large", lines) | {ABSOLUTE: crawl}
        rounds = [convert_all(files, folder, options.memory) for _ in range(options.repeats)]
    best = {case: min((r[case] for r in rounds), key=lambda run: run["seconds"]) for case in CASES}
    if not report(best):
        sys.exit("benchmark: a level took longer than its limit")


if __name__ == "__main__":
    run_script(main)
