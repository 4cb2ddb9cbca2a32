"""One module or folder for each input format. `build/sniff.py` chooses among them."""

FORMATS = (
    "edgelist",
    "csv",
    "tsv",
    "snap",
    "konect",
    "graphalytics",
    "mtx",
    "metis",
    "dimacs",
    "webgraph",
    "parquet",
    "arrow",
)
