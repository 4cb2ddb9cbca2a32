"""What a run tells: its result for the caller, and its history for the store."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from fastcolor_ooc.api.convert import ConvertResult
from fastcolor_ooc.base import machine
from fastcolor_ooc.base.version import __version__
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.stream.scanner import Scanner


@dataclass(frozen=True)
class RunResult:
    vertices: int
    edges: int
    colors: int
    lower_bound: int
    optimal: bool
    witness: str  # "clique" or "subgraph"
    witness_vertices: int
    kernel_vertices: int
    kernel_edges: int
    passes: int
    saved: bool  # false for a store that is read-only or temporary
    output: str | None
    escaped: int  # exported labels that a spreadsheet would have run as formulas
    matched: int | None  # with `stable` or `previous`: vertices that had a color before
    changed: int | None  # of those, how many have another color now
    seconds: float
    peak_memory_bytes: int
    converted: ConvertResult | None = None  # how edge files, given in place of a store, were read
    warnings: tuple[str, ...] = ()  # from the conversion: signs that the input was misread
    class_sizes: list[int] = field(default_factory=list, repr=False, hash=False)  # by color
    advice: str | None = None  # what would most likely narrow the gap, if one is left


def history(
    job: Job, scanner: Scanner, options: dict[str, Any], best: Incumbent, stopped: bool
) -> dict[str, Any]:
    state = best.state
    sizes = [(0, scanner.size), *state.shrinking]
    return options | {
        "version": __version__,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "stopped": stopped,
        "threads": job.budget.threads,
        "memory_bytes": job.budget.total,
        "peak_memory_bytes": machine.peak_memory(),
        "seconds": round(job.progress.elapsed(), 3),
        "colors": best.upper,
        "lower_bound": int(best.lower),
        "passes": scanner.passes,
        "kernel_vertices": state.kernel.vertices,
        "kernel_edges": state.kernel.entries // 2,
        "shrinking": [
            {"threshold": int(threshold), "vertices": size.vertices, "edges": size.entries // 2}
            for threshold, size in sizes
        ],
        "bounds": [moment._asdict() for moment in state.moments],
        "phases": {name: round(seconds, 3) for name, seconds in job.progress.phases.items()},
    }
