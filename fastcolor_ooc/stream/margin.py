"""Color the margin: replay the log backwards, giving each vertex a free color.

A vertex was logged with every neighbor that is colored before it, so the coloring is proper,
and a vertex logged with d neighbors needs no color past d. Where the margin may cost colors,
each vertex takes its least free one. Where it cannot, vertices are spread over the colors. Then
few of the edges that a later crawl adds join two of a color, and `--previous` changes few.
Memory: one color a vertex. The replay is serial; other threads read ahead of it.
"""

from itertools import islice

import numpy as np
from isal.isal_zlib import crc32

from fastcolor_ooc.base.coloring import Coloring, color_type
from fastcolor_ooc.runtime.jit import jit, prefetch, signed, trailing_zeros
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import Spill
from fastcolor_ooc.stream.blocks import Rows
from fastcolor_ooc.stream.column import Column
from fastcolor_ooc.stream.reduce import Reduction, margin_logs
from fastcolor_ooc.stream.scanner import Scanner

_AHEAD = 96  # entries
CHECKPOINT_SECONDS = 0.25  # and this again for each ten million vertices


def replay(job: Job, scanner: Scanner, reduction: Reduction, kernel_colors: np.ndarray) -> Coloring:
    n = scanner.size.vertices
    total = int(kernel_colors.max(initial=-1)) + 1
    dtype = color_type(max(total, reduction.margin_colors))
    scanner.require_colors(dtype.itemsize)
    paid = max(total, reduction.witness.bound)
    spread = min(paid, 63) if reduction.margin_colors <= paid else 0
    name = f"replay-{crc32(kernel_colors.tobytes()):x}"
    done, total, held = job.checkpoint.recall(name) or (0, total, None)
    if held:
        colors = held.load()
    else:
        colors = np.full(n, np.iinfo(dtype).max, dtype)
        colors[reduction.vertices] = kernel_colors
    seen = np.empty(reduction.margin_colors + 1, np.bool_)
    pause = CHECKPOINT_SECONDS * (1 + n / 1e7)
    due = job.progress.clock() + pause
    logs = islice(margin_logs(job.checkpoint, reduction), done, None)
    threads = min(2, scanner.threads)
    with job.progress.phase("replay", n - len(reduction.vertices), "vertices") as advance:
        for arrays in job.map(Spill.load, logs, threads=threads, ahead=1, local=True):
            total = max(total, _color_log(Rows(*arrays), colors, seen, spread))
            done += 1
            advance(len(arrays[0]))
            if job.progress.clock() >= due:
                earlier = [held.chunks.file] if held else []
                held = Column.write(job.folder / f"{name}-{done}", colors)
                job.checkpoint.record(name, (done, total, held))
                job.checkpoint.discard(*earlier)
                job.checkpoint.flush()
                due = job.progress.clock() + pause
    return Coloring(colors, total)


@jit
def _color_log(log: Rows, colors: np.ndarray, seen: np.ndarray, spread: int) -> int:
    """Look for a free color from a random one below `spread`. Returns how many are reached."""
    total, stop = 0, np.uint64(len(log.neighbors))
    for i in range(len(log.vertices) - 1, -1, -1):
        degree = signed(log.degrees[i])
        start, taken = stop - np.uint64(degree), np.uint64(0)
        for at in range(start, stop):
            prefetch(colors, signed(log.neighbors[max(signed(at) - _AHEAD, 0)]))
            taken |= np.uint64(1) << np.uint64(min(colors[log.neighbors[at]], 63))
        chance = np.uint64(log.vertices[i]) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)
        first = chance * np.uint64(spread) >> np.uint64(32)
        color = trailing_zeros(~taken >> first << first)
        if color >= spread:
            color = trailing_zeros(~taken)
        if color >= 63:
            for color in range(degree + 1):
                seen[color] = False
            for at in range(start, stop):
                seen[min(signed(colors[log.neighbors[at]]), degree)] = True
            color = 63
            while color < degree and seen[color]:
                color += 1
        colors[log.vertices[i]] = color
        total, stop = max(total, color + 1), start
    return total
