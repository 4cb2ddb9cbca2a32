"""Time `convert` on web archives, and check its graph and its memory.

The steps, of which --only picks some, and their limits:

    wat     WAT files (the links that Common Crawl extracts), against a bare loop that only parses
            them and counts the anchors: 1.5 times its time by host, and 3 times by page
    warc    WARC files, against such a loop: no slower than it
    graph   the graph of the WARC files equals the one that other libraries find
    large   records of 1 GiB fit the least budget that archives need, which is at most 321 MiB
    small   four times as many small archives take at most 4.8 times as long

The cases of a step take turns, each in a new process, and the table has the medians.
"""

import gzip
import re
import subprocess
import sys
import zlib
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

from fastcolor_ooc.base.sizes import MIB
from scripts.benchmarks import arguments, inputs, measuring, tables, warc_loops
from scripts.benchmarks.measuring import ROOT, Sample, call_command

MAX_RATIO_TO_WAT_LOOP = {"host": 1.5, "page": 3.0}  # the project's targets, by level of --urls
MAX_RATIO_TO_WARC_LOOP = 1.0
MAX_LEAST_BUDGET = 321  # MiB, which a release has promised to be enough
GROWTH = 4  # each folder of small archives has this many times the files of the one before
MAX_TIME_GROWTH = 1.2 * GROWTH  # linear, with a fifth more for noise


def record_head(url: str, length: int) -> bytes:
    return (
        f"WARC/1.1\r\nWARC-Type: response\r\nWARC-Target-URI: {url}\r\n"
        f"Content-Type: application/http\r\nContent-Length: {length}\r\n\r\n"
    ).encode()


