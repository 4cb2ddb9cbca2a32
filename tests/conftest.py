import os
import signal
from pathlib import Path

import pytest

from fastcolor_ooc.base import budget
from tests.jobs import in_job, incumbent_of, opened, scanner_of, tiny_dictionaries  # noqa: F401 (fixtures)
from tests.servers import bucket, impatient, s3, s3_session, web  # noqa: F401 (fixtures)

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def graphs():
    """The folder of public graphs, with their right answers in index.tsv."""
    folder = Path(os.environ.get("FASTCOLOR_GRAPHS", ROOT.parent / "shared" / "graphs"))
    if not (folder / "index.tsv").exists():
        pytest.skip(f"no public graphs in {folder}; set FASTCOLOR_GRAPHS")
    return folder


@pytest.fixture
def tiny(monkeypatch):
    """Call it to shrink blocks, parts and frames, so that a small graph crosses every boundary."""

    def shrink(entries=16, rows=8, part=256, fan_in=3):
        for name, value in tiny_sizes(entries, rows, part, fan_in).items():
            monkeypatch.setattr(budget, name, value)

    return shrink


def tiny_sizes(entries, rows, part, fan_in):
    return {
        "BLOCK_ENTRIES": entries,
        "BLOCK_ROWS": rows,
        "POINTER_CHUNK": rows,
        "LARGEST_PART": part,
        "FRAME_KEYS": max(2, part // 128),
        "LARGEST_FAN_IN": fan_in,
    }


@pytest.fixture(autouse=True, scope="session")
def interruptible():
    """A shell starts background jobs with Ctrl-C ignored, and some tests press it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_make_parametrize_id(val, argname):
    """Binary data may hold the time, as gzip does, and all workers must agree on a test's name."""
    return argname if isinstance(val, bytes) and not val.isascii() else None
