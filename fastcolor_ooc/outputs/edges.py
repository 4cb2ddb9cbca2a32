"""Export a store's edges as a table or as a DIMACS graph, each edge once, by vertex number.

This takes one pass over the graph. To export only the edges among some vertices, such as the
witness of the lower bound, an earlier pass counts those edges.
"""

from collections.abc import Iterator

import numpy as np

from fastcolor_ooc.base.budget import ARROW_LIBRARY
from fastcolor_ooc.base.budget.export import EDGE_WRITER_BYTES
from fastcolor_ooc.outputs.columns import Column
from fastcolor_ooc.outputs.lines import write_lines
from fastcolor_ooc.outputs.output import Output
from fastcolor_ooc.outputs.target import replacing
from fastcolor_ooc.outputs.writer import write_table
from fastcolor_ooc.runtime.jit import U, jit
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.stream.blocks import Block, Rows
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import scan_induced

_COLUMNS = [Column("source", "int64"), Column("target", "int64")]

Ends = tuple[np.ndarray, np.ndarray]  # the sources and targets of some edges; source < target


def write_edges(job: Job, scanner: Scanner, output: Output, within: np.ndarray | None) -> int:
    """Write the edges to an `output` that has passed its `check`, and return their number.

    With `within`, write only the edges among these ascending vertices.
    """
    if within is None:
        count = scanner.size.entries // 2
    else:
        count = sum(len(sources) for sources, _ in _scan_edges(scanner, within))
    is_parquet = output.kind == ".parquet"
    job.disk_need = count * (4 if is_parquet else 2 * len(str(scanner.size.vertices)) + 4)
    with job.reserving(EDGE_WRITER_BYTES + ARROW_LIBRARY * is_parquet):
        edges = _scan_edges(scanner, within)
        if output.kind == ".col":
            with replacing(output.location) as file:
                file.write(b"p edge %d %d\n" % (scanner.size.vertices, count))
                from_one = ([sources + 1, targets + 1] for sources, targets in edges)
                write_lines(file, from_one, " ", tag="e")
        else:
            batches = ({"source": sources, "target": targets} for sources, targets in edges)
            write_table(output.location, _COLUMNS, batches)
    return count


def _scan_edges(scanner: Scanner, within: np.ndarray | None) -> Iterator[Ends]:
    """Yield the edges in ascending order, in batches that are not empty."""
    if within is None:
        edges = scanner.scan("export", _read_edges, scanner.blocks, local=True)
    else:
        induced = map(_edges_of, scan_induced(scanner, scanner.blocks, within, "export"))
        edges = ((within[sources], within[targets]) for sources, targets in induced)
    return (ends for ends in edges if len(ends[0]))


def _read_edges(block: Block) -> Ends:
    return _edges_of(block.read())


def _edges_of(rows: Rows) -> Ends:
    """Return the edges from each row to its larger neighbors. Overwrites `rows`."""
    sources = np.empty_like(rows.neighbors)
    count = _keep_larger(rows, sources)
    return sources[:count], rows.neighbors[:count]


@jit
def _keep_larger(rows: Rows, sources: np.ndarray) -> int:
    """Keep only the neighbors that are larger than their row's vertex, and return their number.

    They move to the front of `rows.neighbors`, and `sources` receives the row's vertex for each.
    """
    count = position = 0
    for i in range(len(rows.vertices)):
        u = rows.vertices[i]
        for v in rows.neighbors[position : position + rows.degrees[i]]:
            sources[U(count)], rows.neighbors[U(count)] = u, v
            count += v > u
        position += rows.degrees[i]
    return count
