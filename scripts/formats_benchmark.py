"""Convert the same links between URLs from TSV and from JSON Lines, and compare the times.

The script writes its own data. Each conversion is a process of its own, the formats take turns,
and the best time of each counts. The status is 1 if JSON Lines takes over three times as long.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

LIMIT = 3.0
DEGREE = 10
TSV, LINKS, PAGES = "TSV", "JSON Lines, a link to a line", "JSON Lines, a page to a line"


def write_links(folder: Path, links: int) -> dict[str, Path]:
    """Each page has `DEGREE` links, most of them to pages near it."""
    rng, pages = np.random.default_rng(0), max(links // DEGREE, 2)
    urls = [f"https://site{page // 500}.example/articles/{page}" for page in range(pages)]
    paths = {
        TSV: folder / "links.tsv",
        LINKS: folder / "links.jsonl",
        PAGES: folder / "pages.jsonl",
    }
    with ExitStack() as stack:
        files = {name: stack.enter_context(path.open("w")) for name, path in paths.items()}
        near = rng.integers(-200, 200, (pages, DEGREE))
        steps = np.where(rng.random(near.shape) < 0.8, near, rng.integers(pages, size=near.shape))
        for page, url in enumerate(urls):
            targets = [urls[target] for target in ((page + steps[page]) % pages).tolist()]
            files[TSV].writelines(f"{url}\t{target}\n" for target in targets)
            files[LINKS].writelines(
                f'{{"source": "{url}", "anchor": "Read more", "target": "{target}"}}\n'
                for target in targets
            )
            files[PAGES].write(json.dumps({"url": url, "status": 200, "links": targets}) + "\n")
    return paths


def convert(path: Path, options: argparse.Namespace) -> tuple[float, float, dict[str, int]]:
    """Seconds by the wall clock, seconds of processor time, and what the command printed."""
    command = [sys.executable, "-m", "fastcolor_ooc", "convert", str(path), "--force", "--json"]
    command += ["-o", str(path.parent / "graph.zarr"), "--quiet"]
    command += ["--memory", options.memory, "--threads", str(options.threads)]
    start, before = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return time.perf_counter() - start, used, json.loads(printed)


def main() -> int:
    parser = argparse.ArgumentParser("formats_benchmark", description=__doc__)
    parser.add_argument("--links", type=int, default=10_000_000, help="default: %(default)s")
    parser.add_argument("--memory", default="512MiB", help="default: %(default)s")
    parser.add_argument("--threads", type=int, default=2, help="default: %(default)s")
    parser.add_argument("--repeats", type=int, default=3, help="default: %(default)s")
    parser.add_argument("--scratch", type=Path, default=Path(), help="for the data; default: here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.scratch) as folder:
        paths = write_links(Path(folder), options.links)
        sizes = {name: path.stat().st_size for name, path in paths.items()}
        turns = [
            {name: convert(path, options) for name, path in paths.items()}
            for _ in range(options.repeats)
        ]
    if len({(run[2]["vertices"], run[2]["edges"]) for turn in turns for run in turn.values()}) > 1:
        sys.exit("the formats gave different graphs")
    best = {name: min((turn[name] for turn in turns), key=lambda run: run[0]) for name in paths}
    print("| Input | MB | Seconds | Against TSV | Processor seconds | Peak MiB |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, (seconds, used, result) in best.items():
        print(
            f"| {name} | {sizes[name] / 1e6:,.0f} | {seconds:.1f} | {seconds / best[TSV][0]:.2f}"
            f" | {used:.1f} | {result['peak_memory_bytes'] >> 20} |"
        )
    return int(any(run[0] > LIMIT * best[TSV][0] for run in best.values()))


if __name__ == "__main__":
    sys.exit(main())
