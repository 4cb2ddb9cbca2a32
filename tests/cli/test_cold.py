"""Test the least budget with an empty compile cache. This is slow, since it compiles everything."""

import os
import subprocess
import sys
from functools import partial

from tests.cli.watching import run_within
from tests.conftest import ROOT


def test_the_smallest_budget_holds_on_a_cold_compile_cache(tmp_path):
    # Users compile no bounds checks, which take time and memory.
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_BOUNDSCHECK": "0"}

    within = partial(run_within, cwd=tmp_path, env=cold)
    with (tmp_path / "crawl.tsv").open("wb") as file:
        generate = [sys.executable, ROOT / "scripts/benchmarks/generate.py", "crawl", "1000000"]
        subprocess.run(generate, stdout=file, check=True)
    assert "compiling" in within(256 << 20, "convert crawl.tsv -o g.zarr --threads 8")[1]
    least = within(256 << 20, "info g.zarr")[0]["min_memory_bytes"]
    assert least == 256 << 20
    assert within(least, "run g.zarr -o colors.parquet --threads 8")[0]["optimal"]
    within(least, "verify g.zarr --threads 8")
    assert f"{least >> 20}MiB" in within(least - 1, "run g.zarr", 3)[1]
