"""The report: one HTML page about a store's saved result, with no script and no outside file.

Whatever comes from the store or the user enters the page through `_text`.
"""

import html
import re
from collections.abc import Iterable, Sequence
from importlib import resources
from itertools import pairwise
from typing import Any

import numpy as np

from fastcolor_ooc.base.coloring import Coloring
from fastcolor_ooc.base.sizes import format_size
from fastcolor_ooc.outputs import plots
from fastcolor_ooc.outputs.plots import Bar, Point
from fastcolor_ooc.store.arrays import damaged
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelReader
from fastcolor_ooc.store.result import Saved

LISTED_LABELS = 10_000
_OPEN_LABELS = 120  # the rest are folded away
_LABEL_CHARACTERS = 200
_SINGLE_BARS = 200
_LISTED_SOURCES = 10
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"

Run = dict[str, Any]


def render_page(store: Store, saved: Saved) -> bytes:
    classes, witness = _classes(saved.coloring), _witness(store, saved)
    try:
        top = _header(store, saved) + _tiles(store, saved.pointer.run)
        cards = [
            _shrinking(saved.pointer.run),
            _bounds(saved.pointer.run),
            classes,
            _phases(saved.pointer.run),
        ]
        cards += [witness, _settings(store, saved.pointer.run)]
    except (ArithmeticError, AttributeError, KeyError, TypeError, ValueError):
        raise damaged(store.location, "result", "its record of the run cannot be read") from None
    style = (resources.files(__package__) / "page.css").read_text("utf-8")
    title = f"{_text(store.location.name)}: {_count(saved.coloring.total, 'color')}"
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>",
            top,
            "<main>",
            *cards,
            "</main>\n</body>\n</html>\n",
        ]
    ).encode()


def _header(store: Store, saved: Saved) -> str:
    colors, (bound, vertices, kind, _), run = saved.coloring.total, saved.witness, saved.pointer.run
    proof = f"A {kind} of {_vertices(len(vertices))}"
    if colors == bound:
        verdict = '<span class="good">proved optimal</span>'
        reason = f"{proof} shows that no fewer will do." if colors else "The graph is empty."
    else:
        verdict = '<span class="open">not proved optimal</span>'
        reason = f"{proof} needs {bound:,}, so at most {colors - bound:,} could be saved."
    warnings = store.attributes.get("warnings", ())
    notices = [f"Warning: {_text(warning)}." for warning in warnings]
    if run["stopped"]:
        notices.append("This result was saved before its run had ended. Run again to carry on.")
    if (run["colors"], run["lower_bound"]) != (colors, bound):
        notices.append(
            f"The last run, plotted below, reached {_count(run['colors'], 'color')} and a lower "
            f"bound of {run['lower_bound']:,}. The store keeps the better result of an earlier one."
        )
    return (
        f"<header><p>{_text(store.location.name)} &middot; {_finished(run)}</p>"
        f"<h1>{_count(colors, 'color')}, {verdict}</h1><p>{reason}</p>"
        + "".join(f'<p class="notice">{notice}</p>' for notice in notices)
        + "</header>"
    )


def _tiles(store: Store, run: Run) -> str:
    peak, limit = run["peak_memory_bytes"], run["memory_bytes"]
    used = plots.meter(peak / limit, "first" if peak <= limit else "over")
    tiles = [
        ("Vertices", f"{store.size.vertices:,}", f"{run['kernel_vertices']:,} in the kernel"),
        ("Edges", f"{store.size.entries // 2:,}", f"{run['kernel_edges']:,} in the kernel"),
        ("Time", _duration(run["seconds"]), _count(run["passes"], "pass", "passes")),
        (
            "Peak memory",
            format_size(int(peak)),
            f"{used}{peak / limit:.0%} of the budget of {format_size(int(limit))}",
        ),
    ]
    tile = '<div class="tile"><p>{}</p><b>{}</b><small>{}</small></div>'
    return f'<div class="tiles">{"".join(tile.format(*parts) for parts in tiles)}</div>'


def _shrinking(run: Run) -> str:
    title, steps = "The graph, pass by pass", run["shrinking"]
    if len(steps) < 2:
        return _card(title, "This run needed no peeling pass.")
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
    table = _table(rows, ("Pass", "Least degree kept", "Vertices", "Edges"))
    left = steps[-1]["edges"] / max(1, steps[0]["edges"])
    return _card(
        title,
        f"Peeling vertices of low degree left {100 * left:.3g}% of the edges.",
        plots.line_plot(title, x, y, series) + _folded("Figures", table),
    )


def _bounds(run: Run) -> str:
    title = "Bounds over time"
    series: dict[str, list[Point]] = {"colors": [], "lower bound": []}
    for moment in run["bounds"]:
        for name, points in series.items():
            value, seconds = moment[name.replace(" ", "_")], moment["seconds"]
            if value is not None and (not points or points[-1].y != value):
                points.append(Point(seconds, value, f"{name}: {value:,} at {_duration(seconds)}"))
    values = [point.y for points in series.values() for point in points]
    if not values:
        return _card(title, "This run changed neither bound.")
    end = max(run["seconds"], *(moment["seconds"] for moment in run["bounds"]))
    margin = max(1, (max(values) - min(values)) / 8)
    x = plots.linear_axis(0, end, "seconds", whole=False)
    y = plots.linear_axis(max(0, min(values) - margin), max(values) + margin)
    plot = plots.line_plot(title, x, y, series, steps_to=end)
    return _card(title, "Where the two lines meet, the coloring is optimal.", plot)


