"""The table of input formats. Each has one row here, and one module, which is loaded when needed.

The module's functions take a `Probe`, the start of one file:

    detect(probe) -> bool             unless the row has `magic`
    open_edges(probe) -> Reader

`Reader` is in `containers/reader.py`. For text, return a `LineReader` (`text/lines.py`), as
`dimacs.py` does for numbers and `heritrix.py` for names. For names, give it `nulls` and call its
`find_text_label`. Or use `arrow_notation.open_with_arrow`.

A format of tables decides nothing itself. It offers each as a `Candidate` (`tables/candidate.py`)
to `tables/detect.py`, and reads what that returns. `records.open_records` does the reading for
any table that Python code takes apart.

A table may also list vertices, or be a piece of a partitioned table. So its module has three more:

    sample(probe) -> list[SampledColumn]    to tell which it is; none if the file shows nothing
    open_vertices(probe) -> Reader
    open_column(probe, column) -> Reader    one end of the edges, where a folder names the other

A table with `magic` also has `layout(probe)`, which is equal for files that can be read alike.
"""

from importlib import import_module
from types import ModuleType
from typing import NamedTuple

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.extras import install_command


class Format(NamedTuple):
    names: tuple[str, ...]  # for `--format`
    module: str  # within this folder
    magic: tuple[bytes, ...] = ()  # its files start so, which tells without loading the module
    suffixes: tuple[str, ...] = ()  # an empty file of such a name is a failed download
    is_table: bool = False
    extra: str | None = None  # of this package, which brings the libraries that it needs

    def load(self) -> ModuleType:
        try:
            return import_module(f"{__name__}.{self.module}")
        except ModuleNotFoundError as error:
            if not self.extra:
                raise
            raise InputError(
                f"the format {self.names[0]} needs {error.name}, which is not installed; run:"
                f" {install_command(self.extra)}"
            ) from None


DELIMITED = Format(("edgelist", "csv", "tsv"), "delimited", is_table=True)
EXCEL = Format(("excel",), "excel.reader", suffixes=(".xlsx", ".xlsm"), extra="excel")

# In the order of detection: a format that has a signature goes above those that guess.
FORMATS = (
    Format(("warc",), "warc.reader", magic=(b"WARC/1.",), extra="warc"),
    Format(("webgraph",), "webgraph.reader", suffixes=(".graph",)),
    Format(("parquet",), "parquet.reader", (b"PAR1\x15",), (".parquet", ".pq"), is_table=True),
    Format(
        ("arrow",),
        "arrow.reader",
        magic=(b"ARROW1\0\0", b"\xff\xff\xff\xff"),
        suffixes=(".arrow", ".feather", ".ipc"),
        is_table=True,
    ),
    Format(("sqlite",), "sqlite", (b"SQLite format 3\0",), (".sqlite", ".sqlite3", ".db")),
    Format(("npy",), "matrices.npy", magic=(b"\x93NUMPY",), suffixes=(".npy",)),
    EXCEL,
    Format(("npz",), "matrices.npz", magic=(b"PK\x03\x04", b"PK\x05\x06"), suffixes=(".npz",)),
    Format(("graphml", "gexf"), "markup.graphml", suffixes=(".graphml", ".gexf")),
    Format(("xml",), "markup.xml_records", suffixes=(".xml",)),
    Format(("gml",), "markup.gml", suffixes=(".gml",)),
    Format(("dot",), "markup.dot", suffixes=(".dot", ".gv")),
    Format(("pajek",), "markup.pajek"),
    Format(("dimacs",), "dimacs", suffixes=(".col", ".col.b", ".gr")),
    Format((), "tuples"),
    Format(("jsonl",), "json_lines", is_table=True),
    Format(("json",), "json_document.reader"),
    Format(("heritrix",), "heritrix"),
    Format(("adjacency",), "adjacency"),
    Format((), "arrow_notation"),
    Format(("konect",), "konect"),
    Format(("mtx",), "matrix_market", suffixes=(".mtx",)),
    Format(("metis",), "metis", suffixes=(".metis", ".graph")),
    DELIMITED,  # takes any file, so a row below it is used only by its name
    Format(("snap", "graphalytics"), "delimited"),
)
BY_NAME = {name: format for format in FORMATS for name in format.names}
TABLES = tuple(format for format in FORMATS if format.is_table)
