"""Imported by the process from which Dask's are forked, so that each starts with code loaded."""

import tempfile
from pathlib import Path

import distributed  # noqa: F401

import fastcolor_ooc
from fastcolor_ooc.files import s3, s3_client  # noqa: F401

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    (folder / "g.tsv").write_text("".join(f"{v} {v // 2}\n{v} {v // 3}\n" for v in range(99)))
    fastcolor_ooc.run(
        folder / "g.tsv", folder / "g.csv", kernel_memory=300, time_limit=0, threads=1
    )

for part in ("service-2", "endpoint-rule-set-1"):
    s3_client._loader(None).load_service_model("s3", part)
s3_client._loader(None).load_data("endpoints")
