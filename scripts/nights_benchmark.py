"""Add 2% of a crawl to a store of the rest, and join thirty stores, beside converting it all.

    python scripts/nights_benchmark.py EDGES [--memory 512MiB] [--repeats 3]

EDGES is a plain edge list without a header. A night is made of pieces from all over it. The nights
are written beside it, so as much disk again is needed. The status is 1 if a store differs from that
of the whole, a command exceeds the budget, or adding takes over 35% of the time of converting.
"""

import argparse
import json
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median

from figures import Record
from measuring import COMMAND, read_through, required, run_script

from fastcolor_ooc.base.sizes import parse_size

LIMIT = 0.35
NIGHTS = 30
TONIGHT = 50  # one piece in so many
PIECES = 3_000
WHOLE, ADD, JOIN = "Convert it all", "Add 2% to a store of the rest", f"Join {NIGHTS} stores"


def deal(edges: Path, files: list[Path]) -> None:
    """Append pieces of whole lines to each of the `files` in turn."""
    size, turn = edges.stat().st_size // PIECES + 1, 0
    with edges.open("rb") as text:
        while piece := text.read(size) + text.readline():
            with files[turn % len(files)].open("ab") as file:
                file.write(piece)
            turn += 1


def convert(inputs: list[Path], store: Path, memory: str) -> Record:
    options = ["-o", str(store), "--force", "--memory", memory, "--json"]
    return required(store.name, [*COMMAND, "convert", *map(str, inputs), *options])


def make_store(text: Path, memory: str) -> Path:
    convert([text], store := text.with_suffix(".zarr"), memory)
    text.unlink()
    return store


def digests(store: Path) -> dict[Path, str]:
    """The metadata of each array lists those of its chunks."""
    return {
        file.relative_to(store): json.loads(file.read_text())
        for file in store.glob("*/**/zarr.json")
    }


def measure_all(edges: Path, folder: Path, memory: str, repeats: int) -> dict[str, list[Record]]:
    nights = [folder / f"{night}.tsv" for night in range(NIGHTS)]
    deal(edges, nights)
    stores = [make_store(night, memory) for night in nights]
    rest, tonight = folder / "rest.tsv", folder / "tonight.tsv"
    deal(edges, [tonight] + [rest] * (TONIGHT - 1))
    last_night = make_store(rest, memory)
    convert([stores[0], tonight], folder / "warm-up.zarr", memory)  # it compiles

    samples: dict[str, list[Record]] = {WHOLE: [], ADD: [], JOIN: []}
    whole, grown, joined = (folder / f"{name}.zarr" for name in ("whole", "grown", "joined"))
    for _ in range(repeats):
        read_through(edges)
        samples[WHOLE].append(convert([edges], whole, memory))
        shutil.copytree(last_night, grown)
        read_through(tonight)
        samples[ADD].append(convert([grown, tonight], grown, memory))
        samples[JOIN].append(convert(stores, joined, memory))
        if not digests(whole) == digests(grown) == digests(joined):
            sys.exit("benchmark: the stores differ")
        shutil.rmtree(grown)
    return samples


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("edges", type=Path)
    parser.add_argument("--memory", default="512MiB")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.edges.resolve().parent) as folder:
        samples = measure_all(options.edges, Path(folder), options.memory, options.repeats)

    def typical(name: str, key: str) -> float:
        return float(median(sample[key] for sample in samples[name]))

    peaks = {name: max(sample["peak_bytes"] for sample in samples[name]) for name in samples}
    print(f"{samples[WHOLE][0]['edges']:,} edges, {samples[ADD][0]['new_edges']:,} of them new\n")
    print("| Command | Seconds | Share | Share of processor time | Peak |\n|---|--:|--:|--:|--:|")
    for name, peak in peaks.items():
        wall, cpu = (typical(name, key) / typical(WHOLE, key) for key in ("seconds", "cpu_seconds"))
        seconds = typical(name, "seconds")
        print(f"| {name} | {seconds:.1f} | {wall:.0%} | {cpu:.0%} | {peak >> 20} MiB |")
    is_slow = typical(ADD, "seconds") > LIMIT * typical(WHOLE, "seconds")
    sys.exit(is_slow or max(peaks.values()) > parse_size(options.memory, "--memory"))


if __name__ == "__main__":
    run_script(main)
