"""Find the number that each vertex of each input graph gets in the joined graph.

There are three ways. Dense integer labels serve as numbers themselves (`OwnNumbers`). A few graphs
with sorted labels are merged in one pass (`rank_in_one_pass`). Any other graphs go through an
external sort (`Ranking`).

A *key* is a label or name encoded as bytes that sort correctly. Its *rank* is its position among
the distinct keys of all graphs. A `Spill` is a file of arrays in the scratch folder.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from fastcolor_ooc.base.budget.sort import RankPlan
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.build.labels.writing import check_count
from fastcolor_ooc.converters.build.stores.graph import JoinInput, LabelKind
from fastcolor_ooc.extsort.labels.collect import KeyReader, RowGroup, collect_keys
from fastcolor_ooc.extsort.labels.merge import Merged, Ranks, merge
from fastcolor_ooc.extsort.labels.streams import merge_streams
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import Spill, spill_writer
from fastcolor_ooc.store.labels import LabelReader

DROPPED = 2**32 - 1  # the number of a vertex that is left out for not being a web page
_FOLDER = "numbers"


class OwnNumbers(NamedTuple):
    """Gives each vertex its integer label as its number.

    Unused numbers are removed later, when the rows of the new store are written.
    """

    reader: LabelReader
    kind: LabelKind

    def read(self, start: int, stop: int) -> np.ndarray:
        labels = [self.kind.labels(batch) for batch in self.reader.batches(start, stop)]
        return np.concatenate(labels).astype(np.uint32)


@dataclass
class RankedNumbers:
    """Gives each vertex the rank of its key as its number, reading the ranks from scratch files."""

    arrays: list[Spill]
    starts: list[int]  # the first vertex of each array, and the end of the last

    @classmethod
    def empty(cls) -> Self:
        return cls([], [0])

    def append(self, array: Spill, length: int) -> None:
        self.arrays.append(array)
        self.starts.append(self.starts[-1] + length)

    def read(self, start: int, stop: int) -> np.ndarray:
        first, last = (bisect_right(self.starts, vertex) - 1 for vertex in (start, stop - 1))
        numbers = np.concatenate([array.load()[0] for array in self.arrays[first : last + 1]])
        return numbers[start - self.starts[first] : stop - self.starts[first]]


Numbers = OwnNumbers | RankedNumbers


class Union(NamedTuple):
    """The vertices of the joined graph, and how each input's vertices map to them."""

    numbers: Sequence[Numbers]  # for each graph
    vertices: int | None  # the count, or None if it is known only once the rows are written
    attributes: dict[str, Any]  # of the store


def rank_in_one_pass(
    job: Job,
    graphs: Sequence[JoinInput],
    readers: Sequence[KeyReader],
    write: Callable[[Iterator[Text]], dict[str, Any]],
) -> Union:
    """Merge the keys of `graphs` in one pass, and return the vertices' new numbers.

    Each of `readers` must yield its graph's keys in ascending order. `write` receives the distinct
    keys, and returns attributes for the new store.
    """
    sizes = [graph.reader.vertices for graph in graphs]
    numbers, file = [RankedNumbers.empty() for _ in graphs], job.folder / _FOLDER / "all"
    count = end = 0

    def distinct_keys() -> Iterator[Text]:
        nonlocal count, end
        streams = [read(0, size) for read, size in zip(readers, sizes, strict=True)]
        for keys, places in merge_streams(streams):
            check_count(count + len(keys.offsets) - 1)
            for index, own in places.items():
                start, end = end, output.append(own + np.uint32(count))
                numbers[index].append(Spill(file, (start, end)), len(own))
                advance(len(own))
            count += len(keys.offsets) - 1
            yield keys

    with (
        job.progress.phase("labels", sum(sizes), "labels") as advance,
        spill_writer(file) as output,
    ):
        attributes = write(distinct_keys())
    return Union(numbers, count, attributes)


@dataclass(frozen=True)
class Ranking:
    """The keys of several graphs, sorted together by the external sort."""

    merged: Merged
    groups: list[list[RowGroup]]  # of each graph

    @classmethod
    def of(
        cls,
        job: Job,
        name: str,
        graphs: Sequence[JoinInput],
        readers: Sequence[KeyReader],
        plan: RankPlan,
    ) -> Self:
        """Sort the keys that `readers` yield for `graphs`, and return the result.

        `name` names the checkpoints and the scratch folder of this step.
        """
        groups = []
        for index, (graph, read) in enumerate(zip(graphs, readers, strict=True)):
            step, folder = f"{name}-{index}", job.folder / name / str(index)
            groups.append(collect_keys(job, step, folder, graph.reader.vertices, read, plan))
        merged = merge(job, name, [group.segment for own in groups for group in own], plan)
        check_count(merged.count)
        return cls(merged, groups)

    def union(self, attributes: dict[str, Any], skipped: int = 0) -> Union:
        """Return a `Union` that numbers each vertex by the rank of its key.

        The `skipped` smallest keys do not become vertices, and get the number `DROPPED`.
        """
        job, table = self.merged.job, self.merged.ranks()
        owned = [(owner, group) for owner, groups in enumerate(self.groups) for group in groups]
        tasks = ((index, group, table[index]) for index, (_, group) in enumerate(owned))
        shared, threads = (job.folder / _FOLDER, skipped), self.merged.plan.merge_threads
        results = job.map(_spill_ranks, tasks, *shared, threads=threads, name=_FOLDER)
        numbers = [RankedNumbers.empty() for _ in self.groups]
        for (owner, _), (arrays, lengths) in zip(owned, results, strict=True):
            for bounds, length in zip(pairwise(arrays.bounds), lengths, strict=True):
                numbers[owner].append(Spill(arrays.file, bounds), length)
        return Union(numbers, self.merged.count - skipped, attributes)


def _spill_ranks(
    task: tuple[int, RowGroup, Ranks], folder: Location, skipped: int
) -> tuple[Spill, list[int]]:
    """Write the new numbers of one group of vertices to a file of arrays.

    Return the file, and the length of each array.
    """
    index, group, ranks = task
    file, bounds, lengths = folder / str(index), [0], []
    with spill_writer(file) as output:
        for (found,) in group.batches(ranks):
            numbers = np.where(found < skipped, DROPPED, found - skipped)
            bounds.append(output.append(numbers.astype(np.uint32)))
            lengths.append(len(numbers))
    return Spill(file, tuple(bounds)), lengths
