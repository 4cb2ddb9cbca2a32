"""Convert web archives beside bare loops that only parse them and collect the anchors.

    python scripts/warc_benchmark.py --wat wat/ --warc crawl/

Each folder holds gzipped archives. The script also converts records of 1 GiB under the least budget
that archives need, and folders of many small archives. `--only` picks some of these steps. The
status is 1 if a target is missed. It needs the `benchmark` extra.
"""

import argparse
import gzip
import re
import statistics
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from figures import Record
from measuring import COMMAND, HERE, describe_machine, measure, read_through, required, run_script

MIB = 1 << 20
MOST_AGAINST_WAT_LOOP = {"host": 1.5, "page": 3.0}
MOST_AGAINST_WARC_LOOP = 1.0
MOST_LEAST_BUDGET = 321  # MiB, which a release has promised to be enough
SMALL_ARCHIVES = 5_000
GROWTH = 4  # times as many small archives in the second folder
MOST_TIME_GROWTH = 1.2 * GROWTH
WARC_LOOP = """
import sys
from fastwarc.warc import ArchiveIterator, WarcRecordType
from selectolax.lexbor import LexborHTMLParser
anchors = 0
for path in sys.argv[1:]:
    for record in ArchiveIterator(open(path, "rb"), WarcRecordType.response, auto_decode="all"):
        if record.http_content_type == "text/html":
            anchors += len(LexborHTMLParser(record.reader.read()).css("a"))
print(anchors)
"""
WAT_LOOP = """
import sys
from fastwarc.warc import ArchiveIterator, WarcRecordType
from msgspec import Struct, field, json
class Link(Struct):
    path: str = ""
    url: str = ""
class Html(Struct):
    Links: list[Link] = []
class Reply(Struct):
    html: Html | None = field(name="HTML-Metadata", default=None)
class Payload(Struct):
    reply: Reply | None = field(name="HTTP-Response-Metadata", default=None)
class Envelope(Struct):
    payload: Payload = field(name="Payload-Metadata")
class Summary(Struct):
    Envelope: Envelope
decoder, anchors = json.Decoder(Summary), 0
for path in sys.argv[1:]:
    for record in ArchiveIterator(open(path, "rb"), WarcRecordType.metadata, parse_http=False):
        reply = decoder.decode(record.reader.read()).Envelope.payload.reply
        if reply and reply.html:
            anchors += len([link.url for link in reply.html.Links if link.path == "A@/href"])
print(anchors)
"""


def record_head(url: str, length: int) -> bytes:
    return (
        f"WARC/1.1\r\nWARC-Type: response\r\nWARC-Target-URI: {url}\r\n"
        f"Content-Type: application/http\r\nContent-Length: {length}\r\n\r\n"
    ).encode()


def write_response(path: Path, headers: str, body: list[bytes]) -> Path:
    """Write an archive of one large record, and a small page after it."""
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
    """Write `count` archives of one page with 20 links."""
    folder.mkdir()
    for number in range(count):
        links = "".join(f"<a href=/{(number * step) % count}>" for step in range(2, 22))
        reply = f"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n{links}".encode()
        record = record_head(f"http://site.example/{number}", len(reply)) + reply + b"\r\n\r\n"
        (folder / f"{number}.warc.gz").write_bytes(gzip.compress(record))
    return folder


def convert(source: Path, store: Path, memory: str, level: str = "page") -> list[str]:
    options = ["-o", str(store), "--force", "--json", "--memory", memory, "--urls", level]
    return [*COMMAND, "convert", str(source), *options]


def bare_loop(program: str, folder: Path) -> list[str]:
    archives = sorted(folder.glob("*.gz"))
    for archive in archives:
        read_through(archive)
    return [sys.executable, "-c", program, *map(str, archives)]


def least_budget(archive: Path, store: Path) -> int:
    """Return the MiB that archives need, which the refusal of a budget for text names."""
    refusal = subprocess.run(convert(archive, store, "256MiB"), capture_output=True, text=True)
    if not (named := re.search(r"use --memory (\d+)MiB", refusal.stdout)):
        sys.exit(f"benchmark: no budget is named in {refusal.stdout}")
    return int(named[1])


def side_by_side(commands: dict[str, list[str]], repeats: int) -> dict[str, Record]:
    """Run the commands in turn, `repeats` times, and return the medians of each."""
    samples: dict[str, list[Record]] = {name: [] for name in commands}
    for _ in range(repeats):
        for name, command in commands.items():
            sample = required(name, command)
            # The system knows only the peak of the largest process; `convert` adds its workers'.
            sample["peak_bytes"] = max(sample["peak_bytes"], sample.get("peak_memory_bytes", 0))
            samples[name].append(sample)
    return {name: medians(found) for name, found in samples.items()}


def medians(samples: list[Record]) -> Record:
    keys = ("seconds", "cpu_seconds", "peak_bytes")
    return samples[0] | {key: statistics.median(sample[key] for sample in samples) for key in keys}


