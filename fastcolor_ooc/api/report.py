"""`report`: write the saved result as a web page.

The page lists the *witness*, the vertices that prove the lower bound. If their labels are URLs,
they are grouped by *place*: a domain, host or path that they share.
"""

from dataclasses import dataclass

import numpy as np

from fastcolor_ooc.api.explanation import WitnessLabels
from fastcolor_ooc.api.export import require_result
from fastcolor_ooc.api.start import PathLike, Size, start_job
from fastcolor_ooc.base.coloring import Witness, slices
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.files import locate
from fastcolor_ooc.outputs.page import render_page
from fastcolor_ooc.outputs.page.reason import CliqueSummary, LabelGroup, Reason
from fastcolor_ooc.outputs.target import check_writable, replacing
from fastcolor_ooc.store.graph import Store, reading

_GROUPS = 6  # places of the witness to list; more would push what changed off the first screen
_CLIQUES = 5  # of a result under `--max-colors` to describe one by one
_CLIQUE_LABELS = 3  # to show of a clique whose labels are not URLs or hosts


@dataclass(frozen=True)
class ReportResult:
    """What `report` returns. The fields are the keys of `report --json`."""

    output: str
    colors: int
    lower_bound: int
    optimal: bool
    max_colors: int | None = None  # this and the next two are None unless the last run had a cap
    uncolored: int | None = None
    least_uncolored: int | None = None


def report(
    store: PathLike, output: PathLike, *, memory: Size | None = None, quiet: bool = True
) -> ReportResult:
    """Write one self-contained HTML page about the saved result and the run that made it."""
    with (
        start_job([store, output], memory=memory, quiet=quiet) as job,
        reading(locate(store)) as opened,
    ):
        file = locate(output)
        check_writable(file)
        if not file.name.lower().endswith((".html", ".htm")):
            raise InputError(f"the report is a web page, and {file} is not; end it in .html")
        saved = require_result(job, opened)
        page = render_page(opened, saved, _reason(opened, saved.witness))
        job.disk_need = len(page)
        with replacing(file) as stream:
            stream.write(page)
    figures = saved.verdict._asdict()
    del figures["witness"]
    return ReportResult(str(file), **figures)


def _reason(store: Store, witness: Witness) -> Reason:
    """Return a description of `witness` for the page: its labels, and the places they share."""
    named = WitnessLabels.read(store, witness.vertices)
    reason = Reason(named.total, named.explanation(), _groups(named))
    if witness.cliques is None or not named.total:
        return reason
    sizes = np.zeros(int(witness.cliques.max()) + 1, np.int64)
    for _, part in slices(witness.cliques):
        np.add.at(sizes, part, 1)
    largest = [
        _summarize_clique(store, witness.vertices[witness.cliques == number])
        for number in np.argsort(-sizes, kind="stable")[:_CLIQUES]
    ]
    return reason._replace(clique_count=len(sizes), largest_cliques=largest)


def _groups(named: WitnessLabels) -> list[LabelGroup]:
    """Return the labels grouped by place, or as one group without a title if they share none."""

    def group(title: str, rows: list[int]) -> LabelGroup:
        sides = [named.sides[row] for row in rows] if named.sides else []
        return LabelGroup(title, [named.labels[row] for row in rows], sides)

    groups, rest = list[LabelGroup](), set(range(len(named.labels)))
    for name, rows in named.web.places(_GROUPS) if named.web else ():
        groups.append(
            group(f"{named.scaled(len(rows))}{' more' * bool(groups)} under {name}", rows)
        )
        rest.difference_update(rows)
    if rest:
        groups.append(group(f"{named.scaled(len(rest))} elsewhere" if groups else "", sorted(rest)))
    return groups


def _summarize_clique(store: Store, vertices: np.ndarray) -> CliqueSummary:
    named = WitnessLabels.read(store, vertices)
    first = ", ".join(named.labels[:_CLIQUE_LABELS]) + ", …" * (named.total > _CLIQUE_LABELS)
    return CliqueSummary(named.total, named.explanation() or first)
