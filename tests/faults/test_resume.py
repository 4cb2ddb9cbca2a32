"""Kills, stop signals, failed writes and rival jobs, with real processes and files."""

import os
import random
import shutil
import signal
import time
from itertools import count

import networkx as nx
import psutil
import pytest

import fastcolor_ooc
from fastcolor_ooc.runtime import scratch
from tests.faults.conftest import GRAPH
from tests.oracles import assert_saved_result_holds, read_matrix

CONVERT = "convert g.tsv -o g.zarr --json"
RUN = "run g.zarr --kernel-memory 300 --json"
KILLED = -signal.SIGKILL


def assert_graph_is_whole(job):
    matrix = read_matrix(job.folder / "g.zarr")
    assert set(zip(*matrix.nonzero(), strict=True)) == set(GRAPH.to_directed().edges)
    fastcolor_ooc.verify(job.folder / "g.zarr")


def assert_run_finishes(job):
    result = job(RUN).json
    assert (result["colors"], result["optimal"]) == (9, True)
    assert assert_saved_result_holds(job.folder / "g.zarr", GRAPH) == (9, 9)
    assert not job.leftovers()


def each_fault(job, command, do, where, step=1, **more):
    """The outcome of the fault at one operation after another, until the job gets past them all.

    A job that swallows its fault and ends with status 0 has not got past them.
    """
    for at in count(0, step):
        outcome = job(command, do, at, where, **more)
        if not outcome.struck:
            assert at, "the fault never struck"
            assert outcome.status == 0
            return
        yield outcome


@pytest.mark.parametrize(("source", "step"), [("g.tsv", 1), ("named.tsv", 3)])
def test_convert_carries_on_after_a_kill_at_every_checkpoint(source, step, job):
    command, resumed = CONVERT.replace("g.tsv", source), 0
    for outcome in each_fault(job, command, "SIGKILL", "/checkpoint", step):
        assert outcome.status == KILLED
        again = job(command)
        resumed += "resuming" in again.log and "starting over" not in again.log
        assert again.json["edges"] == GRAPH.number_of_edges()
        assert_graph_is_whole(job)
        assert not job.leftovers()
        shutil.rmtree(job.folder / "g.zarr")
    assert resumed > 5


@pytest.mark.parametrize("where", ["/checkpoint", "/result"])
def test_run_carries_on_after_a_kill_at_every_checkpoint(where, job):
    job(CONVERT)
    for outcome in each_fault(job, RUN, "SIGKILL", where):
        assert outcome.status == KILLED
        assert_run_finishes(job)
        shutil.rmtree(job.folder / "g.zarr/result")


def test_kills_at_random_moments_end_in_the_right_result(job):
    moments, kills = random.Random(0), 0
    for _ in range(4):
        for command in (CONVERT, RUN):
            while (status := job(command, "SIGKILL", moments.randrange(55)).status) == KILLED:
                kills += 1
            assert status == 0
        assert_run_finishes(job)
        shutil.rmtree(job.folder / "g.zarr")
    assert kills > 8


@pytest.mark.parametrize(
    ("where", "cannot_swap"), [("exchange", False), ("rename", True), ("-store", False)]
)
def test_force_keeps_the_old_store_until_the_new_one_is_whole(where, cannot_swap, job):
    old = "convert other.tsv -o g.zarr --json"
    job(old)
    step = 3 if where == "-store" else 1
    command = f"{CONVERT} --force"
    for outcome in each_fault(job, command, "SIGKILL", where, step, cannot_swap=cannot_swap):
        assert outcome.status == KILLED
        if cannot_swap:  # between two renames, the next job puts the old store back
            assert job(old).json["up_to_date"]
        assert fastcolor_ooc.verify(job.folder / "g.zarr").vertices in (6, len(GRAPH))
        assert job(f"{old} --force").json["vertices"] == 6
        assert not job.leftovers()
    assert_graph_is_whole(job)


def test_a_failed_write_at_each_stage_exits_3_and_loses_nothing(job):
    job("convert other.tsv -o g.zarr")
    for outcome in each_fault(job, f"{CONVERT} --force", "fail", "", step=2):
        assert outcome.status == 3
        assert "needs about" in outcome.json["error"]
        assert fastcolor_ooc.info(job.folder / "g.zarr").vertices == 6
        assert not job.leftovers()
    assert_run_finishes(job)
    for outcome in each_fault(job, f"{RUN} --fresh -o out.csv", "fail", "", step=2):
        assert outcome.status == 3
        assert assert_saved_result_holds(job.folder / "g.zarr", GRAPH) == (9, 9)
        assert not (job.folder / "out.csv").exists()
        assert not job.leftovers()


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_stop_signal_keeps_the_checkpoint(name, job):
    for command in (CONVERT, RUN):
        stopped = job(command, name, 4, "/checkpoint")
        assert stopped.status == 128 + getattr(signal, name)
        assert name in stopped.json["error"]
        assert "resuming" in job(command).log
    assert_run_finishes(job)


@pytest.mark.parametrize("stuck", [False, True])
def test_a_stop_signal_leaves_nothing_beside_an_export(stuck, job):
    job(CONVERT)
    job(RUN)
    export = "export g.zarr -o out.csv"
    for outcome in each_fault(job, export, "SIGTERM", "out.csv", system_calls=True, stuck=stuck):
        assert outcome.status == 143
        assert not job.leftovers()