def _classes(coloring: Coloring) -> str:
    title, total = "Color classes", coloring.total
    if not total:
        return _card(title, "There is nothing to color.")
    sizes = coloring.class_sizes()
    order = np.argsort(-sizes, kind="stable")
    sizes, caption = sizes[order], "classes, largest first"
    if total <= _SINGLE_BARS:
        x = plots.linear_axis(0.5, total + 0.5, caption)
        bars = [
            Bar(rank + 0.5, rank + 1.5, size, f"color {color}: {_vertices(size)}")
            for rank, (color, size) in enumerate(zip(order, sizes.tolist(), strict=True))
        ]
    else:
        x = plots.rank_axis(total, caption)
        edges = np.unique(np.geomspace(1, total + 1, _SINGLE_BARS // 3).round().astype(int))
        bars = [
            Bar(first, stop, sizes[first - 1], f"class {first:,}: {_vertices(sizes[first - 1])}")
            for first, stop in pairwise(edges)
        ]
    summary = f"The largest has {_vertices(sizes[0])}, the smallest {sizes[-1]:,}."
    summary += f" The largest is {sizes[0] / sizes.mean():,.2f} times the mean."
    return _card(title, summary, plots.bar_plot(title, x, plots.count_axis(0, sizes[0]), bars))


def _phases(run: Run) -> str:
    phases = run["phases"]
    longest = max(phases.values(), default=0) or 1
    rows = [
        (_text(name), plots.meter(seconds / longest), _duration(seconds))
        for name, seconds in phases.items()
    ]
    return _card("Time per phase", f"The run took {_duration(run['seconds'])}.", _table(rows))


def _witness(store: Store, saved: Saved) -> str:
    bound, vertices, kind, _ = saved.witness
    if not len(vertices):
        return _card("Witness", "An empty graph needs none.", wide=True)
    items = []
    for batch in LabelReader.open(store).picks(vertices[:LISTED_LABELS]):
        for row, label in enumerate(map(str, batch.tolist())):
            shown = label[:_LABEL_CHARACTERS] + "…" * (len(label) > _LABEL_CHARACTERS)
            side = "" if batch.sides is None else f"<small>side {batch.sides[row]}</small>"
            items.append(f"<li>{_text(shown)}{side}</li>")
    body = f"<ul>{''.join(items[:_OPEN_LABELS])}</ul>"
    if rest := items[_OPEN_LABELS:]:
        body += _folded(f"{len(rest):,} more", f"<ul>{''.join(rest)}</ul>")
    if len(vertices) > len(items):
        body += f"<p>The first {len(items):,} are shown; <code>export --witness</code> has all.</p>"
    if kind == "clique":
        reason = "Every two of these vertices are adjacent, so each needs a color of its own."
    else:
        reason = f"These vertices alone cannot be colored with fewer than {bound:,} colors."
    return _card(f"Witness: a {kind} of {_vertices(len(vertices))}", reason, body, wide=True)


def _settings(store: Store, run: Run) -> str:
    sources = list(store.attributes.get("sources") or ())
    inputs = [_text(source["path"]) for source in sources[:_LISTED_SOURCES]]
    inputs += [f"and {len(sources) - len(inputs):,} more"] * (len(sources) > len(inputs))
    options = [f"--{key} {run[key]}" for key in ("method", "seed", "threads")]
    options += [f"--time-limit {run['time_limit']:g}"] + ["--fresh"] * bool(run["fresh"])
    options += [f"--{flag}" for flag in ("stable", "balance") if run.get(flag)]
    facts = {
        "Store": _text(store.location),
        "Input": "<br>".join(inputs),
        "URLs": _text(_url_level(store)),
        "Options": _text(" ".join(options)),
        "Program": f"fastcolor-ooc {_text(run['version'])}",
    }
    listed = "".join(f"<dt>{name}</dt><dd>{fact}</dd>" for name, fact in facts.items() if fact)
    return _card("The last run", f"Saved {_finished(run)}.", f"<dl>{listed}</dl>", wide=True)


def _url_level(store: Store) -> str:
    level, version = store.attributes.get("urls"), store.attributes.get("suffix_list")
    if version:
        return f"a vertex for each {level}, by the Public Suffix List {version}"
    return f"a vertex for each {level}" if level else ""


def _card(title: str, summary: str, body: str = "", *, wide: bool = False) -> str:
    opening = '<section class="wide">' if wide else "<section>"
    return f"{opening}<h2>{title}</h2><p>{summary}</p>{body}</section>"


def _folded(summary: str, body: str) -> str:
    return f"<details><summary>{summary}</summary>{body}</details>"


def _table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    lines = ["".join(f"<th>{cell}</th>" for cell in header)] if header else []
    lines += ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def _text(value: object) -> str:
    """Escaped, with control characters spelled out so that they cannot reorder what is shown."""
    return html.escape(_UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(value)))


def _finished(run: Run) -> str:
    return f"{_text(run['finished'][:19].replace('T', ' '))} UTC"


def _count(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def _vertices(number: int) -> str:
    return _count(number, "vertex", "vertices")


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.{2 if seconds < 10 else 1}f} s"
    minutes, seconds = divmod(round(seconds), 60)
    return (
        f"{minutes} min {seconds} s" if minutes < 100 else f"{minutes // 60} h {minutes % 60} min"
    )
