"""What --balance and --stable add to `run`, and --by-color to `export`, as ratios side by side.

    python scripts/classes_benchmark.py STORE [--memory 512MiB] [--repeats 3] [--only stable]

The store is only read: each run gets a folder of links to its graph, beside it.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import median
from typing import Any

RATIOS = {  # each command, and the one that it is compared with
    "run --balance": "run",
    "run --fresh --stable -o s.parquet": "run --fresh -o s.parquet",  # which leaves the export
    "export --by-color -o c.parquet": "export -o c.parquet",
    "export --by-color -o c/": "export -o c.parquet",
    "export --by-color -o c.csv": "export -o c.csv",
}


def link_graph(store: Path, copy: Path) -> Path:
    copy.mkdir()
    for member in store.iterdir():
        if member.name != "result" and not member.name.startswith("."):
            (copy / member.name).symlink_to(member)
    return copy


def measure(command: str, store: Path, memory: str) -> tuple[float, float, dict[str, Any]]:
    """Seconds on the clock and of the processors, and the command's JSON."""
    arguments = [*command.split(), str(store), "--memory", memory, "--json", "--quiet"]
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
    text = subprocess.check_output(
        [sys.executable, "-m", "fastcolor_ooc", *arguments], cwd=store.parent
    )
    seconds, after = time.monotonic() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    return seconds, sum(after[:2]) - sum(before[:2]), json.loads(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("store", type=Path)
    parser.add_argument("--memory", default="512MiB")
    parser.add_argument("--repeats", type=int, default=3, help="after one round that compiles")
    parser.add_argument("--only", choices=["balance", "stable"], default="", help="one of the runs")
    options = parser.parse_args()
    pairs = [pair for pair in RATIOS.items() if options.only in pair[0]]
    source, times, results = options.store.resolve(), defaultdict(list), {}
    commands = dict.fromkeys(command for pair in pairs for command in reversed(pair))
    for _ in range(1 + options.repeats):
        with tempfile.TemporaryDirectory(dir=source.parent) as folder:
            for number, command in enumerate(commands):
                if command.startswith("run"):
                    store = link_graph(source, Path(folder, f"{number}.zarr"))
                *seconds, results[command] = measure(command, store, options.memory)
                times[command].append(seconds)
    print("| Command | Seconds | Without the option | Ratio | Ratio of processor time |")
    print("|---|--:|--:|--:|--:|")
    for command, plain in pairs:
        (wall, cpu), (plain_wall, plain_cpu) = (
            map(median, zip(*times[name][1:], strict=True)) for name in (command, plain)
        )
        ratios = f"{wall / plain_wall:.2f} | {cpu / plain_cpu:.2f}"
        print(f"| `{command}` | {wall:.2f} | {plain_wall:.2f} | {ratios} |")
    for command, result in results.items():
        if not command.startswith("run"):
            continue
        largest = max(result["class_sizes"]) * result["colors"] / result["vertices"]
        print(
            f"\n`{command}`: {result['colors']} colors, the largest class {largest:.4f} times the "
            f"mean, {result['passes']} passes, {result['peak_memory_bytes'] >> 20} MiB"
        )


if __name__ == "__main__":
    main()