def write_response(path: Path, headers: str, body: list[bytes]) -> Path:
    """Write an archive of one HTTP response and a small page after it, and return its `path`."""
    replies = [
        [f"HTTP/1.1 200 OK\r\n{headers}\r\n\r\n".encode(), *body],
        [b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<a href=/0>"],
    ]
    for number, reply in enumerate(replies):
        head = record_head(f"http://site.example/{number}", sum(map(len, reply)))
        with gzip.open(path, "ab", compresslevel=1) as member:
            member.writelines([head, *reply, b"\r\n\r\n"])
    return path


def write_large_records(folder: Path, mebibytes: int) -> dict[str, Path]:
    """Write two archives with a record of this size, and return their paths by description."""
    markup = (b"<p><a href=/next>Next</a> " + b"words " * 17) * (MIB // 128)
    packer = zlib.compressobj(1, wbits=31)
    page = [*(packer.compress(markup) for _ in range(mebibytes)), packer.flush()]
    return {
        f"A page that unpacks to {mebibytes:,} MiB": write_response(
            folder / "page.warc.gz", "Content-Type: text/html\r\nContent-Encoding: gzip", page
        ),
        f"A video of {mebibytes:,} MiB": write_response(
            folder / "video.warc.gz", "Content-Type: video/mp4", [bytes(MIB)] * mebibytes
        ),
    }


def write_small_archives(folder: Path, count: int) -> Path:
    """Write `count` archives, each of one page with 20 links, and return their new `folder`."""
    folder.mkdir()
    for number in range(count):
        links = "".join(f"<a href=/{(number * step) % count}>" for step in range(2, 22))
        reply = f"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n{links}".encode()
        record = record_head(f"http://site.example/{number}", len(reply)) + reply + b"\r\n\r\n"
        (folder / f"{number}.warc.gz").write_bytes(gzip.compress(record))
    return folder


def convert_command(source: Path, store: Path, memory: str, level: str = "page") -> list[str]:
    words = "convert", source, "-o", store, "--force", "--memory", memory, "--urls", level
    return measuring.our_command(*words)


def least_budget(archive: Path, store: Path) -> int:
    """Return the MiB that archives need, as `convert` names them when it refuses 256 MiB."""
    command = convert_command(archive, store, "256MiB")
    refusal = subprocess.run(command, capture_output=True, text=True)
    if not (named := re.search(r"use --memory (\d+)MiB", refusal.stdout)):
        sys.exit(f"benchmark: no budget is named in {refusal.stdout}")
    return int(named[1])


def side_by_side(commands: dict[str, list[str]], repeats: int) -> dict[str, Sample]:
    """Run the commands in turn, `repeats` times, and return the median costs of each."""

    def measure_case(name: str) -> Sample:
        sample = measuring.warm(measuring.measure_or_exit, name, commands[name])
        # The system knows only the peak of the largest process; `convert` adds its workers'.
        sample["peak_bytes"] = max(sample["peak_bytes"], sample.get("peak_memory_bytes", 0))
        return sample

    costs = "seconds", "cpu_seconds", "peak_bytes"
    return {
        name: series[0] | {key: measuring.median_of(series, key) for key in costs}
        for name, series in measuring.take_turns(commands, measure_case, repeats).items()
    }


def print_sample(name: str, sample: Sample, baseline: Sample | None = None) -> None:
    ratio = sample["seconds"] / baseline["seconds"] if baseline else ""
    if "edges" in sample:
        name += f": {sample['vertices']:,} vertices, {sample['edges']:,} edges"
    peak = tables.mebibytes(sample["peak_bytes"])
    tables.print_row(name, sample["seconds"], ratio, sample["cpu_seconds"], peak)


# Each step prints its rows of the table, and yields the limits that it has missed.


def wat_speed(options: Namespace) -> Iterator[str]:
    inputs.read_into_cache(options.wat)
    commands = {"bare": call_command(warc_loops.count_in_wat, options.wat)}
    for level in MAX_RATIO_TO_WAT_LOOP:
        store = options.scratch / "wat.zarr"
        commands[level] = convert_command(options.wat, store, options.memory, level)
    found = side_by_side(commands, options.repeats)
    print_sample("WAT, the bare loop", found["bare"])
    for level, limit in MAX_RATIO_TO_WAT_LOOP.items():
        print_sample(f"WAT, `--urls {level}`", found[level], found["bare"])
        if found[level]["seconds"] > limit * found["bare"]["seconds"]:
            yield f"the time of WAT files by {level}"


def warc_speed(options: Namespace) -> Iterator[str]:
    inputs.read_into_cache(options.warc)
    commands = {
        "bare": call_command(warc_loops.count_in_warc, options.warc),
        "convert": convert_command(options.warc, options.scratch / "warc.zarr", options.memory),
    }
    found = side_by_side(commands, options.repeats)
    print_sample("WARC, the bare loop", found["bare"])
    print_sample("WARC", found["convert"], found["bare"])
    if found["convert"]["seconds"] > MAX_RATIO_TO_WARC_LOOP * found["bare"]["seconds"]:
        yield "the time of WARC files"


def warc_graph(options: Namespace) -> Iterator[str]:
    store = options.scratch / "warc.zarr"
    if not store.exists():
        measuring.measure_or_exit("convert", convert_command(options.warc, store, options.memory))
    script = ROOT / "scripts/benchmarks/warc_peer.py"
    sample = measuring.measure([*measuring.python(), *map(str, (script, options.warc, store))])
    if "error" in sample:
        yield f"differences from the graph of warc_peer.py ({sample['error']})"
    else:
        print_sample("WARC, the same graph by `warc_peer.py`", sample)


def large_records(options: Namespace) -> Iterator[str]:
    store = options.scratch / "large.zarr"
    for name, archive in write_large_records(options.scratch, options.large).items():
        budget = least_budget(archive, store)
        sample = side_by_side({name: convert_command(archive, store, f"{budget}MiB")}, 1)[name]
        print_sample(f"{name}, with `--memory {budget}MiB`", sample)
        if budget > MAX_LEAST_BUDGET or sample["peak_bytes"] > budget * MIB:
            yield f"the memory for: {name}"


def small_archives(options: Namespace) -> Iterator[str]:
    commands, store = {}, options.scratch / "small.zarr"
    for count in (options.small, options.small * GROWTH, options.small * GROWTH**2):
        archives = write_small_archives(options.scratch / f"small-{count}", count)
        commands[f"{count:,} archives"] = convert_command(archives, store, options.memory)
    fewer = None
    for name, sample in side_by_side(commands, options.repeats).items():
        print_sample(name, sample, fewer)
        if fewer and sample["seconds"] > MAX_TIME_GROWTH * fewer["seconds"]:
            yield f"the time of {name}"
        fewer = sample


STEPS = {
    "wat": wat_speed,
    "warc": warc_speed,
    "graph": warc_graph,
    "large": large_records,
    "small": small_archives,
}


def add_arguments(parser: ArgumentParser) -> None:
    add, shown = parser.add_argument, arguments.SHOW_DEFAULT
    add("--wat", type=arguments.existing_folder, help="a folder of gzipped WAT files")
    add("--warc", type=arguments.existing_folder, help="a folder of gzipped WARC files")
    add("--only", nargs="+", choices=STEPS, help="default: all steps that have their input")
    add("--large", type=arguments.positive, default=1024, help=f"MiB in a large record; {shown}")
    add("--small", type=arguments.positive, default=1250, help=f"fewest small archives; {shown}")
    arguments.add_memory(parser)
    arguments.add_repeats(parser)


def run(options: Namespace) -> list[str]:
    needed = {"wat": options.wat, "warc": options.warc, "graph": options.warc}
    possible = [step for step in STEPS if needed.get(step, True)]
    if lacking := set(options.only or ()) - set(possible):
        options.error(f"give --wat or --warc for {', '.join(sorted(lacking))}")
    baselines = ["fastwarc", "msgspec", "selectolax"] if options.wat or options.warc else []
    tables.print_machine(*baselines, "turbohtml")
    tables.print_header("Work", "Seconds", "Ratio", "Processor seconds", "Peak MiB")
    return [missed for step in options.only or possible for missed in STEPS[step](options)]
