"""Build the report's card (a box of HTML) on the sizes of the color classes."""

from itertools import pairwise

import numpy as np

from fastcolor_ooc.base.coloring import Coloring
from fastcolor_ooc.outputs.page import plots
from fastcolor_ooc.outputs.page.markup import card, figures, vertices
from fastcolor_ooc.outputs.page.plots import Axis, Bar

_TITLE = "Color classes"
_SINGLE_BARS = 200  # more classes than this would get less than two pixels each


def classes_card(coloring: Coloring) -> str:
    """Return the card, or nothing if the graph is empty."""
    if not coloring.total:
        return ""
    sizes = coloring.class_sizes()
    order = np.argsort(-sizes, kind="stable")
    sizes = sizes[order]
    x, bars = _bars(order, sizes)
    smallest = int(np.count_nonzero(sizes == sizes[-1]))
    bulk = int(np.searchsorted(np.cumsum(sizes), 0.99 * sizes.sum())) + 1
    facts = [
        ("Largest", f"{sizes[0]:,}", f"{sizes[0] / sizes.mean():,.2f} times the mean"),
        ("Smallest", f"{sizes[-1]:,}", f"in {smallest:,} of the {len(sizes):,} classes"),
        ("Main classes", f"{bulk:,}", "hold 99% of the colored vertices"),
    ]
    plot = plots.bar_plot(_TITLE, x, plots.count_axis(0, sizes[0]), bars)
    summary = "A class is all the vertices of one color. No edge joins two of them."
    return card(_TITLE, summary, f'<div class="beside">{plot}{figures(facts)}</div>')


def _bars(colors: np.ndarray, sizes: np.ndarray) -> tuple[Axis, list[Bar]]:
    """Return the x axis and the bars for classes with these `colors` and descending `sizes`.

    If there are too many classes for a bar each, the axis is logarithmic, and each bar shows the
    largest class of its range.
    """
    total, caption = len(sizes), "classes, largest first"
    if total <= _SINGLE_BARS:
        return plots.linear_axis(0.5, total + 0.5, caption), [
            Bar(rank + 0.5, rank + 1.5, size, f"color {color}: {vertices(size)}")
            for rank, (color, size) in enumerate(zip(colors, sizes.tolist(), strict=True))
        ]
    edges = np.unique(np.geomspace(1, total + 1, _SINGLE_BARS // 3).round().astype(int))
    return plots.rank_axis(total, caption), [
        Bar(first, stop, sizes[first - 1], f"class {first:,}: {vertices(sizes[first - 1])}")
        for first, stop in pairwise(edges)
    ]
