"""Time adding 2% of a crawl to a store of the rest, and joining the stores of many nights.

Both are compared with converting the whole crawl. Each night is made of pieces from all over the
edge file, so the scratch folder needs room for a copy of that file. The cases take turns, and the
table has the median times. The benchmark fails if a store differs from that of the whole crawl.
A limit is missed if a peak is over the budget, or if adding takes over 35% of the time of
converting the whole.
"""

import json
import shutil
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from scripts.benchmarks import arguments, inputs, measuring, tables
from scripts.benchmarks.measuring import Sample, median_of

MAX_SHARE_OF_ADDING = 0.35  # the project's target
TONIGHT_ONE_IN = 50  # pieces, which makes 2%
PIECES = 3_000  # enough that every night gets links from all parts of the crawl
WHOLE, ADD, JOIN = "Convert it all", "Add 2% to a store of the rest", "Join the nights' stores"


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("edges", type=arguments.existing, help="a plain edge list without a header")
    described = f"how many stores to join; {arguments.SHOW_DEFAULT}"
    add("--nights", type=arguments.positive, default=30, help=described)
    arguments.add_memory(parser)
    arguments.add_repeats(parser)


def run(options: Namespace) -> list[str]:
    samples = measure_all(options)
    tables.print_machine()
    edges, new = samples[WHOLE][0]["edges"], samples[ADD][0]["new_edges"]
    print(f"{edges:,} edges, {new:,} of them new; {options.nights} nights.\n")
    tables.print_header("Command", "Seconds", "Share", "Share of processor time", "Peak MiB")
    for name, series in samples.items():
        shares = [
            f"{median_of(series, key) / median_of(samples[WHOLE], key):.0%}"
            for key in ("seconds", "cpu_seconds")
        ]
        peak = tables.mebibytes(measuring.largest_peak(series))
        tables.print_row(name, median_of(series), *shares, peak)
    missed = measuring.over_budget(samples, options.memory)
    if median_of(samples[ADD]) > MAX_SHARE_OF_ADDING * median_of(samples[WHOLE]):
        missed.append("the time of adding")
    return missed


def measure_all(options: Namespace) -> dict[str, list[Sample]]:
    folder, memory = options.scratch, options.memory
    nights = [folder / f"{night}.tsv" for night in range(options.nights)]
    distribute(options.edges, nights)
    stores = [replace_with_store(night, memory) for night in nights]
    rest, tonight = folder / "rest.tsv", folder / "tonight.tsv"
    distribute(options.edges, [tonight] + [rest] * (TONIGHT_ONE_IN - 1))
    last_night = replace_with_store(rest, memory)
    outputs = {WHOLE: folder / "whole.zarr", ADD: folder / "grown.zarr", JOIN: folder / "all.zarr"}
    sources = {WHOLE: [options.edges], ADD: [outputs[ADD], tonight], JOIN: stores}

    def measure_case(name: str) -> Sample:
        if name == ADD:
            shutil.rmtree(outputs[ADD], ignore_errors=True)
            shutil.copytree(last_night, outputs[ADD])
        if name != JOIN:
            inputs.read_into_cache(sources[name][-1])
        sample = convert(sources[name], outputs[name], memory)
        if array_metadata(outputs[name]) != array_metadata(outputs[WHOLE]):
            sys.exit(f"benchmark: '{name}' gave another store than '{WHOLE}'")
        return sample

    return measuring.take_turns(
        sources, lambda name: measuring.warm(measure_case, name), options.repeats
    )


def distribute(edges: Path, files: list[Path]) -> None:
    """Cut `edges` into pieces of whole lines, and append them to each of `files` in turn."""
    size, turn = edges.stat().st_size // PIECES + 1, 0
    with edges.open("rb") as text:
        while piece := text.read(size) + text.readline():
            with files[turn % len(files)].open("ab") as file:
                file.write(piece)
            turn += 1


def convert(sources: list[Path], store: Path, memory: str) -> Sample:
    return measuring.ours("convert", *sources, "-o", store, "--force", "--memory", memory)


def replace_with_store(text: Path, memory: str) -> Path:
    """Convert the edge file `text`, delete it, and return the store."""
    store = text.with_suffix(".zarr")
    convert([text], store, memory)
    text.unlink()
    return store


def array_metadata(store: Path) -> dict[Path, Any]:
    """Return the metadata of the store's arrays, which includes the checksums of their chunks."""
    return {
        file.relative_to(store): json.loads(file.read_text())
        for file in store.glob("*/**/zarr.json")
    }