def show(name: str, sample: Record, against: Record | None = None) -> None:
    ratio = f"{sample['seconds'] / against['seconds']:.2f}" if against else ""
    size = (
        f": {sample['vertices']:,} vertices, {sample['edges']:,} edges" if "edges" in sample else ""
    )
    print(
        f"| {name}{size} | {sample['seconds']:.1f} | {ratio} | {sample['cpu_seconds']:.1f}"
        f" | {sample['peak_bytes'] / MIB:.0f} |",
        flush=True,
    )


# Each step yields the targets that it has missed.


def wat_speed(options: argparse.Namespace, folder: Path) -> Iterator[str]:
    commands = {"bare": bare_loop(WAT_LOOP, options.wat)}
    for level in MOST_AGAINST_WAT_LOOP:
        commands[level] = convert(options.wat, folder / "wat.zarr", options.memory, level)
    found = side_by_side(commands, options.repeats)
    show("WAT, the bare loop", found["bare"])
    for level, most in MOST_AGAINST_WAT_LOOP.items():
        show(f"WAT, `--urls {level}`", found[level], found["bare"])
        if found[level]["seconds"] > most * found["bare"]["seconds"]:
            yield f"the time of WAT files by {level}"


def warc_speed(options: argparse.Namespace, folder: Path) -> Iterator[str]:
    commands = {
        "bare": bare_loop(WARC_LOOP, options.warc),
        "convert": convert(options.warc, folder / "warc.zarr", options.memory),
    }
    found = side_by_side(commands, options.repeats)
    show("WARC, the bare loop", found["bare"])
    show("WARC", found["convert"], found["bare"])
    if found["convert"]["seconds"] > MOST_AGAINST_WARC_LOOP * found["bare"]["seconds"]:
        yield "the time of WARC files"


def warc_graph(options: argparse.Namespace, folder: Path) -> Iterator[str]:
    store = folder / "warc.zarr"
    if not store.exists():
        required("convert", convert(options.warc, store, options.memory))
    command = [sys.executable, str(HERE / "warc_peer.py"), str(options.warc), str(store)]
    if "error" in (sample := measure(command, 3600)):
        yield f"the graph of the independent script ({sample['error']})"
    else:
        show("WARC, the same graph by `warc_peer.py`", sample)


def large_records(options: argparse.Namespace, folder: Path) -> Iterator[str]:
    store = folder / "large.zarr"
    for name, archive in write_large_records(folder, options.large).items():
        budget = least_budget(archive, store)
        sample = side_by_side({name: convert(archive, store, f"{budget}MiB")}, 1)[name]
        show(f"{name}, with `--memory {budget}MiB`", sample)
        if budget > MOST_LEAST_BUDGET or sample["peak_bytes"] > budget * MIB:
            yield f"the memory for: {name}"


def small_archives(options: argparse.Namespace, folder: Path) -> Iterator[str]:
    commands = {}
    for count in (SMALL_ARCHIVES // GROWTH, SMALL_ARCHIVES, SMALL_ARCHIVES * GROWTH):
        archives = write_small_archives(folder / f"small-{count}", count)
        commands[f"{count:,} archives"] = convert(archives, folder / "small.zarr", options.memory)
    fewer = None
    for name, sample in side_by_side(commands, options.repeats).items():
        show(name, sample, fewer)
        if fewer and sample["seconds"] > MOST_TIME_GROWTH * fewer["seconds"]:
            yield f"the time of {name}"
        fewer = sample


STEPS = {
    "wat": wat_speed,
    "warc": warc_speed,
    "graph": warc_graph,
    "large": large_records,
    "small": small_archives,
}


def main() -> None:
    parser = argparse.ArgumentParser("warc_benchmark", description=__doc__)
    parser.add_argument("--wat", type=Path, help="a folder of WAT files")
    parser.add_argument("--warc", type=Path, help="a folder of WARC files")
    parser.add_argument("--only", nargs="+", choices=STEPS, help="default: all that have an input")
    parser.add_argument("--memory", default="512MiB", help="default: %(default)s")
    parser.add_argument("--repeats", type=int, default=3, help="default: %(default)s")
    parser.add_argument("--large", type=int, default=1024, help="MiB; default: %(default)s")
    parser.add_argument("--scratch", type=Path, default=Path(), help="for the data; default: here")
    options = parser.parse_args()
    inputs = {"wat": options.wat, "warc": options.warc, "graph": options.warc}
    possible = [step for step in STEPS if inputs.get(step, True)]
    if lacking := set(options.only or ()) - set(possible):
        parser.error(f"give --wat or --warc for {', '.join(lacking)}")

    print("| Work | Seconds | Ratio | Processor seconds | Peak MiB |")
    print("|---|--:|--:|--:|--:|")
    missed: list[str] = []
    with tempfile.TemporaryDirectory(dir=options.scratch) as name:
        folder = Path(name)
        first = write_small_archives(folder / "first", 100)
        for level in MOST_AGAINST_WAT_LOOP:  # so that most code is compiled before it is timed
            required("compiling", convert(first, folder / "first.zarr", options.memory, level))
        for step in options.only or possible:
            missed += STEPS[step](options, folder)
    print(describe_machine(["fastwarc", "msgspec", "selectolax", "turbohtml"]))
    if missed:
        sys.exit(f"benchmark: missed {'; '.join(missed)}")


if __name__ == "__main__":
    run_script(main)
