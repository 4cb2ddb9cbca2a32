"""All memory arithmetic: how `--memory` is shared out.

A fixed base is set aside for the interpreter, the libraries and the compiler. The rest is the
working memory. Sizes of blocks, parts and kernels follow from the budget alone; the number of
threads is then cut to what fits, so it never changes a result.
"""

import math
import numbers
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from fastcolor_ooc.base import machine
from fastcolor_ooc.base.errors import InputError, ResourceError
from fastcolor_ooc.base.sizes import KIB, MIB, format_size, parse_size, size_option

BASE = 200 * MIB  # measured with a cold compile cache
LEAST_WORKING = 56 * MIB
SMALL_GRAPH_BYTES = 8 * MIB  # of it are for the vertices, so one budget serves all small graphs
STORAGE_LIBRARIES = 48 * MIB  # what fsspec, aiohttp and botocore add to it
CLUSTER_LIBRARIES = 32 * MIB  # what Dask adds
TRANSFER_BYTES = 20 * MIB  # one thread's buffers for remote files
RANGE_BYTES = 2 * MIB  # read in one request; three are held
UPLOAD_PART_BYTES = 5 * MIB  # written in one request; the least that S3 takes
WORKER_SHARE = 0.6  # of a Dask worker's limit, which is where it starts to spill
DEFAULT_SHARE = 0.75  # of the available memory

BLOCK_ENTRIES = 2**20  # in a block of rows, and in a chunk of `indices`
POINTER_CHUNK = 2**16  # entries in a chunk of `indptr`
BLOCK_ROWS = 2**18  # a block has at most half as many rows again
BLOCK_BYTES = 28 * MIB  # one thread's block, what it makes of it, and results that wait
BLOCK_RECORD_BYTES = 3 * KIB  # what is remembered about each block
PROBE_VERTICES = 2**14  # of a block, in which to look for a clique
PROBE_ENTRIES = 2**21  # among the neighbors of the seeds
WAVES = 8  # of the replay; each takes one value from the range of the colors

VERTEX_BITS = 3  # besides its color
KERNEL_ENTRY_BYTES = 9  # the adjacency, and the search's working copies
KERNEL_VERTEX_BYTES = 192
LEAST_SPARE = 8 * MIB
ROW_GROUP_BYTES = 4 * MIB  # of an exported Parquet file, before encoding

READER_BYTES = 16 * MIB  # the buffers of one reader, besides what its format and codec add
ARROW_LIBRARY = 48 * MIB
ZARR_LIBRARY = 24 * MIB
ARCHIVE_CURSOR_BYTES = 8 * MIB  # the decompressors that stay open in a compressed archive
SMALL_MEMBER_BYTES = MIB  # a member of one that is held whole
LISTED_FILE_BYTES = 2 * KIB  # for each input file during the sort; twice that after it
FREE_FILES = 2_000  # so many fit in the base
LIST_ENTRY_BYTES = 6  # a successor in a WebGraph list, and its code
FRAME_KEYS = 2**11  # the unit in which sorted runs are read
LARGEST_PART = 64 * MIB
LARGEST_FAN_IN = 512


class Workers(NamedTuple):
    """What the workers of a cluster have."""

    threads: int  # the most of any
    memory: int | None  # the least limit


