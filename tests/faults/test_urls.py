"""A conversion with `--urls` carries on after a kill, with the same graph and the same counts."""

import shutil
import signal

import pytest

from tests.converters.urls.links import crawl_text, stored_graph
from tests.faults.conftest import GRAPH

COMMAND = "convert links.tsv -o g.zarr --json --urls"
EDGES = list(GRAPH.edges)[:60]


@pytest.fixture
def killed(job):
    """Call it to leave the checkpoint of a job that has read some parts."""
    (job.folder / "links.tsv").write_text(crawl_text(GRAPH.edge_subgraph(EDGES)))

    def kill(level, at):
        shutil.rmtree(job.folder / "g.zarr", ignore_errors=True)
        assert job(f"{COMMAND} {level}", "SIGKILL", at, "/checkpoint").status == -signal.SIGKILL

    return kill


def test_a_resumed_job_counts_each_link_once(job, killed):
    killed("domain", at=12)
    again = job(f"{COMMAND} domain")
    assert "resuming" in again.log and "starting over" not in again.log
    edges = {frozenset(f"n{v:03}.example" for v in edge) for edge in EDGES}
    assert stored_graph(job.folder / "g.zarr")[1] == edges
    assert again.json["dropped_links"] == again.json["self_loops"] == len(EDGES)


def test_the_checkpoint_of_another_level_is_not_used(job, killed):
    killed("page", at=12)
    assert "resuming" not in job(f"{COMMAND} host").log
    assert all(label.endswith(".example") for label in stored_graph(job.folder / "g.zarr")[0])
