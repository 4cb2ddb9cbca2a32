"""One module or folder for each input format. `build/sniff.py` chooses among them."""

# These two readers import pyarrow, so they are imported only for files that start so.
PARQUET_MAGIC = b"PAR1\x15"
ARROW_MAGIC = (b"ARROW1\0\0", b"\xff\xff\xff\xff")
FORMATS = (
    "edgelist",
    "csv",
    "tsv",
    "snap",
    "adjacency",
    "jsonl",
    "konect",
    "graphalytics",
    "mtx",
    "metis",
    "dimacs",
    "webgraph",
    "parquet",
    "arrow",
    "npy",
    "npz",
    "graphml",
    "gexf",
    "gml",
    "pajek",
)
