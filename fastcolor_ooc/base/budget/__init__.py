"""The memory budget: how `--memory` is divided, and the sizes that all plans are built from.

A fixed *base* is set aside for the interpreter, the libraries and the compiler. The rest is the
*working memory*. The sizes of the pieces of work follow from the budget alone, and the number of
threads is then cut to what fits. So the number of threads never changes how work is divided. Each
other module of this folder plans one kind of work.

An *entry* is one neighbor in a vertex's *row*, or adjacency list. A *block* is some consecutive
rows that are read at once. The *kernel* is the hard part of a graph, which is searched in memory. A
*part* is the piece of input that one task converts.
"""

import numbers
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from fastcolor_ooc.base import machine
from fastcolor_ooc.base.errors import BudgetError, InputError
from fastcolor_ooc.base.sizes import KIB, MIB, format_size, parse_size, size_option

BASE = 200 * MIB  # measured with a cold compile cache
LEAST_WORKING = 56 * MIB  # one block, the least spare memory, and a small graph with its kernel
# This much of `LEAST_WORKING` is for the vertices, so that one budget serves all small graphs.
SMALL_GRAPH_BYTES = 8 * MIB
STORAGE_LIBRARIES = 48 * MIB  # what fsspec, aiohttp and botocore add to the base
CLUSTER_LIBRARIES = 32 * MIB  # what Dask adds
TRANSFER_BYTES = 20 * MIB  # one thread's buffers for remote files
RANGE_BYTES = 2 * MIB  # read in one request; three are held
UPLOAD_PART_BYTES = 5 * MIB  # written in one request; the least that S3 takes
WORKER_SHARE = 0.6  # of a Dask worker's limit, which is where it starts to spill
DEFAULT_SHARE = 0.75  # of the available memory

# Blocks are large enough that Python's overhead for each is small, and small enough that one fits
# in the least budget.
BLOCK_ENTRIES = 2**20  # in a block of rows, and in a chunk of `indices`
POINTER_CHUNK = 2**16  # entries in a chunk of `indptr`
BLOCK_ROWS = 2**18  # the usual limit; a block has at most 1.5 times as many rows
BLOCK_BYTES = 28 * MIB  # a thread's block, the arrays made from it, and waiting results
BLOCK_RECORD_BYTES = 3 * KIB  # what is remembered about each block
# The probe is a first search for a clique, made before any kernel is loaded. With much larger
# limits, it would be neither quick nor small enough for the least budget.
PROBE_VERTICES = 2**14  # of a block, in which to look for a clique
PROBE_ENTRIES = 2**21  # among the neighbors of the seeds
# Set-aside vertices are colored in this many interleaved sets of blocks (see `stream.margin`). Each
# set uses up one value of the colors' type, so many more would force wider colors.
STRIPES = 8

VERTEX_BITS = 3  # flags that a run holds for each vertex, besides its color
KERNEL_ENTRY_BYTES = 9  # the adjacency, and the search's working copies
KERNEL_VERTEX_BYTES = 192  # the search's arrays with an item for each vertex
LEAST_SPARE = 8 * MIB  # for the search's solvers and tables, even in the least budget
ROW_GROUP_BYTES = 4 * MIB  # of an exported Parquet file, before encoding

READER_BYTES = 16 * MIB  # the buffers of one reader, besides what its format and codec add
LIST_READER_BYTES = 8 * MIB  # what a reader of lists adds, for the items of the longest line
USUAL_WINDOW_BYTES = 9 * MIB  # of a decompressor: xz's at its default level is the largest
ARROW_LIBRARY = 48 * MIB  # what loading pyarrow adds to the base
WEB_ARCHIVE_BYTES = 72 * MIB  # libraries, a reply's decoders, the largest tag and a page's links
WORKER_PROCESS_BYTES = 16 * MIB  # added to a reader's 89 MiB; the largest worker seen took 92 MiB
WORKER_BATCH_BYTES = 4 * MIB  # a batch from a worker, as it arrives and once it is unpickled
WORKER_LIBRARIES = 12 * MIB  # the parent imports the reader too
WORKER_INPUT_BYTES = 2 * MIB  # less is parsed in about the time that a process takes to start
ZARR_LIBRARY = 24 * MIB  # what loading zarr adds to the base
ARCHIVE_CURSOR_BYTES = 8 * MIB  # the decompressors that stay open in a compressed archive
SMALL_MEMBER_BYTES = MIB  # a file in such an archive is held in memory whole up to this size
LISTED_FILE_BYTES = 2 * KIB  # for each input file during the sort; twice that after it
FREE_FILES = 2_000  # this many listed files fit in the base
LIST_ENTRY_BYTES = 6  # a successor in a WebGraph list, and its code
URL_SLICE_BYTES = 2 * MIB  # of links that are resolved at once
HOST_CACHE_BYTES = 2 * MIB  # of hosts whose domains a thread remembers
URL_STEP_BYTES = 10 * MIB  # a slice, its labels, its edges, that cache and the libraries
FRAME_KEYS = 2**11  # keys that are read from a sorted scratch file at once: a few KiB
LARGEST_PART = 64 * MIB  # larger parts would divide less evenly among threads
TEXT_PART_BYTES = 16 * MIB  # for text labels: smaller, to leave memory to their dictionaries
LARGEST_FAN_IN = 512  # sorted files merged at once; with more, each read gets too small
STREAM_BYTES = 20 * MIB  # for the labels of an input store, while they are merged in one pass
MOST_STREAMS = 4  # stores whose labels are merged in one pass; more go to the external sort
LARGEST_WINDOW = 2**28  # vertices of an input store that one pass renumbers

