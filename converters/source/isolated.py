"""Vertices without edges, on their way from a reader to the store.

A batch holds only edges, so an isolated vertex travels as a self-loop: that makes it a vertex, and
is dropped later like any other loop. `Tally.lone` counts these loops, to keep them out of reports.
Readers only say which rows have no link. The URL step, which may leave a page without any edge,
writes such loops in its compiled code.
"""

from collections.abc import Callable

import numpy as np

from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.converters.source import Tally
from fastcolor_ooc.converters.source.validate import Batch, Rules, size, validate
from fastcolor_ooc.extsort.labels.keys import concatenate, substrings

Where = Callable[[int], str]  # names a row in a message


def validate_isolated(
    vertices: Labels, faults: np.ndarray | None, rules: Rules, tally: Tally, where: Where
) -> Batch:
    """Return the batch for some vertices without edges. The arguments are those of `validate`."""
    batch = validate(vertices, vertices, faults, rules, tally, where)
    tally.lone += size(batch[0])
    return batch


def validate_links(
    pages: Text,
    links: Text,
    isolated: np.ndarray,
    faults: np.ndarray,
    rules: Rules,
    tally: Tally,
    where: Where,
) -> Batch:
    """Return the batch for rows of a page and a link, where the `isolated` rows have no link."""
    if isolated.any():
        links = concatenate(_only(links, ~isolated), _only(pages, isolated))
    ends = (links, pages) if rules.backward else (pages, links)
    batch = validate(*ends, faults, rules, tally, where)
    if not rules.vertices:
        tally.lone += int(np.count_nonzero(isolated & (faults == 0)))
    return batch


def count_self_loops(loops: int, tally: Tally) -> int:
    """Return how many self-loops the input had, given the `loops` among the batches."""
    return loops - tally.lone + tally.folded


def _only(labels: Text, kept: np.ndarray) -> Text:
    """Return `labels` with those of all other rows made empty."""
    starts, stops = labels.offsets[:-1], labels.offsets[1:]
    return substrings(labels.data, starts, np.where(kept, stops, starts))
