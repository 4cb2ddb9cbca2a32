"""Build the report's card (a box of HTML) that says why no fewer colors will do.

The card lists the *witness*: the vertices that prove the lower bound, such as a clique. If their
labels are URLs or hosts, they are grouped by the part of the web that they belong to.
"""

from collections.abc import Sequence
from typing import NamedTuple

from fastcolor_ooc.base.coloring import Verdict
from fastcolor_ooc.outputs.page import plots
from fastcolor_ooc.outputs.page.markup import card, count, folded, table, text, vertices

LISTED_LABELS = 10_000  # of the witness: about a megabyte of URLs
_OPEN_LABELS = 40  # of a witness without groups; more would push the other cards off the screen


class LabelGroup(NamedTuple):
    """Vertices of the witness that are listed under one heading, such as those of one host."""

    title: str  # how many they are and where they lie; empty if the witness is not grouped
    labels: list[str]
    sides: list[int]  # of each label; empty for a one-mode graph


class CliqueSummary(NamedTuple):
    size: int
    explanation: str  # where it lies, or else the first of its labels


class Reason(NamedTuple):
    """Describes the witness with the user's own labels, for display."""

    vertices: int
    explanation: str | None  # where it lies, if its labels are URLs or hosts
    groups: list[LabelGroup]  # of all its vertices, or of an even sample
    clique_count: int = 0  # this and the next are for a witness of the kind "cliques"
    largest_cliques: Sequence[CliqueSummary] = ()


def reason_card(verdict: Verdict, reason: Reason) -> str:
    """Return the card, or nothing if the witness is empty."""
    if not reason.vertices:
        return ""
    where = f'<p class="where">{text(reason.explanation)}</p>' if reason.explanation else ""
    if verdict.witness == "cliques":
        return _cliques_card(verdict, reason, where)
    if verdict.witness == "clique":
        proof = f"A clique of {vertices(reason.vertices)} is the witness: an edge joins every two "
        proof += "of them, so each needs a color of its own."
    else:
        proof = f"A subgraph of {vertices(reason.vertices)} is the witness: these alone cannot be "
        proof += f"colored with fewer than {verdict.lower_bound:,} colors."
    title = f"Why at least {count(verdict.lower_bound, 'color')}"
    return card(title, proof, where + _labels(reason))


def _cliques_card(verdict: Verdict, reason: Reason, where: str) -> str:
    cap, least = verdict.max_colors or 0, verdict.least_uncolored or 0
    proof = (
        f"The witness has {vertices(reason.vertices)} in "
        f"{count(reason.clique_count, 'disjoint clique')}. An edge joins every two vertices of a "
        f"clique, so all but {cap:,} of them must stay uncolored."
    )
    rows = [
        (f"{size:,}", f"{size - cap:,}", text(explanation))
        for size, explanation in reason.largest_cliques
    ]
    heading = "The largest cliques" if reason.clique_count > len(rows) else "The cliques"
    largest = table(rows, ("Size", "Must lose", heading), style="cliques")
    body = where + _labels(reason) + largest
    return card(f"Why at least {least:,} must stay uncolored", proof, body)


def _labels(reason: Reason) -> str:
    """Return HTML that lists the witness's labels by group.

    If there are more than `LISTED_LABELS`, each group is shortened in proportion.
    """
    total = sum(len(group.labels) for group in reason.groups)
    parts, listed = [], 0
    for group in reason.groups:
        items = _items(group, -(-len(group.labels) * LISTED_LABELS // total))
        listed += len(items)
        if group.title:
            summary = f"<span>{text(group.title)}</span>{plots.meter(len(group.labels) / total)}"
            parts.append(f'<div class="group">{folded(summary, _list(items))}</div>')
        else:
            parts.append(_list(items[:_OPEN_LABELS]))
            if rest := items[_OPEN_LABELS:]:
                parts.append(folded(f"{len(rest):,} more", _list(rest)))
    if listed < reason.vertices:
        parts.append(
            f"<p>{listed:,} of them are listed; <code>export --witness</code> has all.</p>"
        )
    return "".join(parts)


def _items(group: LabelGroup, most: int) -> list[str]:
    sides = [f"<small>side {side}</small>" for side in group.sides] or [""] * len(group.labels)
    labels = zip(group.labels[:most], sides, strict=False)
    return [f"<li>{text(label)}{side}</li>" for label, side in labels]


def _list(items: list[str]) -> str:
    return f"<ul>{''.join(items)}</ul>"
