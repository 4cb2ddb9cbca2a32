"""The labels of a store, as leaves."""

from collections.abc import Callable

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget.sort import RankPlan
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.collect import Collector, Leaf
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.store.labels import LabelBatch, LabelReader

_TASK_CHUNKS = 32


def collect_stored(
    job: Job,
    name: str,
    folder: Location,
    reader: LabelReader,
    keys: Callable[[LabelBatch], Text],
    plan: RankPlan,
) -> list[Leaf]:
    """One row for each vertex, in store order, under checkpoints of this name."""
    step = _TASK_CHUNKS * budget.POINTER_CHUNK
    tasks = (
        (start, min(start + step, reader.vertices)) for start in range(0, reader.vertices, step)
    )
    shared = reader, keys, Collector.of(folder, plan)
    leaves = []
    with job.progress.phase("labels", reader.vertices, "vertices", "(stored)") as advance:
        for found in job.map(_collect, tasks, *shared, threads=plan.read_threads, name=name):
            leaves += found
            advance(sum(leaf.rows for leaf in found))
    return leaves


def _collect(
    task: tuple[int, int],
    reader: LabelReader,
    keys: Callable[[LabelBatch], Text],
    collector: Collector,
) -> list[Leaf]:
    return collector.collect(task[0], ([keys(batch)] for batch in reader.batches(*task)))
