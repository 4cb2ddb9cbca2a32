import pytest

from fastcolor_ooc.budget import Budget
from fastcolor_ooc.executor import Threads
from fastcolor_ooc.files import locate
from fastcolor_ooc.job import Job
from fastcolor_ooc.progress import Progress
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.stream.scanner import Scanner
from tests.oracles import make_store


@pytest.fixture
def scanner_of(tmp_path):
    def open_scanner(graph, threads=2, kernel_memory=None):
        job = Job(Budget.of("1GiB", threads), Threads(), Progress(quiet=True))
        (tmp_path / "work").mkdir()
        job.resumable(locate(tmp_path / "work"), None, lambda: None)
        store = Store.open(locate(make_store(graph, tmp_path / "g.zarr")))
        return Scanner.open(job, store, kernel_memory)

    return open_scanner
