"""Worker processes: their results, their errors, and their end."""

import os
import signal
import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest

from fastcolor_ooc.base.errors import BusyError, InputError
from fastcolor_ooc.runtime.processes import WorkerPool
from tests.conftest import ROOT
from tests.runtime.generators import count_up, fail, sleep_after_pid


@pytest.fixture
def workers():
    with closing(WorkerPool()) as pool:
        yield pool


def test_a_worker_yields_returns_raises_and_is_used_again(workers):
    items = workers.iterate(count_up, 3)
    assert [next(items) for _ in range(3)] == [0, 1, 2]
    with pytest.raises(StopIteration) as end:
        next(items)
    pid = end.value.value
    with pytest.raises(InputError, match=f"^in {pid}$"):
        list(workers.iterate(fail))
    assert pid != os.getpid() and psutil.pid_exists(pid)
    workers.close()
    assert not psutil.pid_exists(pid)


def test_a_worker_that_dies_gives_an_error_and_is_replaced(workers):
    items = workers.iterate(sleep_after_pid)
    os.kill(next(items), signal.SIGKILL)
    with pytest.raises(BusyError, match=r"a worker process died \(signal 9.*repeat the command"):
        next(items)
    assert list(workers.iterate(count_up, 2)) == [0, 1]


def test_a_task_that_is_given_up_ends_its_worker(workers):
    items = workers.iterate(sleep_after_pid)
    pid = next(items)
    items.close()
    assert not psutil.pid_exists(pid)


def test_a_busy_worker_does_not_outlive_a_parent_that_is_killed():
    program = (
        "from fastcolor_ooc.runtime.processes import WorkerPool\n"
        "from tests.runtime.generators import sleep_after_pid\n"
        "for pid in WorkerPool().iterate(sleep_after_pid): print(pid, flush=True)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], cwd=ROOT, **pipes) as parent:
        assert parent.stderr.readline() == b"asleep\n"
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    deadline = time.monotonic() + 20
    try:
        while worker.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.05)
    except psutil.NoSuchProcess:
        pass
