"""Present the results of the `peers` benchmark as Markdown, and as a plot against graph size.

A *record* holds all that was measured on one graph, in the form that `--json` saves. Its key
`samples` maps each tool's name to a list of measurements, one for each turn.
"""

import re
from pathlib import Path
from typing import Any, NamedTuple

from fastcolor_ooc.base.sizes import MIB
from scripts.benchmarks import measuring, tables
from scripts.benchmarks.measuring import Sample

GraphRecord = dict[str, Any]

OURS = "fastcolor-ooc"
FLOOR = "floor"
PEERS = {
    "networkit": "NetworKit: load, core decomposition",
    "igraph": "igraph: load, greedy coloring",
    "duckdb": "DuckDB in 512 MB: symmetrize, sort, drop repeats",
}
_TITLES = PEERS | {FLOOR: "zarr: one bare read of `indices`"}
_BOTH = "convert + run"


class Summary(NamedTuple):
    """One tool's results on one graph, over all turns."""

    seconds: float  # the median
    spread: str  # the shortest and the longest time
    peak_bytes: int  # the largest
    colors: str


def our_name(step: str, threads: int) -> str:
    return f"{OURS} {step}, {threads} thread{'s' * (threads > 1)}"


def _thread_counts(record: GraphRecord) -> list[int]:
    found = (re.fullmatch(rf"{OURS} run, (\d+) threads?", name) for name in record["samples"])
    return sorted(int(match[1]) for match in found if match)


def _summaries(record: GraphRecord) -> dict[str, Summary]:
    """Return a summary for each tool that never failed, and for `convert` and `run` together."""
    samples = {}
    for threads in _thread_counts(record):
        converts, runs = (record["samples"][our_name(step, threads)] for step in ("convert", "run"))
        samples[our_name("convert", threads)], samples[our_name("run", threads)] = converts, runs
        samples[our_name(_BOTH, threads)] = [
            run
            | {"seconds": convert["seconds"] + run["seconds"]}
            | {"peak_bytes": max(convert["peak_bytes"], run["peak_bytes"])}
            for convert, run in zip(converts, runs, strict=True)
        ]
    samples |= record["samples"]
    return {
        name: _summarize(series)
        for name, series in samples.items()
        if not any("error" in sample for sample in series)
    }


def _summarize(samples: list[Sample]) -> Summary:
    return Summary(
        measuring.median_of(samples),
        tables.value_range([sample["seconds"] for sample in samples]),
        measuring.largest_peak(samples),
        tables.describe_colors(*samples),
    )


def print_section(record: GraphRecord) -> None:
    """Print a heading, a table with a row for each tool, and notes that compare the rows."""
    summaries, threads = _summaries(record), _thread_counts(record)[-1]
    ours = summaries[our_name(_BOTH, threads)]
    repeats = len(record["samples"][our_name("run", threads)])
    print(
        f"### {record['name']}\n\n{record['vertices']:,} vertices, {record['edges']:,} edges, "
        f"`--memory {record['memory']}`. Median time and largest peak of {repeats}. "
        f"{record['machine']}.\n"
    )
    titles = "Tool", "Seconds", "Range", "Time against ours", "Peak MiB", "Colors"
    tables.print_header(*titles, text=["Colors"])
    for name, (seconds, spread, peak, colors) in summaries.items():
        title, ratio = _TITLES.get(name, name), seconds / ours.seconds
        tables.print_row(title, seconds, spread, ratio, tables.mebibytes(peak), colors)
    print("", *(f"- {note}" for note in _notes(record, summaries)), "", sep="\n")


def _notes(record: GraphRecord, summaries: dict[str, Summary]) -> list[str]:
    counts, edges = _thread_counts(record), max(1, record["edges"])
    convert, run, both = (
        summaries[our_name(step, counts[-1])].seconds for step in ("convert", "run", _BOTH)
    )
    notes = [
        f"{both / edges * 1e9:,.1f} ns an edge, of which `run` takes {run / edges * 1e9:,.1f}.",
        f"The store, with its result, takes {record['store_bytes'] / edges:.2f} bytes an edge.",
    ]
    if len(counts) > 1:
        gain = summaries[our_name(_BOTH, counts[0])].seconds / both
        notes.append(f"{counts[-1]} threads are {gain:.2f} times as fast as {counts[0]}.")
    if "duckdb" in summaries:
        gain = summaries["duckdb"].seconds / convert
        notes.append(f"`convert` is {gain:.2f} times as fast as DuckDB.")
    if FLOOR in summaries:
        notes.append(f"`run` takes as long as {run / summaries[FLOOR].seconds:,.1f} bare reads.")
    if record["piped"]:
        notes.append("`convert` read a pipe, and shared the cores with the command that wrote it.")
    for name, (*_, last) in record["samples"].items():
        if "error" in last:
            notes.append(f"{name} failed: {last['error']}")
        elif last.get("edges", record["edges"]) != record["edges"]:
            notes.append(f"{name} read another graph, of {last['edges']:,} edges.")
    return notes


def plot(records: list[GraphRecord], file: Path) -> None:
    """Draw each tool's peak memory and time against the number of edges, and save to `file`."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

    ours = f"{OURS}: convert, color, prove, verify"
    series: dict[str, list[tuple[int, float, float]]] = {ours: []}
    for record in sorted(records, key=lambda record: record["edges"]):
        titles = _TITLES | {our_name(_BOTH, _thread_counts(record)[-1]): ours}
        for name, summary in _summaries(record).items():
            if name != FLOOR and (name in titles or not name.startswith(OURS)):
                point = record["edges"], summary.peak_bytes / MIB, summary.seconds
                series.setdefault(titles.get(name, name), []).append(point)

    figure = Figure(figsize=(9, 4), layout="constrained")
    for column, title in ((1, "Peak memory (MiB)"), (2, "Time from text (seconds)")):
        axes = figure.add_subplot(1, 2, column, xscale="log", yscale="log", xlabel="edges")
        for name, points in series.items():
            columns = list(zip(*points, strict=True))
            width = 2.5 if name == ours else 1.2
            axes.plot(columns[0], columns[column], "o-", label=name, linewidth=width, markersize=4)
        axes.set_title(title, loc="left")
        axes.xaxis.set_major_formatter(EngFormatter())
        axes.yaxis.set_major_formatter("{x:,g}")
        for axis, steps in ((axes.xaxis, (1, 3)), (axes.yaxis, (1, 2, 5))):
            axis.set_major_locator(LogLocator(subs=steps))
            axis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(handles=axes.get_lines(), loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(file, dpi=110)
