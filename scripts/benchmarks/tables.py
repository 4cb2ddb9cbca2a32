"""Print the benchmarks' results as Markdown tables. `measuring` says what a sample is."""

import os
import platform
import re
from collections.abc import Collection
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from fastcolor_ooc import __version__
from fastcolor_ooc.base.sizes import GIB, MIB
from scripts.benchmarks.measuring import Sample


def print_header(*titles: str, text: Collection[str] = ()) -> None:
    """Start a table. The first column and those named in `text` align left, the others right."""
    print_row(*titles)
    print_row("---", *("---" if title in text else "--:" for title in titles[1:]))


def print_row(*cells: object) -> None:
    """Print a table row at once. Integers get thousands separators, and floats two decimals."""
    print("|", " | ".join(map(_format_cell, cells)), "|", flush=True)


def _format_cell(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:,.2f}"
    return f"{cell:,}" if isinstance(cell, int) else str(cell)


def mebibytes(size: float) -> int:
    return round(size / MIB)


def value_range(values: list[float]) -> str:
    return f"{min(values):.2f} to {max(values):.2f}"


def describe_colors(*samples: Sample) -> str:
    """Return the worst coloring among `samples`, as "7", "7, proved" or "7 (bound 5)".

    Return an empty string if the samples count no colors.
    """
    worst = max(samples, key=lambda sample: (sample.get("colors", 0), not sample.get("optimal")))
    text = f"{worst['colors']:,}" if "colors" in worst else ""
    if "lower_bound" in worst:
        text += ", proved" if worst.get("optimal") else f" (bound {worst['lower_bound']:,})"
    return text


def describe_witness(sample: Sample) -> str:
    """Return what proves the lower bound of a `run`: a clique, or a subgraph of some size."""
    return "clique" if sample["witness"] == "clique" else f"{sample['witness_vertices']:,} vertices"


def describe_machine(*packages: str) -> str:
    """Return the hardware, and the versions of Python, this project and the other `packages`."""
    processor = platform.machine()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / GIB
    versions = [f"Python {platform.python_version()}", f"fastcolor-ooc {__version__}"]
    versions += [f"{name} {metadata.version(name)}" for name in packages]
    return f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB; {', '.join(versions)}"


def print_machine(*packages: str) -> None:
    print(f"{describe_machine(*packages)}.\n")
