"""A store that is its own input may be the only copy of its edges."""

import shutil

import pytest

from tests.converters.build.stores.test_join import graph_of
from tests.faults.test_resume import KILLED, each_fault

ADD = "convert g.zarr other.tsv -o g.zarr --force --json"


@pytest.mark.parametrize(
    ("old", "where", "step", "cannot_swap"),
    [
        ("named.tsv", "/checkpoint", 7, False),
        ("g.tsv", "rename", 1, True),
    ],
)
def test_a_killed_night_carries_on_and_loses_nothing(old, where, step, cannot_swap, job):
    store, copy = job.folder / "g.zarr", job.folder / "copy"
    job(f"convert {old} -o g.zarr")
    job(f"convert {old} other.tsv -o whole.zarr")
    shutil.copytree(store, copy)
    whole, resumed = graph_of(job.folder / "whole.zarr"), 0
    for outcome in each_fault(job, ADD, "SIGKILL", where, step, cannot_swap=cannot_swap):
        assert outcome.status == KILLED
        again = job(ADD)
        assert again.status == 0
        resumed += "resuming" in again.log and "starting over" not in again.log
        assert graph_of(store) == whole
        assert not job.leftovers()
        shutil.rmtree(store)
        shutil.copytree(copy, store)
    assert resumed > 3 or cannot_swap
