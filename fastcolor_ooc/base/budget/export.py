"""Plan the memory for exporting a graph's edges or rows, and for reading those rows back.

To export rows by color, the rows are distributed to *buckets*: scratch files that are then sorted
in memory, one at a time.
"""

from typing import NamedTuple

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import Budget, GraphSize
from fastcolor_ooc.base.budget.run import RunPlan, adjacency_bytes
from fastcolor_ooc.base.sizes import KIB, MIB, format_size

EDGE_WRITER_BYTES = 40 * MIB  # a block's edges as int64, and the row group encoded from them
ROW_WRITER_BYTES = 24 * MIB  # a chunk of each array, its packed copy, and a piece from scratch
USUAL_BUCKET_BYTES = 64 * MIB  # larger ones only save passes, and cost page faults
MOST_BUCKETS = 128  # open scratch files; macOS allows a process 256 files by default
OPEN_FILE_BYTES = 256 * KIB  # the write buffer of a file on a disk
READING_BASE = 28 * MIB  # measured: NumPy, the codecs and the threads that `class_rows` starts
MOST_READERS = 8  # threads; together they unpack about as fast as memory can take the result


class BucketPlan(NamedTuple):
    """How the distribution sort of rows by color uses the memory."""

    bucket_bytes: int  # of rows that are sorted at once
    buckets: int  # that one pass over the store fills
    held_bytes: int  # what the sort holds during a pass, beside the blocks


def plan_buckets(
    memory: Budget, plan: RunPlan, size: GraphSize, *, remote_scratch: bool
) -> BucketPlan:
    """Return the size and number of buckets: enough for one pass over the store, if they fit.

    The store is read first and the buckets are sorted afterwards, so each step may take all the
    memory that the colors leave.
    """
    free = memory.working - plan.held_bytes
    each_file = budget.TRANSFER_BYTES if remote_scratch else OPEN_FILE_BYTES
    buckets = max(1, min(MOST_BUCKETS, (free - plan.block_bytes) // each_file))
    # Any two buckets in a row hold more than the limit together, so each is half full on average.
    wanted = max(USUAL_BUCKET_BYTES, 2 * adjacency_bytes(size) // buckets)
    held = max(buckets * each_file, ROW_WRITER_BYTES)
    return BucketPlan(min(wanted, free - ROW_WRITER_BYTES), buckets, held)


def plan_reading(memory: Budget, chunk_bytes: int, row_bytes: list[int]) -> int:
    """Return how many threads may read an export's chunks. Raise `BudgetError` if too few fit.

    `chunk_bytes` is the size of one chunk of each array together. `row_bytes` has the sizes of the
    two longest rows, because the caller still holds one row while the next is read.
    """
    memory = memory.without(READING_BASE - budget.BASE)
    each = 4 * chunk_bytes  # one packed, one being unpacked, one waiting, and one that malloc keeps
    held = 6 * chunk_bytes + sum(row_bytes)  # the caller's chunk and ours, and what malloc keeps
    longest = max(row_bytes, default=0)
    what = f"a row of {format_size(longest)}" if longest > chunk_bytes else "reading these rows"
    memory.require(held + 2 * each + memory.transfer, what)
    return max(2, min(MOST_READERS, memory.threads_for(each, held)))
