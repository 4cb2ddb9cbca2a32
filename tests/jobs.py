"""Fixtures for the steps that run inside a job."""

from contextlib import closing

import pytest

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import Budget
from fastcolor_ooc.base.budget.run import plan_run
from fastcolor_ooc.extsort.labels import collect
from fastcolor_ooc.files import locate
from fastcolor_ooc.runtime.executor import Executor
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.progress import Progress
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.solve.saving import Saver
from fastcolor_ooc.solve.verifier import Verifier
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.stream.scanner import Scanner
from tests.oracles import make_store


@pytest.fixture
def tiny_dictionaries(tiny, monkeypatch):
    """Dictionaries of a few dozen keys, merged three or so at a time."""
    tiny(entries=64, rows=16, part=2**20, fan_in=8)
    monkeypatch.setattr(budget, "LARGEST_DICTIONARY", 3000)
    monkeypatch.setattr(budget, "DICTIONARY_FAN_IN", 2)
    monkeypatch.setattr(collect, "BATCH_ROWS", 5)


@pytest.fixture
def in_job(tmp_path):
    """Calls `work(job)` in a scratch folder, from the checkpoint there if there is one."""

    def run(work, threads=1, executor=None):
        (tmp_path / "scratch").mkdir(exist_ok=True)
        job = Job(Budget.of("1GiB", threads), executor or Executor(), Progress(quiet=True))
        with closing(job.executor):
            return job.resumable(locate(tmp_path / "scratch"), "settings", lambda: work(job))

    return run


@pytest.fixture
def opened(tmp_path):
    """Stores a graph, and gives a job, a scanner, a plan and the store."""

    def open_graph(graph, threads=2):
        job = Job(Budget.of("1GiB", threads), Executor(), Progress(quiet=True))
        (tmp_path / "work").mkdir()
        job.resumable(locate(tmp_path / "work"), None, lambda: None)
        store = Store.open(locate(make_store(graph, tmp_path / "g.zarr")))
        plan = plan_run(job.budget, store.size)
        return job, Scanner(job, store, plan), plan, store

    return open_graph


@pytest.fixture
def scanner_of(opened):
    return lambda graph: opened(graph)[1]


@pytest.fixture
def incumbent_of(opened):
    """Stores a graph, and gives a fresh incumbent that saves in it."""

    def begin(graph, proof_seconds=60):
        job, scanner, plan, store = opened(graph)
        verifier = Verifier(store, scanner, plan, job.progress, proof_seconds)
        best = Incumbent(job, verifier, Saver(verifier, history=lambda _: {}).update)
        best.begin(fresh=True)
        return best

    return begin
