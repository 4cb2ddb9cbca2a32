"""Build the report: one HTML page about a store's saved result, with no script or outside file.

The page consists of boxes, called *cards*. They answer an operator's questions in order: how many
colors, why no fewer, what changed, what went wrong, and how large the color classes are. Details of
the run follow in a collapsed section. A card with nothing to say is left out.
"""

from importlib import resources

from fastcolor_ooc.adjust.changes import Changes
from fastcolor_ooc.base.coloring import Verdict
from fastcolor_ooc.outputs.page.classes import classes_card
from fastcolor_ooc.outputs.page.history import RunRecord, history_section
from fastcolor_ooc.outputs.page.markup import card, count, figures, percent, text, vertices
from fastcolor_ooc.outputs.page.reason import Reason, reason_card
from fastcolor_ooc.store.arrays import damaged
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.result import Saved

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def render_page(store: Store, saved: Saved, reason: Reason) -> bytes:
    """Return the whole page as UTF-8. `reason` describes the proof of the lower bound."""
    verdict, run = saved.verdict, saved.pointer.current.run
    try:
        changes = Changes(**run["changes"]) if run.get("changes") else None
        header = _header(store, verdict, run)
        news = _changes_card(changes, verdict) + _warnings_card(store, verdict, run, changes)
        history = history_section(store, verdict, run)
    except (ArithmeticError, AttributeError, KeyError, TypeError, ValueError):
        raise damaged(store.location, "result", "its record of the run cannot be read") from None
    style = (resources.files(__package__) / "page.css").read_text("utf-8")
    title = f"{text(store.location.name)}: {count(verdict.colors, 'color')}"
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>",
            header,
            "<main>",
            reason_card(verdict, reason),
            news,
            classes_card(saved.coloring),
            history,
            "</main>\n</body>\n</html>\n",
        ]
    ).encode()


def _header(store: Store, verdict: Verdict, run: RunRecord) -> str:
    facts = [
        text(store.location.name),
        f"{vertices(store.size.vertices)}, {count(store.size.entries // 2, 'edge')}",
        f"<time>{text(run['finished'][:19].replace('T', ' '))} UTC</time>",
    ]
    result = count(verdict.colors, "color")
    result += f", {verdict.uncolored:,} uncolored" if verdict.uncolored else ""
    style, proof = ("good", "proved optimal") if verdict.optimal else ("open", "not proved optimal")
    return (
        f"<header><p>{' &middot; '.join(facts)}</p>"
        f'<h1>{result}, <span class="{style}">{proof}</span></h1>'
        f"<p>{_meaning(verdict)}</p></header>"
    )


def _meaning(verdict: Verdict) -> str:
    """Return a few sentences on how good the result is."""
    colors, bound, optimal, _, cap, uncolored, least = verdict
    if not colors:
        return "The graph is empty."
    if cap and uncolored:
        if optimal:
            gap = "No coloring with so few colors leaves out fewer."
        else:
            spare = uncolored - (least or 0)
            gap = f"At least {least:,} must stay out, so at most {spare:,} more could fit."
        left_out = f"<code>--max-colors {cap}</code> left out {vertices(uncolored)}."
        return f"{left_out} {gap} The whole graph needs {bound:,} colors or more."
    fits = f"Every vertex fits within <code>--max-colors {cap}</code>. " if cap else ""
    if optimal:
        return f"{fits}No edge joins two vertices of one color, and no fewer colors will do."
    return f"{fits}At least {bound:,} are needed, so at most {colors - bound:,} could be saved."


def _changes_card(changes: Changes | None, verdict: Verdict) -> str:
    """Return the card on what changed, or "" if the last run had no earlier colors to compare."""
    if changes is None or changes.previous_colors is None:
        return ""
    matched, changed, added, vanished, before, colors_before = changes
    now = before - vanished + added
    items = [
        ("Added", f"{added:,}", f"{percent(added, now)} of the vertices"),
        ("Vanished", f"{vanished:,}", f"{percent(vanished, before)} of the earlier {before:,}"),
        ("Recolored", f"{changed:,}", f"{percent(changed, matched)} of those that had a color"),
        ("Colors", f"{colors_before:,} &rarr; {verdict.colors:,}", "before and now"),
    ]
    summary = (
        "Since the last earlier coloring. To list the vertices, add <code>--changes FILE</code> to "
        "the nightly run; repeating a <code>--stable</code> run would find no changes."
    )
    return card("What changed", summary, figures(items))


def _warnings_card(store: Store, verdict: Verdict, run: RunRecord, changes: Changes | None) -> str:
    """Return the card that lists warnings, or "" if there are none."""
    warnings = [*store.attributes.get("warnings", ()), *(changes.warnings() if changes else ())]
    notices = [f"{text(warning)}." for warning in warnings]
    if run["stopped"]:
        notices.append("This result was saved before its run had ended. Run again to carry on.")
    reached = run["colors"], run["lower_bound"]
    if verdict.max_colors is None and reached != (verdict.colors, verdict.lower_bound):
        notices.append(
            f"The last run reached {count(run['colors'], 'color')} and a lower bound of "
            f"{run['lower_bound']:,}. The store keeps the better result of an earlier run."
        )
    body = "".join(f'<p class="notice">{notice}</p>' for notice in notices)
    return card("Warnings", "", body, style="warnings") if notices else ""