REGION_VERTEX_BYTES = 128  # with two threads, and without the 2 for each color
BLEND_VERTEX_BYTES = 80  # for each vertex in which two colorings differ, while they are blended
CLIQUE_VERTEX_BYTES = 80  # in the search for disjoint cliques, with the listing of its result
CLIQUE_MEMBER_BYTES = 48  # of a saved witness of disjoint cliques, while it is checked or exported
THREAD_VERTEX_BYTES = 48  # for each further thread

KEY_BYTES = 32  # what a dictionary holds for each key, besides its text
LARGEST_DICTIONARY = 96 * MIB  # of labels, for one task; a larger one misses the cache more
DICTIONARY_FAN_IN = 64  # sorted files of labels merged at once; more would need smaller reads
LARGEST_MATCH_TABLE = 2**32  # labels, whose ranks are 32-bit numbers

ROW_BYTES = 12  # of a row of an export, besides the text of its label
CLASS_ROW_GROUPS = 2**12  # colors with row groups of their own; the footer waits in memory
TABLE_READ_BYTES = MIB  # of an exported table, parsed at once
ORDER_RUN_BYTES = 8 * MIB  # of rows that are put in order of color at once; held twice
ORDER_BATCH_BYTES = 512 * KIB  # of rows of one color, handed on at once; up to a frame more


class Workers(NamedTuple):
    """The resources of a Dask cluster's workers."""

    threads: int  # the largest number of threads that any worker has
    memory: int | None  # the smallest memory limit of any worker, if any has a limit


@dataclass(frozen=True)
class Budget:
    """The memory, in bytes, and the number of threads that a job may use."""

    total: int
    threads: int
    explicit: bool = True  # whether the user chose `total`, with --memory
    base: int = BASE
    transfer: int = 0  # buffers that each thread adds; those of the first are in the base

    @classmethod
    def of(
        cls,
        memory: int | str | None,
        threads: int | None,
        *,
        storage: bool = False,
        workers: Workers | None = None,
    ) -> Self:
        """Return the budget for the options `memory` and `threads`, where None means the default.

        The base grows if the job uses remote `storage` or Dask `workers`.
        """
        if threads is not None and not (isinstance(threads, numbers.Integral) and threads >= 1):
            raise InputError(f"--threads {threads!r} is no count of threads; give 1 or more")
        transfer = TRANSFER_BYTES if storage else 0
        base = BASE + storage * STORAGE_LIBRARIES + bool(workers) * CLUSTER_LIBRARIES + transfer
        if memory is None:
            available = machine.available_memory()
            if workers and workers.memory:
                available = min(available, int(workers.memory * WORKER_SHARE / DEFAULT_SHARE))
            total = max(int(available * DEFAULT_SHARE), min(available, base + LEAST_WORKING))
        else:
            total = parse_size(memory, "--memory")
        threads = threads or max(machine.usable_cores(), workers.threads if workers else 1)
        return cls(total, int(threads), memory is not None, base, transfer)

    @property
    def working(self) -> int:
        return self.total - self.base

    def require(self, working: int, what: str) -> None:
        """Raise `BudgetError` unless the budget has `working` bytes of working memory.

        The message says that the memory is needed for `what`, and suggests a `--memory` that works.
        """
        if working <= self.working:
            return
        needed = size_option(self.base + working)
        have = format_size(self.total)
        if self.explicit:
            raise BudgetError(f"--memory {have} is too small for {what}; use --memory {needed}")
        raise BudgetError(
            f"the {have} of memory that is safe to use here is too small for {what}; "
            f"free some, or use --memory {needed}"
        )

    def without(self, held: int) -> Self:
        """Return this budget with `held` bytes less working memory."""
        return replace(self, base=self.base + held)

    def threads_for(self, each: int, reserved: int = 0) -> int:
        """Return how many threads fit if each holds `each` bytes, and `reserved` bytes are taken.

        The result is at least 1, and at most the budget's number of threads.
        """
        room = self.working + self.transfer - reserved
        return max(1, min(self.threads, room // (each + self.transfer)))


class GraphSize(NamedTuple):
    vertices: int
    entries: int  # two for each edge
