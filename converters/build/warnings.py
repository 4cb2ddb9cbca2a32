"""Signs that the graph that was read is not the one that was meant.

Two columns that are not the ends of edges share no label, and "2 colors, proved optimal" follows.
The test for that marks sources and targets in two bitmaps. It ends at the first vertex in both,
which most graphs show in their first batch; otherwise it reads one direction of the sorted runs.
"""

import numpy as np

from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.sort import SortPlan
from fastcolor_ooc.base.cancel import stop_if_canceled
from fastcolor_ooc.converters.build.pack import Packed
from fastcolor_ooc.converters.source import Source, Tally
from fastcolor_ooc.stream.bits import no_bits, put_all

_NO_EDGES = "the graph has no edges; see how the input is read with 'convert --preview'"
_NO_NEW_EDGES = (
    "the files held no edge, so all edges come from the stores; check what made the files, or see"
    " how they are read with 'convert --preview'"
)
_ONE_WAY = (
    "no vertex is both a source and a target, so 2 colors will do; unless the graph has two"
    " sides, check the columns with 'convert --preview', and choose them with --columns"
)


def find_warnings(source: Source, packed: Packed, plan: SortPlan, self_loops: int) -> list[str]:
    """`packed` holds the edges between vertex numbers. Its loops may only declare vertices."""
    if packed.edges == packed.loops:
        return [_NO_EDGES]
    if source.directed and not self_loops and not _ends_meet(packed, plan.id_span // 2):
        return [_ONE_WAY]
    return []


def warnings_of_join(of_files: list[str], size: GraphSize) -> list[str]:
    """From the warnings about the files alone. A few new links may well all point one way."""
    if not size.entries:
        return [_NO_EDGES]
    return [_NO_NEW_EDGES if text == _NO_EDGES else text for text in of_files if text != _ONE_WAY]


def _ends_meet(packed: Packed, most_ids: int) -> bool:
    """Whether some vertex is both a source and a target. Each pass covers `most_ids`."""
    directions = packed.forward, packed.backward
    least = max(min(run.first for run in runs) for runs in directions) >> 32
    stop = (min(max(run.last for run in runs) for runs in directions) >> 32) + 1
    return any(
        _meet_within(packed, first, min(most_ids, stop - first))
        for first in range(least, stop, most_ids)
    )


def _meet_within(packed: Packed, first: int, size: int) -> bool:
    sources, targets = no_bits(size), no_bits(size)
    batches = (batch for part in packed.parts() for batch in part.batches(Tally()))
    for count, batch in enumerate(batches, 1):
        stop_if_canceled()
        is_edge = np.not_equal(*batch)
        for bits, labels in zip((sources, targets), batch, strict=True):
            ids = (np.asarray(labels) - first).astype(np.uint32)  # those below wrap far above
            put_all(bits, ids[is_edge & (ids < size)], True)
        if count.bit_count() == 1 and (sources & targets).any():
            return True
    return bool((sources & targets).any())
