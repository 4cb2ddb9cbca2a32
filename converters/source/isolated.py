"""Pass isolated vertices (those without edges) from a reader to the store.

A batch holds only edges, so an isolated vertex travels as a self-loop. That makes it a vertex, and
the loop is dropped later like any other. `Tally.lone` counts these added loops, to keep them out of
reports. Readers only say which rows have no link. The processing of URLs, which may leave a page
without any edge, adds such loops in its own compiled code.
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
    """Return a validated batch with a self-loop for each of `vertices`.

    See `validate` for the other arguments.
    """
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
    """Return a validated batch with an edge between each of `pages` and the same row of `links`.

    A row that is set in the mask `isolated` has no link, and gives a self-loop.
    """
    if isolated.any():
        links = concatenate(_only(links, ~isolated), _only(pages, isolated))
    ends = (links, pages) if rules.backward else (pages, links)
    batch = validate(*ends, faults, rules, tally, where)
    if not rules.vertices:
        tally.lone += int(np.count_nonzero(isolated & (faults == 0)))
    return batch


def count_self_loops(loops: int, tally: Tally) -> int:
    """Return the number of real self-loops in the input, given that the batches held `loops`.

    Loops for isolated vertices do not count. Links within one page, host or domain do, although
    they were never put in a batch.
    """
    return loops - tally.lone + tally.folded


def _only(labels: Text, kept: np.ndarray) -> Text:
    """Return `labels` with an empty label in each row that is not set in the mask `kept`."""
    starts, stops = labels.offsets[:-1], labels.offsets[1:]
    return substrings(labels.data, starts, np.where(kept, stops, starts))
