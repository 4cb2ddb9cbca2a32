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