@dataclass(frozen=True)
class Budget:
    total: int
    threads: int
    explicit: bool = True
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
        """From the user's options, for a job that may use remote `storage` or Dask `workers`."""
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
        """Refuse, naming a budget that works, unless there is this much working memory."""
        if working <= self.working:
            return
        needed = size_option(self.base + working)
        have = format_size(self.total)
        if self.explicit:
            raise ResourceError(f"--memory {have} is too small for {what}; use --memory {needed}")
        raise ResourceError(
            f"the {have} of memory that is safe to use here is too small for {what}; "
            f"free some, or use --memory {needed}"
        )

    def without(self, held: int) -> Self:
        """The budget of a job that holds this many bytes throughout."""
        return replace(self, base=self.base + held)

    def threads_for(self, each: int, reserved: int = 0) -> int:
        """How many threads can hold `each` bytes, beside `reserved` bytes."""
        room = self.working + self.transfer - reserved
        return max(1, min(self.threads, room // (each + self.transfer)))


class SortPlan(NamedTuple):
    """Sizes for the external sort."""

    part_bytes: int  # of input, for one task
    run_keys: int  # that a task sorts at once while reading
    range_keys: int  # that a task sorts at once while merging
    frame_keys: int
    fan_in: int  # runs that one merge may read side by side
    read_threads: int
    merge_threads: int
    id_span: int  # the widest range of ids that a bitmap may cover


def require_reader(budget: Budget, reader_bytes: int) -> None:
    budget.require(max(LEAST_WORKING, reader_bytes + 32 * MIB), "converting this input")


def listing_bytes(files: int) -> int:
    return LISTED_FILE_BYTES * max(0, files - FREE_FILES)


def list_room(budget: Budget) -> int:
    """The bytes that WebGraph lists may take from the sort."""
    return max(0, budget.working - max(LEAST_WORKING, budget.working // 4))


def working_for_lists(list_bytes: int) -> int:
    """The inverse of `list_room`."""
    return list_bytes + max(LEAST_WORKING, list_bytes // 3 + 1)


def plan_sort(budget: Budget, reader_bytes: int) -> SortPlan:
    require_reader(budget, reader_bytes)
    # Where there is no room for a second reader, one thread does all.
    room = max(budget.working - 2 * reader_bytes, min(48 * MIB, budget.working - reader_bytes))
    part = min(LARGEST_PART, room // 8)
    run_keys = max(4, part // 13)
    range_keys = max(8 * FRAME_KEYS, part // 8)
    fan_in = min(LARGEST_FAN_IN, range_keys // (4 * FRAME_KEYS))
    # A key takes 8 bytes, and its code up to 10.
    reading = budget.threads_for(part + reader_bytes + 19 * run_keys, 2 * part)
    fences = fan_in * (range_keys // FRAME_KEYS) * 16
    # A reader's libraries and buffers stay in memory after the reading is over.
    merging = budget.threads_for(24 * range_keys + 4 * MIB, fences + reader_bytes)
    id_span = (budget.working - reader_bytes) // 3 * 16 // 3  # a third, at 1.5 bits an id
    return SortPlan(part, run_keys, range_keys, FRAME_KEYS, fan_in, reading, merging, id_span)


def write_threads(budget: Budget, reader_bytes: int, bitmap_bytes: int) -> int:
    """For writing a store's chunks. The bitmap of its ids is held up to twice."""
    return budget.threads_for(BLOCK_BYTES, reader_bytes + 2 * bitmap_bytes)


class GraphSize(NamedTuple):
    vertices: int
    entries: int  # two for each edge


class RunPlan(NamedTuple):
    """Shares of the working memory while coloring."""

    kernel_bytes: int  # for the kernel and the search's copies of it
    adjacency_bytes: int  # for the kernel alone
    spare_bytes: int  # for solvers and tables
    block_bytes: int
    held_bytes: int  # for colors, live bits and the records of blocks

    def fits_lists(self, size: GraphSize) -> bool:
        """Whether a graph of this size fits as adjacency lists."""
        return self.excess(size) <= 1

    def fits_matrix(self, vertices: int) -> bool:
        matrix = vertices * -(-vertices // 64) * 8
        whole = 3 * matrix + KERNEL_VERTEX_BYTES * vertices
        return whole <= self.kernel_bytes and matrix <= self.adjacency_bytes

    def fits(self, size: GraphSize) -> bool:
        return self.fits_lists(size) or self.fits_matrix(size.vertices)

    def excess(self, size: GraphSize) -> float:
        """By what factor the graph must shrink to fit as lists."""
        adjacency = adjacency_bytes(size)
        shares = _search_bytes(size) / self.kernel_bytes, adjacency / max(1, self.adjacency_bytes)
        return max(*shares, max(size) / (2**31 - 1))

    def fits_forest(self, vertices: int) -> bool:
        """Whether a union-find forest, of 5 bytes a vertex, fits in the kernel's place."""
        return 5 * vertices <= self.kernel_bytes + self.spare_bytes

    def entries_to_confirm(self, vertices: int) -> int:
        """The most that a witness on so many vertices may have, to be proved again."""
        room = max(0, self.kernel_bytes - KERNEL_VERTEX_BYTES * vertices)
        return min(vertices**2, room // KERNEL_ENTRY_BYTES, 2**31 - 1)

    def taken_by(self, kernel: GraphSize) -> int:
        """What the search of a kernel that fits may hold."""
        return min(self.kernel_bytes, _search_bytes(kernel)) + self.spare_bytes

    def with_colors(self, budget: Budget, size: GraphSize, width: int) -> "RunPlan":
        """The plan for colors of so many bytes, or a refusal. See `plan_run`."""
        held = max(self.held_bytes, _held_bytes(size, width))
        needed = held + self.kernel_bytes + self.spare_bytes + self.block_bytes
        if needed > budget.working:
            enough = least_working(size, self.block_bytes - BLOCK_BYTES)
            budget.require(max(needed, enough), f"colors of {width} bytes")
        return self._replace(held_bytes=held)

    def threads(self, budget: Budget, taken: int) -> int:
        """How many blocks can be worked on at once, beside `taken` bytes."""
        return budget.threads_for(self.block_bytes, self.held_bytes + taken)


def adjacency_bytes(size: GraphSize) -> int:
    return 4 * size.entries + 8 * size.vertices


def _search_bytes(size: GraphSize) -> int:
    return KERNEL_ENTRY_BYTES * size.entries + KERNEL_VERTEX_BYTES * size.vertices


def _held_bytes(size: GraphSize, width: int) -> int:
    """With colors of `width` bytes."""
    blocks = size.entries // BLOCK_ENTRIES + size.vertices // BLOCK_ROWS
    return (8 * width + VERTEX_BITS) * size.vertices // 8 + BLOCK_RECORD_BYTES * blocks


def _widest_color(size: GraphSize) -> int:
    """In bytes. A coloring needs no two colors that no edge joins."""
    colors = min(size.vertices, math.isqrt(size.entries) + 1) + WAVES
    return 1 if colors < 2**8 else 2 if colors < 2**16 else 4


def foreign_read_bytes(chunk_bytes: int) -> int:
    """zarr holds a chunk packed, unpacked and copied, and a block may need wider entries."""
    return ZARR_LIBRARY + 3 * chunk_bytes + 8 * BLOCK_ENTRIES


def share_spare(spare_bytes: int, vertices: int, threads: int) -> tuple[int, int, int]:
    """How many local searches a kernel gets, and the bytes for its cliques and for its proofs."""
    replica = MIB + 64 * vertices
    extra = max(0, min(threads - 2, spare_bytes // 4 // replica))
    room = spare_bytes - extra * replica
    return 1 + extra, room // 8, room - room // 8


def least_working(size: GraphSize, chunk_bytes: int = 0, width: int | None = None) -> int:
    """The working memory to color, verify or export a store, with colors of `width` bytes or
    else with any. `chunk_bytes` is what a store written by other software adds to each read."""
    held = _held_bytes(size, width or _widest_color(size))
    kernel = 0 if width else size.vertices // 4  # so that a large graph gets more than a small one
    more = chunk_bytes + max(0, held + kernel - SMALL_GRAPH_BYTES)
    return LEAST_WORKING + -(-more // MIB) * MIB


def require_graph(budget: Budget, size: GraphSize, chunk_bytes: int, width: int) -> None:
    """Refuse a budget with no room for colors of `width` bytes, and name one that holds any."""
    if (needed := least_working(size, chunk_bytes, width)) > budget.working:
        enough = max(needed, least_working(size, chunk_bytes))
        budget.require(enough, f"a graph of {size.vertices:,} vertices")


def plan_run(
    budget: Budget, size: GraphSize, chunk_bytes: int = 0, kernel_memory: int | None = None
) -> RunPlan:
    """From `least_working` up, there is room for the widest colors. Below it, the plan counts on
    one byte for each, and the kernel gets no more than it would there."""
    require_graph(budget, size, chunk_bytes, 1)
    enough, block = least_working(size, chunk_bytes), BLOCK_BYTES + chunk_bytes
    widest = _held_bytes(size, _widest_color(size))
    held = widest if budget.working >= enough else _held_bytes(size, 1)
    free = min(budget.working - held, max(budget.working, enough) - widest)
    blocks = max(block, min(free // 3, 2 * block), free // 8)
    spare = max(LEAST_SPARE, (free - blocks) // 4)
    kernel = free - blocks - spare
    adjacency = kernel if kernel_memory is None else min(kernel, kernel_memory)
    return RunPlan(kernel, adjacency, spare, block, held)


def total_to_hold(budget: Budget, plan: RunPlan, size: GraphSize, core: GraphSize) -> int:
    """A `--memory`, at most a tenth too large, under which this core of the graph is loaded."""
    core = GraphSize(*(min(count, 2**31 - 1) for count in core))
    while not plan_run(budget, size, plan.block_bytes - BLOCK_BYTES).fits(core):
        budget = replace(budget, total=budget.total * 11 // 10)
    return budget.total


REGION_VERTEX_BYTES = 128  # with two threads, and without the 2 for each color
ATTEMPT_VERTEX_BYTES = 24  # for each further thread


class RegionPlan(NamedTuple):
    """Shares of the kernel's memory, while regions take its place."""

    slots: int  # in the tables of weights and of votes, a byte each; a power of two
    run: RunPlan  # without those tables
    copies: int  # of a region in this process

    def fits(self, colors: int, size: GraphSize) -> bool:
        """Whether a region of this size can be loaded, and colored with so many colors."""
        return self._room(colors, size) >= 0

    def attempts(self, colors: int, size: GraphSize, threads: int) -> int:
        """How many threads can work on a region."""
        room = max(0, self._room(colors, size))
        return min(threads, 2 + room // (ATTEMPT_VERTEX_BYTES * size.vertices))

    def as_lists(self, size: GraphSize) -> bool:
        return max(size) < 2**31 and adjacency_bytes(size) <= self.run.adjacency_bytes

    def _room(self, colors: int, size: GraphSize) -> int:
        n = size.vertices
        adjacency = adjacency_bytes(size) if self.as_lists(size) else n * -(-n // 64) * 8
        if adjacency > self.run.adjacency_bytes:
            return -1
        held = self.copies * (adjacency + 2 * colors * n) + REGION_VERTEX_BYTES * n
        return self.run.kernel_bytes + self.run.spare_bytes // 2 - held


def plan_regions(plan: RunPlan, vertices: int, remote: bool) -> RegionPlan:
    """A region that is sent to `remote` workers is also held as a message, packed and not."""
    slots = min(1 << vertices.bit_length(), 1 << (plan.kernel_bytes // 6).bit_length() - 1)
    rest = plan.kernel_bytes - 2 * slots
    run = plan._replace(kernel_bytes=rest, adjacency_bytes=min(plan.adjacency_bytes, rest))
    return RegionPlan(slots, run, 1 + 2 * remote)


KEY_BYTES = 32  # what a dictionary holds for each key, besides its text
LARGEST_DICTIONARY = 96 * MIB
DICTIONARY_FAN_IN = 64
LARGEST_MATCH_TABLE = 2**32


class RankPlan(NamedTuple):
    """Sizes for putting labels in order."""

    capacity: int  # of one task's dictionary, in bytes
    frame_bytes: int  # the unit in which sorted keys are read, as a dictionary would hold them
    slice_bytes: int  # that enter a dictionary at once
    fan_in: int  # chains whose frames are small beside one dictionary
    most_ids: int  # of the keys that went into one dictionary while merging
    read_threads: int
    merge_threads: int


def plan_ranks(budget: Budget, reader_bytes: int, part_bytes: int) -> RankPlan:
    """For parts that carry up to `part_bytes`."""
    waiting = 2 * part_bytes
    each = (budget.working - waiting) // 2 - reader_bytes - part_bytes
    capacity = min(LARGEST_DICTIONARY, max(12 * MIB, each * 7 // 8))
    task = capacity * 8 // 7
    return RankPlan(
        capacity,
        max(1, capacity // (8 * DICTIONARY_FAN_IN)),
        min(2 * MIB, capacity // 16),
        DICTIONARY_FAN_IN,
        capacity // 12,
        budget.threads_for(task + reader_bytes + part_bytes, waiting),
        budget.threads_for(capacity * 4 // 3 + 4 * MIB, capacity + reader_bytes),  # and fences
    )


def plan_match(budget: Budget, size: GraphSize, color_bytes: int) -> tuple[RankPlan, int]:
    """For matching two stores' vertices: the plan, and how many ranks one table can cover."""
    held = color_bytes * size.vertices
    least = LEAST_WORKING + max(0, held - SMALL_GRAPH_BYTES)
    budget.require(least, "matching the vertices of --previous")
    table = min(LARGEST_MATCH_TABLE, (budget.working - held - 48 * MIB) // (1 + color_bytes))
    return plan_ranks(budget, 24 * MIB, 0), table


def beside_arrow(budget: Budget, size: GraphSize, chunk_bytes: int) -> Budget:
    """For a run that reads Parquet first: pyarrow stays loaded, and the kernel makes room."""
    room = max(0, budget.working - least_working(size, chunk_bytes))
    return replace(budget, base=budget.base + min(ARROW_LIBRARY, room))


ROW_BYTES = 12  # of a row of an export, besides the text of its label
CLASS_ROW_GROUPS = 2**12  # colors with row groups of their own; the footer waits in memory
TABLE_READ_BYTES = MIB  # of an exported table, parsed at once
ORDER_RUN_BYTES = 16 * MIB  # of rows that are put in order of color at once; held twice
ORDER_BATCH_BYTES = (
    MIB // 2
)  # of rows of one color that are handed on at once, and up to a frame more


def order_frame_bytes(table_bytes: int) -> int:
    """The unit in which sorted runs of rows are read. A merge holds one of each run."""
    runs = 1 + table_bytes // ORDER_RUN_BYTES
    return min(MIB, 2 * ORDER_RUN_BYTES // runs)


def fits_lookup(budget: Budget, vertices: int, label_bytes: int) -> bool:
    """Whether every vertex's label fits, with a color that may be widened and a count."""
    return (label_bytes + 4) * vertices + 32 * MIB <= budget.working


def fits_order(budget: Budget, vertices: int) -> bool:
    """Whether a 4-byte number for each vertex fits, beside 2-byte colors and the buffers."""
    buffers = ARROW_LIBRARY + 2 * ORDER_RUN_BYTES
    return 6 * vertices + buffers <= budget.working
