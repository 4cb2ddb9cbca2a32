"""Build the report's collapsed section on how the last run went, from cards (boxes of HTML).

*Peeling* sets aside vertices with so few neighbors that they can be colored last.
"""

from typing import Any

from fastcolor_ooc.base.coloring import Verdict
from fastcolor_ooc.base.sizes import format_size
from fastcolor_ooc.outputs.page import plots
from fastcolor_ooc.outputs.page.markup import card, figures, folded, percent, table, text, vertices
from fastcolor_ooc.outputs.page.plots import Point
from fastcolor_ooc.store.graph import Store

RunRecord = dict[str, Any]  # what the store records about a run; see docs/reference/store.md

_LISTED_SOURCES = 10  # input files shown by name; a crawl can have thousands
_PHASES = {
    "survey": "counting each vertex's neighbors",
    "labels": "sorting labels, to match earlier colors",
    "previous": "reading and keeping earlier colors",
    "probe": "looking for a first clique",
    "farms": "looking for a link farm: vertices that nearly all link to each other",
    "two-color": "testing whether two colors will do",
    "peel": "setting aside vertices with few neighbors",
    "load": "loading the rest into memory",
    "core": "gathering the part that is hard to color",
    "search": "seeking fewer colors and a better proof",
    "cliques": "collecting disjoint cliques",
    "replay": "coloring the vertices that were set aside",
    "sweep": "recoloring the graph on disk",
    "regions": "recoloring one part at a time in memory",
    "balance": "evening out the classes",
    "verify": "checking every edge",
    "prove": "proving the lower bound again",
    "save": "writing the result to the store",
    "compile": "compiling code, which later runs reuse",
}


def history_section(store: Store, verdict: Verdict, run: RunRecord) -> str:
    cards = [
        _cost(run),
        _shrinking(run),
        _bounds(run, verdict),
        _phases(run),
        _settings(store, run),
    ]
    summary = "How the run went: time, memory, passes and settings"
    return folded(summary, f'<div class="cards">{"".join(cards)}</div>')


def _cost(run: RunRecord) -> str:
    peak, limit = run["peak_memory_bytes"], run["memory_bytes"]
    used = plots.meter(peak / limit, "first" if peak <= limit else "over")
    share = f"{peak / limit:.0%} of the budget of {format_size(int(limit))}"
    items = [
        ("Time", _duration(run["seconds"]), "until the result was saved"),
        ("Peak memory", format_size(int(peak)), used + share),
        ("Passes", f"{run['passes']:,}", "readings of the graph, or of a part"),
        (
            "Kernel",
            f"{run['kernel_edges']:,}",
            f"edges and {vertices(run['kernel_vertices'])}: the part that was searched in memory",
        ),
    ]
    return card("Cost", "", figures(items), style="wide")


def _shrinking(run: RunRecord) -> str:
    """Return the card on peeling, or nothing if the run needed none."""
    title, steps = "The graph, pass by pass", run["shrinking"]
    if len(steps) < 2:
        return ""
    series = {
        name: [Point(i, s[name], f"{s[name]:,} {name} after pass {i}") for i, s in enumerate(steps)]
        for name in ("edges", "vertices")
    }
    x = plots.linear_axis(0, len(steps) - 1, "peeling passes")
    counts = [point.y for points in series.values() for point in points]
    y = plots.count_axis(min(counts), max(counts))
    rows = [
        (str(i), f"{step['threshold']:,}", f"{step['vertices']:,}", f"{step['edges']:,}")
        for i, step in enumerate(steps)
    ]
    listed = table(rows, ("Pass", "Least degree kept", "Vertices", "Edges"))
    left = percent(steps[-1]["edges"], steps[0]["edges"])
    return card(
        title,
        "Each pass peels off the vertices with so few neighbors that they can be colored last. "
        f"That left {left} of the edges.",
        plots.line_plot(title, x, y, series) + folded("Figures", listed),
    )


def _bounds(run: RunRecord, verdict: Verdict) -> str:
    """Return the card that plots the colors and the lower bound over time, or "" without data."""
    title = "Bounds over time"
    series: dict[str, list[Point]] = {"colors": [], "lower bound": []}
    for moment in run["bounds"]:
        for name, points in series.items():
            value, seconds = moment[name.replace(" ", "_")], moment["seconds"]
            if value is not None and (not points or points[-1].y != value):
                points.append(Point(seconds, value, f"{name}: {value:,} at {_duration(seconds)}"))
    values = [point.y for points in series.values() for point in points]
    if not values:
        return ""
    end = max(run["seconds"], *(moment["seconds"] for moment in run["bounds"]))
    margin = max(1, (max(values) - min(values)) / 8)
    x = plots.linear_axis(0, end, "seconds", whole=False)
    y = plots.linear_axis(max(0, min(values) - margin), max(values) + margin)
    plot = plots.line_plot(title, x, y, series, steps_to=end)
    summary = (
        "The best coloring of all vertices so far, and the colors that are proved necessary. "
        "Where the lines meet, that coloring is optimal."
    )
    if verdict.uncolored:
        summary += " The search under <code>--max-colors</code> came after it."
    return card(title, summary, plot)


def _phases(run: RunRecord) -> str:
    phases = run["phases"]
    if not phases:
        return ""
    longest = max(phases.values()) or 1
    rows = [
        (
            f"{text(name)} <small>{_PHASES.get(name, '')}</small>",
            plots.meter(seconds / longest),
            _duration(seconds),
        )
        for name, seconds in phases.items()
    ]
    return card("Time per phase", "", table(rows, style="phases"), style="wide")


def _settings(store: Store, run: RunRecord) -> str:
    sources = list(store.attributes.get("sources") or ())
    inputs = [text(source["path"]) for source in sources[:_LISTED_SOURCES]]
    inputs += [f"and {len(sources) - len(inputs):,} more"] * (len(sources) > len(inputs))
    options = [f"--{key} {run[key]}" for key in ("method", "seed", "threads")]
    options += [f"--time-limit {run['time_limit']:g}"] + ["--fresh"] * bool(run["fresh"])
    options += [f"--{flag}" for flag in ("stable", "balance") if run.get(flag)]
    options += [f"--max-colors {run['max_colors']}"] if run.get("max_colors") else []
    facts = {
        "Store": text(store.location),
        "Input": "<br>".join(inputs),
        "URLs": text(_url_level(store)),
        "Options": text(" ".join(options)),
        "Program": f"fastcolor-ooc {text(run['version'])}",
    }
    listed = "".join(f"<dt>{name}</dt><dd>{fact}</dd>" for name, fact in facts.items() if fact)
    return card("Settings", "", f"<dl>{listed}</dl>", style="wide")


def _url_level(store: Store) -> str:
    level, version = store.attributes.get("urls"), store.attributes.get("suffix_list")
    if version:
        return f"a vertex for each {level}, by the Public Suffix List {version}"
    return f"a vertex for each {level}" if level else ""


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.{2 if seconds < 10 else 1}f} s"
    minutes, seconds = divmod(round(seconds), 60)
    return (
        f"{minutes} min {seconds} s" if minutes < 100 else f"{minutes // 60} h {minutes % 60} min"
    )