def test_a_stop_signal_during_the_search_keeps_the_best_bounds(job):
    random_graph = nx.gnp_random_graph(150, 0.5, seed=0)
    nx.write_edgelist(random_graph, job.folder / "hard.tsv", data=False)
    job("convert hard.tsv -o hard.zarr")
    first = job("run hard.zarr --time-limit 0 --fresh --json").json["colors"]
    shutil.rmtree(job.folder / "hard.zarr/result")
    # Two records come before the search, and then one every two seconds.
    assert job("run hard.zarr --time-limit 600", "SIGTERM", 2, "checkpoint/search").status == 143
    assert fastcolor_ooc.verify(job.folder / "hard.zarr", time_limit=0).colors < first


def test_a_checkpoint_of_other_input_or_settings_is_never_reused(job):
    assert job(CONVERT, "SIGKILL", 8, "/checkpoint").status == KILLED
    shutil.copy(job.folder / "other.tsv", job.folder / "g.tsv")
    again = job(CONVERT)
    assert (again.json["vertices"], "resuming" in again.log) == (6, False)
    assert job(RUN, "SIGKILL", 2, "/checkpoint").status == KILLED
    assert "resuming" not in job(f"{RUN} --seed 1").log
    assert not job.leftovers()


@pytest.mark.parametrize("seed", range(6))
def test_scratch_torn_by_a_power_cut_is_not_trusted(seed, job):
    choice = random.Random(seed)
    for command in (CONVERT, RUN):
        assert job(command, "SIGKILL", 3 + 2 * seed, "/checkpoint").status == KILLED
        for file in job.folder.glob(".fastcolor-*/**/*"):
            if file.is_file() and file.name != "key" and choice.random() < 0.3:
                file.write_bytes(bytes(file.stat().st_size // choice.choice([1, 2])))
        assert job(command).status == 0
    assert_graph_is_whole(job)
    assert_run_finishes(job)


@pytest.mark.parametrize("lost", ["checkpoint/runs.1*", "key"])
def test_one_scratch_file_that_is_lost_or_cut_spoils_the_checkpoint(lost, job):
    assert job(CONVERT, "SIGKILL", 0, "checkpoint/pieces").status == KILLED
    (file,) = job.folder.glob(f".fastcolor-*-sort/{lost}")
    if lost == "key":
        file.write_bytes(file.read_bytes()[:-2])
    else:
        file.unlink()
    assert job(CONVERT).status == 0
    assert_graph_is_whole(job)


def test_only_our_abandoned_scratch_is_cleared(job):
    job("convert other.tsv -o recent.zarr", "SIGKILL", 1, "/checkpoint")
    recent = set(job.folder.glob(".fastcolor-*"))
    job("convert other.tsv -o old.zarr", "SIGKILL", 1, "/checkpoint")
    (theirs := job.folder / ".fastcolor-notes").mkdir()
    long_ago = time.time() - 2 * scratch.ABANDONED_SECONDS
    for folder in set(job.folder.glob(".fastcolor-*")) - recent:
        os.utime(folder, (long_ago, long_ago))
    job(CONVERT)
    assert set(job.folder.glob(".fastcolor-*")) == recent | {theirs}


def test_a_second_writer_is_refused_and_a_reader_sees_a_whole_result(job):
    job(CONVERT)
    job(RUN)
    store, result = job.folder / "g.zarr", job.folder / "g.zarr/result"
    for at in range(7):
        pause = {"do": "SIGSTOP", "at": at, "where": "/result"}
        pid = job.start(f"{RUN} --fresh --threads 1", pause)
        while psutil.Process(pid).status() != psutil.STATUS_STOPPED:
            time.sleep(0.01)
        try:
            with pytest.raises(fastcolor_ooc.BusyError):
                fastcolor_ooc.run(store, scratch=job.folder / "elsewhere")
            with pytest.raises(fastcolor_ooc.BusyError):
                fastcolor_ooc.convert(job.folder / "other.tsv", store, force=True)
            assert fastcolor_ooc.verify(store).colors == 9
        finally:
            os.kill(pid, signal.SIGCONT)
        assert job.wait().status == 0
    assert len(list(result.iterdir())) == 3
    assert not job.leftovers()


def test_repeating_the_whole_script_resumes_the_run(job):
    job(CONVERT)
    job(RUN, "SIGTERM", 6, "/checkpoint")
    assert job(CONVERT).json["up_to_date"]
    assert "resuming" in job(RUN).log


@pytest.mark.parametrize(("command", "where"), [(CONVERT, "checkpoint/pieces"), (RUN, "/replay-")])
def test_a_stop_signal_during_a_checkpoint_does_not_spoil_it(command, where, job):
    for at in (2, 3, 4):
        shutil.rmtree(job.folder / "g.zarr", ignore_errors=True)
        if command == RUN:
            job(CONVERT)
        assert job(command, "SIGTERM", at, where).status == 143
        again = job(command)
        assert (again.status, "starting over" in again.log) == (0, False)


def test_a_write_that_a_kill_cut_short_is_not_published(job):
    assert job(CONVERT, "SIGKILL", 1, "indices/c/").status == KILLED
    (staging,) = job.folder.glob(".fastcolor-*-store/new")
    (staging / "indptr/c/.2.0123abcd.fastcolor-partial").write_bytes(b"cut")
    assert "resuming" in job(CONVERT).log
    assert not job.leftovers()
