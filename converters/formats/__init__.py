"""The table of input formats. Each has a row in `FORMATS` and a module that is loaded on demand.

A format's module has these functions. They take a `Probe`, which gives the start of one file:

    detect(probe) -> bool             whether the file has this format; not needed with `magic`
    open_edges(probe) -> Reader

`Reader` is in `containers/reader.py`. For text, return a `LineReader` (`text/lines.py`), as
`dimacs.py` does for numbers and `heritrix.py` for names. For names, set the reader's `nulls` and
call its `find_text_label`. If a fixed string separates the two ends of an edge,
`arrow_notation.open_with_arrow` does all that.

A format whose files hold tables does not choose the table or the columns itself. It offers each
table as a `Candidate` (`tables/candidate.py`) to `tables/detect.py`, and reads what that chooses.
`records.open_records` does the reading for any table that is parsed by Python code.

A table may also list vertices, or be one piece of a partitioned table. So the module of a format
with `is_table` has three more functions:

    sample(probe) -> list[SampledColumn]    the first values of each column; [] if there are none
    open_vertices(probe) -> Reader
    open_column(probe, column) -> Reader    one end of the edges, where a folder names the other

If such a format has `magic`, its module also has `layout(probe)`, which returns equal values for
files that can be read with the same settings.
"""

from importlib import import_module
from types import ModuleType
from typing import NamedTuple

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.extras import install_command


class Format(NamedTuple):
    """One input format: its names, its module, and how its files are recognized."""

    names: tuple[str, ...]  # for `--format`
    module: str  # within this folder
    magic: tuple[bytes, ...] = ()  # its files start with one of these byte strings
    suffixes: tuple[str, ...] = ()  # an empty file with such a suffix is a failed download
    is_table: bool = False
    extra: str | None = None  # the optional extra of this package that installs its libraries

    def load(self) -> ModuleType:
        """Import and return the format's module. Raise `InputError` if its extra is missing."""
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
