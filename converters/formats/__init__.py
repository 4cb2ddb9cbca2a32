"""One module per input format, and the tokenizers that they share."""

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
