"""The pieces of HTML that the report is made of.

Arguments are HTML already. Whatever comes from the store or the user must first go through `text`.
"""

import html
import re
from collections.abc import Iterable, Sequence

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def text(value: object) -> str:
    """Return `value` escaped as HTML text.

    Control characters are shown as escape codes, so that they cannot hide or reorder the text.
    """
    return html.escape(_UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(value)))


def card(title: str, summary: str, body: str, style: str = "") -> str:
    opening = f'<section class="{style}">' if style else "<section>"
    lead = f"<p>{summary}</p>" if summary else ""
    return f"{opening}<h2>{title}</h2>{lead}{body}</section>"


def folded(summary: str, body: str) -> str:
    """Return a collapsed section that shows `summary`, and opens to show `body`."""
    return f"<details><summary>{summary}</summary>{body}</details>"


def figures(items: Iterable[tuple[str, str, str]]) -> str:
    """Return a row of large figures. Each item is a title, the figure, and a note below it."""
    figure = "<div><p>{}</p><b>{}</b><small>{}</small></div>"
    return f'<div class="figures">{"".join(figure.format(*item) for item in items)}</div>'


def table(rows: Iterable[Sequence[str]], header: Sequence[str] = (), style: str = "numbers") -> str:
    lines = ["".join(f"<th>{cell}</th>" for cell in header)] if header else []
    lines += ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    return f'<table class="{style}">{"".join(f"<tr>{line}</tr>" for line in lines)}</table>'


def vertices(number: int) -> str:
    return count(number, "vertex", "vertices")


def count(number: int, one: str, many: str = "") -> str:
    """Return `number` followed by the singular `one` or the plural `many`, as in "3 colors"."""
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def percent(part: float, whole: float) -> str:
    share = 100 * part / whole if whole else 0
    return "under 0.01%" if 0 < share < 0.01 else f"{share:.3g}%"
