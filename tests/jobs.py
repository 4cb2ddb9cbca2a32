"""Fixtures for the steps that rank labels."""

from contextlib import closing

import pytest

from fastcolor_ooc import budget
from fastcolor_ooc.budget import Budget
from fastcolor_ooc.executor import Threads
from fastcolor_ooc.files import locate
from fastcolor_ooc.job import Job
from fastcolor_ooc.progress import Progress
from fastcolor_ooc.ranks import collect


@pytest.fixture
def tiny_dictionaries(tiny, monkeypatch):
    """Dictionaries of a few dozen keys, merged three or so at a time."""
    tiny(entries=64, rows=16, part=2**20, fan_in=8)
    monkeypatch.setattr(budget, "LARGEST_DICTIONARY", 3000)
    monkeypatch.setattr(budget, "DICTIONARY_FAN_IN", 4)
    monkeypatch.setattr(collect, "BATCH_ROWS", 5)


@pytest.fixture
def in_job(tmp_path):
    """Calls `work(job)` in a scratch folder, from the checkpoint there if there is one."""

    def run(work, threads=1, executor=None):
        (tmp_path / "scratch").mkdir(exist_ok=True)
        job = Job(Budget.of("1GiB", threads), executor or Threads(), Progress(quiet=True))
        with closing(job.executor):
            return job.resumable(locate(tmp_path / "scratch"), "settings", lambda: work(job))

    return run
