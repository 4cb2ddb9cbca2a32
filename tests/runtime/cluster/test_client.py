import itertools
import sys
from contextlib import ExitStack
from unittest.mock import Mock

import numpy as np
import pytest

from fastcolor_ooc.api.start import start_job
from fastcolor_ooc.base.errors import BusyError, CheckError, InputError
from fastcolor_ooc.files import locate
from fastcolor_ooc.runtime.spill import DamagedScratch
from tests.runtime.cluster import tasks
from tests.servers import HOST, Dask, unused_port, wait_until


@pytest.fixture
def executor(dask):
    with start_job([], scheduler=dask.client) as job:
        yield job.executor
    assert dask.client.status == "running"
    wait_until(lambda: not any(dask.client.has_what().values()), 20)


def test_shared_data_travels_once_to_each_worker_for_each_map(executor):
    parcel = tasks.Parcel(np.arange(300_000))
    for threads in (1, 2):
        parcel.array += 1
        results = executor.map(tasks.look, range(100), parcel, threads=threads)
        values, workers, tags, together, writable = zip(*results, strict=True)
        assert list(values) == list(parcel.array[:100])
        assert len(set(workers)) == len(set(tags)) == 2
        assert max(together) == threads and all(writable)


def test_the_scheduler_relays_shared_data_that_cannot_go_straight(dask, executor, monkeypatch):
    def scatter(data, *, direct, plain=dask.client.scatter, **options):
        if direct:
            raise TimeoutError
        return plain(data, direct=direct, **options)

    monkeypatch.setattr(dask.client, "scatter", scatter)
    results = executor.map(tasks.look, range(9), tasks.Parcel(np.arange(9)), threads=1)
    assert [(result[0], result[-1]) for result in results] == [(i, True) for i in range(9)]


def test_quick_tasks_reach_known_workers_in_one_batch_each(dask, executor, monkeypatch):
    list(executor.map(tasks.look, range(40), tasks.Parcel(np.arange(40)), threads=1))
    submit = Mock(wraps=dask.client.submit)
    monkeypatch.setattr(dask.client, "submit", submit)
    assert list(executor.map(tasks.fail_at, range(40), {}, threads=1, batch=20)) == list(range(40))
    assert submit.call_count == 2


def test_tasks_are_made_only_a_window_ahead(executor):
    endless = itertools.count()
    results = executor.map(tasks.fail_at, endless, {}, threads=1)
    assert list(itertools.islice(results, 20)) == list(range(20))
    assert next(endless) <= 20 + 8 * 32


def test_the_first_error_comes_back_as_itself(executor):
    def making():
        yield from range(6)
        raise InputError("made no more")

    for errors, kind, words in [
        ({3: DamagedScratch("x"), 4: InputError("later")}, CheckError, "scratch file x is"),
        ({5: OSError(28, "full", "file")}, OSError, "Errno 28"),
        ({}, InputError, "made no more"),
    ]:
        done = []
        with pytest.raises(kind, match=words):
            done.extend(executor.map(tasks.fail_at, making(), errors, threads=2))
        assert done == list(range(min(errors, default=6)))


def test_a_map_that_is_left_waits_for_its_running_tasks(executor, tmp_path):
    def making():
        yield from range(10)
        wait_until(lambda: any(tmp_path.iterdir()))
        raise SystemExit

    with pytest.raises(SystemExit):
        next(executor.map(tasks.linger, making(), tmp_path, threads=3))
    assert not any(tmp_path.iterdir())


def test_a_map_outlives_every_worker_that_had_its_data(dask, executor):
    results = executor.map(tasks.look, range(60), tasks.Parcel(np.arange(60)), threads=1)
    early = list(itertools.islice(results, 5))
    for worker in list(dask.workers):
        dask.kill(worker.pid)
    dask.staff(2, threads=3)
    assert [result[0] for result in (*early, *results)] == list(range(60))


def test_a_worker_with_other_code_is_refused(executor, monkeypatch):
    monkeypatch.setattr(
        "fastcolor_ooc.runtime.cluster.client.code_digest", lambda: "another version"
    )
    with pytest.raises(InputError, match="install the same fastcolor-ooc"):
        list(executor.map(tasks.fail_at, range(3), {}, threads=1))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a path that differs between processes")
def test_a_worker_that_cannot_see_a_file_is_refused(executor, tmp_path, monkeypatch):
    (tmp_path / "mine").write_text("x")
    monkeypatch.chdir(tmp_path)
    executor.require([locate("mine")], "share it")
    assert list(executor.map(tasks.fail_at, range(3), {}, threads=1)) == [0, 1, 2]
    executor.require([locate("/proc/self/cwd/mine")], "share it")
    with pytest.raises(InputError, match=r"cannot see .*mine; share it"):
        list(executor.map(tasks.fail_at, range(3), {}, threads=1))


def test_an_address_leaves_no_trace_in_dask(dask):
    from dask import config
    from distributed import default_client

    before = repr(config.config)
    with start_job([], scheduler=dask.address) as job:
        assert list(job.executor.map(tasks.fail_at, range(3), {}, threads=1)) == [0, 1, 2]
        assert repr(config.config) == before
        with pytest.raises(ValueError, match="No clients"):
            default_client()


def test_a_cluster_that_is_not_there_invites_a_later_try(tmp_path, monkeypatch):
    monkeypatch.setattr("fastcolor_ooc.runtime.cluster.link.CONNECT_SECONDS", 0.3)
    monkeypatch.setattr("fastcolor_ooc.runtime.cluster.link.ABSENCE_SECONDS", 0.3)
    with ExitStack() as stack:
        port = stack.enter_context(unused_port())
        with pytest.raises(BusyError, match="cannot reach a Dask scheduler"):
            stack.enter_context(start_job([], scheduler=f"{HOST}:{port}"))
        empty = Dask(tmp_path, stack, {}, timeout=2)
        with pytest.raises(BusyError, match="has no workers"):
            stack.enter_context(start_job([], scheduler=empty.client))
        empty.staff(1)
        job = stack.enter_context(start_job([], scheduler=empty.client))
        results = job.executor.map(tasks.fail_at, itertools.count(), {}, threads=1)
        monkeypatch.setattr("fastcolor_ooc.runtime.cluster.link.ABSENCE_SECONDS", 60)
        next(results)
        empty.scheduler.kill()
        with pytest.raises(BusyError, match="lost the Dask scheduler"):
            list(results)


def test_an_adaptive_cluster_without_workers_starts_one(tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    monkeypatch.setattr("fastcolor_ooc.runtime.cluster.link.ABSENCE_SECONDS", 20)
    local = {"host": HOST, "protocol": "tcp", "dashboard_address": f"{HOST}:0"}
    local |= {"scheduler_kwargs": {"dashboard": False}, "worker_dashboard_address": None}
    with LocalCluster(n_workers=0, processes=False, local_directory=tmp_path, **local) as cluster:
        cluster.adapt(minimum=0, maximum=1, interval="20ms", wait_count=5)
        with Client(cluster, set_as_default=False) as client:
            with start_job([], scheduler=client) as job:
                assert list(job.executor.map(tasks.fail_at, range(3), {}, threads=1)) == [0, 1, 2]
            wait_until(lambda: not client.nthreads())  # the job has let it go


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.delitem(sys.modules, "fastcolor_ooc.runtime.cluster.client", raising=False)
    monkeypatch.setitem(sys.modules, "distributed", None)
    missing = pytest.raises(InputError, match=r"pip install .*dask\[distributed")
    with missing, start_job([], scheduler="tcp://scheduler:8786"):
        pass
