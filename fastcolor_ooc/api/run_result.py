"""What `run` returns. The fields are the keys of `run --json`."""

from dataclasses import dataclass, field

from fastcolor_ooc.api.convert import ConvertResult


@dataclass(frozen=True)
class RunResult:
    vertices: int
    edges: int
    colors: int
    lower_bound: int
    optimal: bool
    witness: str  # "clique", "subgraph" or "cliques"
    witness_vertices: int
    kernel_vertices: int
    kernel_edges: int
    passes: int
    saved: bool  # false for a store that is read-only or temporary
    output: str | None
    escaped: int  # exported labels that a spreadsheet would have run as formulas
    matched: int | None  # with `stable` or `previous`: vertices that had a color before
    changed: int | None  # of those, how many have another color now, or none
    seconds: float
    peak_memory_bytes: int
    converted: ConvertResult | None = None  # how edge files, given in place of a store, were read
    warnings: tuple[str, ...] = ()  # signs that the input was misread, or is incomplete
    class_sizes: list[int] = field(default_factory=list, repr=False, hash=False)  # by color
    advice: str | None = None  # what would most likely narrow the gap, if one is left
    added: int | None = None  # with `stable` or `previous`: vertices that were not there before
    vanished: int | None = None  # earlier vertices that are not there now
    previous_colors: int | None = None  # the earlier number of colors, if there were any
    finished: str | None = None  # in ISO 8601 and UTC
    explanation: str | None = None  # where the witness lies, if the labels are URLs or hosts
    max_colors: int | None = None  # this and the next two are None without `max_colors`
    uncolored: int | None = None
    least_uncolored: int | None = None  # no coloring with `max_colors` colors leaves out fewer
