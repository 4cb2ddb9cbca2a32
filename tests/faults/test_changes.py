"""A run with several tables of earlier colors, killed at its checkpoints."""

import random
import shutil

from tests.faults.conftest import GRAPH
from tests.faults.test_resume import CONVERT, KILLED, each_fault

RUN = "run g.zarr --previous 1.csv --previous 2.csv --changes changes.csv --threads 1 --json"


def test_a_resumed_run_lists_the_same_changes(job):
    job(CONVERT)
    rng = random.Random(0)
    for name in ("1.csv", "2.csv"):  # in no order, and with text, so that the sort matches them
        vertices = [*rng.sample([3 * v for v in GRAPH], len(GRAPH) // 2), "gone"]
        (job.folder / name).write_text("".join(f"{v},{rng.randrange(9)}\n" for v in vertices))
    assert job(RUN).json["vanished"] == 1
    expected, resumed = (job.folder / "changes.csv").read_text(), 0
    shutil.rmtree(job.folder / "g.zarr/result")
    for outcome in each_fault(job, RUN, "SIGKILL", "/checkpoint/previous", step=2):
        assert outcome.status == KILLED
        (job.folder / "changes.csv").unlink()
        again = job(RUN)
        resumed += "resuming" in again.log and "starting over" not in again.log
        assert (job.folder / "changes.csv").read_text() == expected
        assert not job.leftovers()
        shutil.rmtree(job.folder / "g.zarr/result")
    assert resumed > 3
