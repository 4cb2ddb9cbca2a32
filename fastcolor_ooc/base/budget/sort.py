"""Plan the memory for converting input: for the readers, and for sorting edges and labels.

The input is cut into *parts*, one for each task. An edge is sorted as an 8-byte *key*. Sorted keys
go to scratch files called *runs*, which are read back in *frames* and merged one *range* of keys at
a time. Labels are sorted likewise, with a *dictionary* in memory that removes repeats. An argument
`reader_bytes` is the memory that one reader of the input's format needs.
"""

from dataclasses import replace
from typing import NamedTuple

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import Budget
from fastcolor_ooc.base.sizes import MIB


class SortPlan(NamedTuple):
    """The sizes and thread counts for the external sort of edges."""

    part_bytes: int  # of input, for one task
    run_keys: int  # that a task sorts at once while reading
    range_keys: int  # that a task sorts at once while merging
    frame_keys: int
    fan_in: int  # runs that one merge may read side by side
    read_threads: int
    merge_threads: int
    id_span: int  # the widest range of ids that a bitmap may cover

    def is_dense(self, span: int, edges: int) -> bool:
        """Return whether to track the vertex ids in a bitmap of `span` bits, and not sort them.

        The bitmap must fit, and be either small (4 MiB) or no larger than 8 bytes for each edge.
        """
        return span <= min(self.id_span, max(2**25, 64 * edges))


def require_reader(memory: Budget, reader_bytes: int) -> None:
    """Raise `BudgetError` if `memory` is too small for a reader that needs `reader_bytes`.

    The least budget is enough for any reader of text, since its buffers are freed before the store
    is built.
    """
    text = budget.READER_BYTES + budget.LIST_READER_BYTES + budget.USUAL_WINDOW_BYTES
    working = budget.LEAST_WORKING if reader_bytes <= text else reader_bytes + 32 * MIB
    memory.require(working, "converting this input")


def listing_bytes(files: int) -> int:
    """Return the working memory that a list of this many input `files` takes."""
    return budget.LISTED_FILE_BYTES * max(0, files - budget.FREE_FILES)


def list_room(memory: Budget) -> int:
    """Return how many bytes the WebGraph reader may take from the sort, for its adjacency lists."""
    return max(0, memory.working - max(budget.LEAST_WORKING, memory.working // 4))


def working_for_lists(list_bytes: int) -> int:
    """Return the working memory at which `list_room` gives at least `list_bytes`."""
    return list_bytes + max(budget.LEAST_WORKING, list_bytes // 3 + 1)


def plan_sort(memory: Budget, reader_bytes: int) -> SortPlan:
    """Return the plan for sorting edges within `memory`, or raise `BudgetError`."""
    require_reader(memory, reader_bytes)
    # Where there is no room for a second reader, one thread does all.
    room = max(memory.working - 2 * reader_bytes, min(48 * MIB, memory.working - reader_bytes))
    part = min(budget.LARGEST_PART, room // 8)
    run_keys = max(4, part // 13)
    range_keys = max(8 * budget.FRAME_KEYS, part // 8)
    fan_in = min(budget.LARGEST_FAN_IN, range_keys // (4 * budget.FRAME_KEYS))
    # A key takes 8 bytes, and its code up to 10.
    reading = memory.threads_for(part + reader_bytes + 19 * run_keys, 2 * part)
    indexes = fan_in * (range_keys // budget.FRAME_KEYS) * 16
    # A reader's libraries and buffers stay in memory after the reading is over.
    merging = memory.threads_for(24 * range_keys + 4 * MIB, indexes + reader_bytes)
    id_span = (memory.working - reader_bytes) // 3 * 16 // 3  # a third, at 1.5 bits an id
    return SortPlan(
        part, run_keys, range_keys, budget.FRAME_KEYS, fan_in, reading, merging, id_span
    )


def write_threads(memory: Budget, reader_bytes: int, bitmap_bytes: int) -> int:
    """Return how many threads can write a store's chunks, beside two copies of the id bitmap."""
    return memory.threads_for(budget.BLOCK_BYTES, reader_bytes + 2 * bitmap_bytes)


class JoinPlan(NamedTuple):
    """The sizes and thread count for joining several stores into one."""

    streams: int  # the most stores whose labels are merged in one pass
    window: int  # vertices whose new numbers are held at once
    threads: int


def plan_join(memory: Budget, reader_bytes: int) -> JoinPlan:
    """Return the plan for joining stores into one.

    Of the memory left beside the reader and one block of rows, half is for the table of new vertex
    numbers, at 4 bytes each.
    """
    require_reader(memory, reader_bytes)
    table = (memory.working - reader_bytes - budget.BLOCK_BYTES) // 2
    table = min(table, 4 * budget.LARGEST_WINDOW)
    streams = min(budget.MOST_STREAMS, (memory.working - reader_bytes) // budget.STREAM_BYTES)
    threads = memory.threads_for(budget.BLOCK_BYTES, reader_bytes + table)
    return JoinPlan(streams, table // 4, threads)


class RankPlan(NamedTuple):
    """The sizes and thread counts for the external sort of labels."""

    capacity: int  # of one task's dictionary, in bytes
    frame_bytes: int  # the unit in which sorted keys are read, as a dictionary would hold them
    slice_bytes: int  # that enter a dictionary at once
    fan_in: int  # sorted sequences that can be merged at once, without overfilling a dictionary
    most_ids: int  # the most labels, with repeats, that one dictionary takes in a merge
    read_threads: int
    merge_threads: int


def plan_ranks(memory: Budget, reader_bytes: int, part_bytes: int) -> RankPlan:
    """Return the plan for sorting labels, where each part holds up to `part_bytes` of input.

    Dictionaries are sized so that two threads have room where possible, both to read and to merge.
    """
    waiting = 2 * part_bytes
    each = (memory.working - waiting) // 2 - reader_bytes - part_bytes
    for_merging = (memory.working - reader_bytes - 8 * MIB) * 3 // 11
    capacity = min(budget.LARGEST_DICTIONARY, max(12 * MIB, min(each * 7 // 8, for_merging)))
    task = capacity * 8 // 7
    return RankPlan(
        capacity,
        max(1, capacity // (6 * budget.DICTIONARY_FAN_IN)),
        min(4 * MIB, capacity // 16),
        budget.DICTIONARY_FAN_IN,
        capacity // 12,
        memory.threads_for(task + reader_bytes + part_bytes, waiting),
        memory.threads_for(capacity * 4 // 3 + 4 * MIB, capacity + reader_bytes),  # and indexes
    )


def plan_workers(memory: Budget, reader_bytes: int, step_bytes: int) -> RankPlan | None:
    """Return the plan for threads that each have a worker process, or None if two do not fit.

    The reader runs in the worker. The thread then processes its output, which takes `step_bytes`.
    The workers read the input themselves, so the parts hold no data.
    """
    storage = budget.STORAGE_LIBRARIES if memory.transfer else 0
    worker = budget.WORKER_PROCESS_BYTES + storage + reader_bytes
    each = worker + budget.WORKER_BATCH_BYTES + step_bytes
    memory = memory.without(budget.WORKER_LIBRARIES)
    if plan_ranks(replace(memory, threads=2), each, 0).read_threads < 2:
        return None
    return plan_ranks(memory, each, 0)
