"""Small plots as inline SVG. Their colors and fonts come from `page.css`."""

import math
from collections.abc import Callable, Sequence
from html import escape
from typing import NamedTuple

_WIDTH, _HEIGHT = 500, 214
_LEFT, _RIGHT, _TOP, _BOTTOM = 50, _WIDTH - 16, 10, _HEIGHT - 38
_MOST_POINTS = 400  # on one line: about one for each pixel of its width
_MOST_DOTS = 40  # on one line; more would run together
_DOTS = {"first": 4.5, "second": 2.8}  # radii by style: where the lines meet, both show


class Axis(NamedTuple):
    share: Callable[[float], float]  # maps a value to its position on the axis, from 0 to 1
    ticks: Sequence[float]
    title: str = ""


class Point(NamedTuple):
    x: float
    y: float
    tip: str


class Bar(NamedTuple):
    start: float
    stop: float
    height: float
    tip: str


def linear_axis(low: float, high: float, title: str = "", *, whole: bool = True) -> Axis:
    """Return a linear axis with up to seven round ticks, which are integers if `whole`."""
    high = high if high > low else low + 1
    rough = max((high - low) / 6, 1 if whole else 0)
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    ticks = [step * i for i in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return Axis(lambda value: (value - low) / (high - low), ticks, title)


def count_axis(low: float, high: float) -> Axis:
    """Return a logarithmic axis for counts. Zero is drawn where 0.1 would be."""

    def decade(value: float) -> float:
        return math.log10(value) if value else -1

    first = math.floor(decade(low))
    last = max(first + 1, math.ceil(decade(high)))
    ticks = [int(10**power) for power in range(first, last + 1, 1 + (last - first) // 9)]
    return Axis(lambda value: (decade(value) - first) / (last - first), ticks)


def rank_axis(high: int, title: str) -> Axis:
    """Return a logarithmic axis from 1 to `high`."""
    ticks = [10**power for power in range(len(str(high)))]
    return Axis(lambda value: math.log(value) / math.log(high + 1), ticks, title)


def line_plot(
    title: str, x: Axis, y: Axis, series: dict[str, list[Point]], *, steps_to: float | None = None
) -> str:
    """Return the HTML for a plot of two `series` as lines, with a legend.

    With `steps_to`, the lines are steps: each value holds until the next point, and the last value
    holds until x = `steps_to`.
    """
    marks, legend = [], []
    for (style, radius), (name, points) in zip(_DOTS.items(), series.items(), strict=True):
        legend.append(f'<span class="key {style}">{escape(name)}</span>')
        points = points[: -1 : 1 + len(points) // _MOST_POINTS] + points[-1:]
        places = [(_across(x, point.x), _up(y, point.y)) for point in points]
        if not places:
            continue
        move = "L{:.1f} {:.1f}" if steps_to is None else "H{:.1f}V{:.1f}"
        path = "M{:.1f} {:.1f}".format(*places[0]) + "".join(move.format(*p) for p in places[1:])
        path += "" if steps_to is None else f"H{_across(x, steps_to):.1f}"
        marks.append(f'<path class="line {style}" d="{path}"/>')
        if len(points) <= _MOST_DOTS:
            marks += [
                f'<circle class="{style}" cx="{across:.1f}" cy="{up:.1f}" r="{radius}">'
                f"<title>{escape(point.tip)}</title></circle>"
                for point, (across, up) in zip(points, places, strict=True)
            ]
    return f'<p class="legend">{"".join(legend)}</p>{_frame(title, x, y, marks)}'


def bar_plot(title: str, x: Axis, y: Axis, bars: list[Bar]) -> str:
    marks = []
    for bar in bars:
        left, top = _across(x, bar.start), _up(y, bar.height)
        width = _across(x, bar.stop) - left
        gap = min(3, width / 4) if width > 2 else 0
        marks.append(
            f'<rect class="first" x="{left + gap / 2:.2f}" y="{top:.1f}" width="{width - gap:.2f}" '
            f'height="{_BOTTOM - top:.1f}"><title>{escape(bar.tip)}</title></rect>'
        )
    return _frame(title, x, y, marks)


def meter(share: float, style: str = "first") -> str:
    """Return the HTML for a horizontal bar that is filled to `share`, from 0 to 1."""
    return f'<span class="meter"><i class="{style}" style="width:{min(1, share):.1%}"></i></span>'


def _frame(title: str, x: Axis, y: Axis, marks: list[str]) -> str:
    parts = [f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(title)}">']
    for tick in y.ticks:
        up = _up(y, tick)
        parts.append(f'<path class="grid" d="M{_LEFT} {up:.1f}H{_RIGHT}"/>')
        parts.append(_text(_LEFT - 8, up + 4, _short(tick), "end"))
    parts += [_text(_across(x, tick), _BOTTOM + 17, _short(tick), "middle") for tick in x.ticks]
    parts.append(_text((_LEFT + _RIGHT) / 2, _HEIGHT - 4, x.title, "middle"))
    return "".join([*parts, *marks, "</svg>"])


def _text(across: float, up: float, text: str, anchor: str) -> str:
    return f'<text x="{across:.1f}" y="{up:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _across(axis: Axis, value: float) -> float:
    return _LEFT + axis.share(value) * (_RIGHT - _LEFT)


def _up(axis: Axis, value: float) -> float:
    return _BOTTOM - axis.share(value) * (_BOTTOM - _TOP)


def _short(value: float) -> str:
    for unit, letter in ((10**12, "T"), (10**9, "B"), (10**6, "M"), (10**3, "k")):
        if value >= unit and value % unit == 0:
            return f"{value / unit:g}{letter}"
    return f"{value:,g}"
