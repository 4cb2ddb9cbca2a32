"""Convert web archives beside a bare loop that only parses their pages and counts the anchors.

It also converts ten copies of them, and two records of 1 GiB under the least budget that archives
need. The status is 1 if a target is missed. The bare loop needs selectolax.
"""

import argparse
import gzip
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterable
from pathlib import Path

from figures import Record
from measuring import COMMAND, describe_machine, required, run_script

MOST_AGAINST_BARE = 2.0
COPIES = 10
MOST_TIME_GROWTH = 1.2 * COPIES
MOST_MEMORY_GROWTH = 1.2
MIB = 1 << 20
BARE_LOOP = """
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


def write_response(path: Path, headers: str, body: list[bytes]) -> Path:
    """An archive of one large record, and a small page after it."""
    replies = [
        [f"HTTP/1.1 200 OK\r\n{headers}\r\n\r\n".encode(), *body],
        [b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<a href=/0>"],
    ]
    for number, reply in enumerate(replies):
        head = (
            f"WARC/1.1\r\nWARC-Type: response\r\nWARC-Target-URI: http://site.example/{number}\r\n"
            f"Content-Type: application/http\r\nContent-Length: {sum(map(len, reply))}\r\n\r\n"
        )
        with gzip.open(path, "ab", compresslevel=1) as member:
            member.writelines([head.encode(), *reply, b"\r\n\r\n"])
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


def convert(inputs: Iterable[Path], store: Path, memory: str) -> list[str]:
    options = ["-o", str(store), "--force", "--json", "--memory", memory]
    return [*COMMAND, "convert", *map(str, inputs), *options]


def least_budget(archive: Path, store: Path) -> int:
    """In MiB. A budget that serves text is refused, naming one that works."""
    refusal = subprocess.run(convert([archive], store, "256MiB"), capture_output=True, text=True)
    if not (named := re.search(r"use --memory (\d+)MiB", refusal.stdout)):
        sys.exit(f"benchmark: no budget is named in {refusal.stdout}")
    return int(named[1])


def medians(samples: list[Record]) -> Record:
    keys = ("seconds", "cpu_seconds", "peak_bytes")
    return samples[0] | {key: statistics.median(sample[key] for sample in samples) for key in keys}


def show(name: str, sample: Record, bare: Record | None = None) -> None:
    ratio = f"{sample['seconds'] / bare['seconds']:.2f}" if bare else ""
    print(
        f"| {name} | {sample['seconds']:.1f} | {ratio} | {sample['cpu_seconds']:.1f}"
        f" | {sample['peak_bytes'] / MIB:.0f} |",
        flush=True,
    )


def compare_speed(options: argparse.Namespace, folder: Path) -> list[str]:
    """Returns the targets that were missed."""
    store, copies = folder / "graph.zarr", folder / "copies"
    commands = {
        "bare": [sys.executable, "-c", BARE_LOOP, *map(str, options.archives)],
        "convert": convert(options.archives, store, options.memory),
        "run": [*COMMAND, "run", str(store), "--json", "--memory", options.memory],
    }
    samples: dict[str, list[Record]] = {name: [] for name in commands}
    for _ in range(options.repeats):
        for name, command in commands.items():
            samples[name].append(required(name, command))
    bare, once, run = map(medians, samples.values())
    verdict = "proved" if run["optimal"] else f"at least {run['lower_bound']:,}"
    show("The bare loop", bare, bare)
    show(f"`convert`: {once['vertices']:,} vertices, {once['edges']:,} edges", once, bare)
    show(f"`run`: {run['colors']:,} colors, {verdict}", run)

    copies.mkdir()
    for number, archive in enumerate(options.archives * COPIES):
        shutil.copy(archive, copies / f"{number}-{archive.name}")
    many = required("copies", convert([copies], store, options.memory))
    show(f"`convert` of {COPIES} copies", many, bare)
    growth = {key: many[key] / once[key] for key in ("seconds", "peak_bytes")}
    targets = {
        "the time against the bare loop": once["seconds"] <= MOST_AGAINST_BARE * bare["seconds"],
        "the time of the copies": growth["seconds"] <= MOST_TIME_GROWTH,
        "the memory of the copies": growth["peak_bytes"] <= MOST_MEMORY_GROWTH,
    }
    return [target for target, is_met in targets.items() if not is_met]


def convert_large_records(options: argparse.Namespace, folder: Path) -> list[str]:
    """Returns those that took more than the budget."""
    store, missed = folder / "large.zarr", []
    for name, archive in write_large_records(folder, options.large).items():
        budget = least_budget(archive, store)
        sample = required(name, convert([archive], store, f"{budget}MiB"))
        show(f"{name}, with `--memory {budget}MiB`", sample)
        if sample["peak_bytes"] > budget * MIB:
            missed.append(name)
    return missed


def main() -> None:
    parser = argparse.ArgumentParser("warc_benchmark", description=__doc__)
    parser.add_argument("archives", type=Path, nargs="+", help="WARC files")
    parser.add_argument("--memory", default="512MiB", help="default: %(default)s")
    parser.add_argument("--repeats", type=int, default=3, help="default: %(default)s")
    parser.add_argument("--large", type=int, default=1024, help="MiB; default: %(default)s")
    parser.add_argument("--scratch", type=Path, default=Path(), help="for the data; default: here")
    options = parser.parse_args()
    print("| Work | Seconds | Against the bare loop | Processor seconds | Peak MiB |")
    print("|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory(dir=options.scratch) as folder:
        missed = compare_speed(options, Path(folder)) + convert_large_records(options, Path(folder))
    print(describe_machine(["fastwarc", "selectolax", "turbohtml"]))
    if missed:
        sys.exit(f"benchmark: missed {'; '.join(missed)}")


if __name__ == "__main__":
    run_script(main)
