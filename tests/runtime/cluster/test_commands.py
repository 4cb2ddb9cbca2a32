"""Whole commands through S3 and a cluster."""

import gzip
import io
import os
import pickle
import signal
import sys
import threading

import networkx as nx
import numpy as np
import pytest
import zarr

import fastcolor_ooc as fc
from fastcolor_ooc.base import budget
from fastcolor_ooc.base.errors import BusyError, InputError
from fastcolor_ooc.files import locate
from fastcolor_ooc.runtime.checkpoint import Checkpoint
from fastcolor_ooc.runtime.cluster.client import Cluster
from scripts.benchmarks.generate import crawl
from tests.converters.urls.links import crawl_text, stored_graph
from tests.servers import Forked, command_line

VERTICES, CLIQUE = 2000, 25
EDGES = np.concatenate([np.column_stack(links) for links in crawl(VERTICES, CLIQUE)])
SMALL = {"kernel_memory": "5KiB", "time_limit": 5}  # so that the graph must be peeled


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch, tmp_path):
    monkeypatch.setattr(budget, "BLOCK_ENTRIES", 2**13)
    monkeypatch.setattr(budget, "LARGEST_PART", 2**17)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def write_shards(folder, prefix=""):
    for index, edges in enumerate(np.array_split(EDGES, 4)):
        lines = "".join(f"{prefix}{u}\t{prefix}{v}\n" for u, v in edges.tolist())
        (locate(folder) / f"part-{index}.tsv.gz").write(gzip.compress(lines.encode(), 1))
    return f"{folder}/part-*.gz"


def arrays(store):
    options = {"storage_options": {"skip_instance_cache": True}} if "://" in str(store) else {}
    group = zarr.open_group(store, mode="r", **options)
    return [group[name][:].tolist() for name in ("indptr", "indices")]


def assert_proper(export):
    table = np.loadtxt(io.BytesIO(locate(export).read()), np.int64, delimiter=",", skiprows=1)
    assert table[:, 0].tolist() == list(range(VERTICES)) and table[:, 1].max() == CLIQUE - 1
    assert np.all(table[EDGES[:, 0], 1] != table[EDGES[:, 1], 1])


def names(folder):
    return [child.name for child in locate(folder).children()]


def at_request(s3, marker, action):
    """Do `action` once, as the first file with `marker` in its path is being written."""
    waiting = [action]

    def rule(request):
        if request.command == "PUT" and marker in request.path and waiting:
            waiting.pop()()

    s3.rule = rule
    return waiting


def test_a_flaky_bucket_and_a_cluster_give_the_local_results(dask, s3, bucket, tmp_path):
    fc.convert(write_shards(tmp_path), tmp_path / "local.zarr")
    shards, store = write_shards(f"{bucket}/in"), f"{bucket}/graph.zarr"
    s3.fail(0.1)
    fc.convert(shards, store, scheduler=dask.address)
    result = fc.run(store, scheduler=dask.client, **SMALL)
    assert (result.colors, result.optimal) == (CLIQUE, True) and result.passes > 2
    assert fc.verify(store, scheduler=dask.address).optimal
    fc.export(store, f"{bucket}/colors.csv")
    assert s3.faults > 10
    s3.fail(0)
    assert arrays(store) == arrays(tmp_path / "local.zarr")
    assert_proper(f"{bucket}/colors.csv")
    assert names(bucket) == ["colors.csv", "graph.zarr", "in"]
    assert not any(name.startswith(".") for name in names(store))
    assert fc.convert(shards, store).up_to_date
    with pytest.raises(InputError, match="--force cannot"):
        fc.convert(shards, store, force=True)


def test_a_killed_worker_costs_only_time(dask, s3, bucket):
    def kill():
        dask.kill(dask.workers[0].pid)

    shards, store = write_shards(f"{bucket}/in"), f"{bucket}/graph.zarr"
    unfired = at_request(s3, "/runs/", kill)
    fc.convert(shards, store, scheduler=dask.client)
    assert not unfired
    dask.staff(2, threads=3)
    unfired = at_request(s3, "/peel-0/", kill)
    assert fc.run(store, f"{bucket}/colors.csv", scheduler=dask.client, **SMALL).optimal
    assert not unfired
    assert_proper(f"{bucket}/colors.csv")


def test_names_are_numbered_on_a_cluster_as_they_are_here(dask, tmp_path):
    shards = write_shards(tmp_path, prefix="page-")
    fc.convert(shards, tmp_path / "local.zarr")
    fc.convert(shards, tmp_path / "cluster.zarr", scheduler=dask.client)
    assert arrays(tmp_path / "cluster.zarr") == arrays(tmp_path / "local.zarr")


@pytest.mark.parametrize("piped", [False, True])
def test_edges_stay_off_the_scheduler(dask, tmp_path, monkeypatch, piped):
    sizes, plain_map = [], Cluster.map

    def weighed(items):
        for item in items:
            sizes.append(len(pickle.dumps(item)))
            yield item

    def weighed_map(self, function, tasks, *shared, **options):
        return weighed(plain_map(self, function, weighed(tasks), *shared, **options))

    monkeypatch.setattr(Cluster, "map", weighed_map)
    inputs = [tuple(EDGES.T)] if piped else write_shards(tmp_path)
    fc.run(inputs, tmp_path / "colors.csv", scheduler=dask.client, **SMALL)
    assert_proper(tmp_path / "colors.csv")
    assert len(sizes) > 20 and max(sizes) < budget.BLOCK_ENTRIES / 2  # under a byte an entry


@pytest.mark.skipif(sys.platform != "linux", reason="needs a path that differs between processes")
def test_scratch_that_workers_cannot_see_is_refused(dask, bucket, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shards, scratch = write_shards(f"{bucket}/in"), "/proc/self/cwd"
    with pytest.raises(InputError, match=r"cannot see .* give --scratch"):
        fc.convert(shards, f"{bucket}/graph.zarr", scheduler=dask.client, scratch=scratch)
    assert names(bucket) == ["in"]


@pytest.mark.parametrize("marker", ["/result/", "/result/zarr.json"])
def test_a_server_that_goes_away_leaves_the_earlier_result(s3, bucket, impatient, marker):
    store, gone = f"{bucket}/graph.zarr", []
    fc.convert([tuple(EDGES.T)], store)
    fc.run(store, **SMALL)
    pointer = locate(f"{store}/result/zarr.json")
    before = pointer.read()

    def rule(request):
        gone.extend([True] * (request.command == "PUT" and marker in request.path))
        return "drop" if gone else None

    s3.rule = rule
    with pytest.raises(BusyError, match="cannot reach"):
        fc.run(store, fresh=True, seed=1, **SMALL)
    s3.rule = lambda request: None
    assert pointer.read() == before and fc.verify(store).optimal


def test_a_store_in_a_bucket_appears_whole_and_is_locked_meanwhile(s3, bucket):
    shards, store, refusals = write_shards(f"{bucket}/in"), f"{bucket}/graph.zarr", []

    def look():
        for command in (lambda: fc.info(store), lambda: fc.convert(shards, store)):
            try:
                command()
            except fc.FastColorError as error:
                refusals.append(type(error))

    at_request(s3, "graph.zarr/zarr.json", look)
    fc.convert(shards, store)
    assert refusals == [InputError, BusyError]


def test_a_read_only_bucket_is_colored_into_a_file(s3, bucket, tmp_path):
    store = f"{bucket}/graph.zarr"
    fc.convert([tuple(EDGES.T)], store)
    s3.rule = lambda request: (403, "AccessDenied") if request.command == "PUT" else None
    assert not fc.run(store, tmp_path / "colors.csv", **SMALL).saved
    assert_proper(tmp_path / "colors.csv")


@pytest.mark.parametrize("length", [True, False])
def test_the_web_serves_inputs_and_stores_and_keeps_its_secrets(
    dask, web, tmp_path, monkeypatch, capsys, length
):
    def signed(name):
        return web.url.replace("//", "//me:hunter2@") + f"/{name}?sig=hunter2"

    def record(checkpoint, name, value, plain=Checkpoint.record):
        assert b"hunter2" not in pickle.dumps(value)
        plain(checkpoint, name, value)

    monkeypatch.setattr(Checkpoint, "record", record)
    write_shards(web.folder)
    web.length, store = length, web.folder / "graph"
    web.fail(0.1)
    shards = [signed(f"part-{index}.tsv.gz") for index in range(4)]
    shown = [fc.convert(shards, store, scheduler=dask.client, quiet=False)]
    shown.append(fc.run(signed("graph"), tmp_path / "colors.csv", quiet=False, **SMALL))
    assert_proper(tmp_path / "colors.csv")
    fc.run(store, **SMALL)
    shown += [fc.verify(signed("graph"), scheduler=dask.client), fc.info(signed("graph"))]
    assert shown[-2].optimal and shown[-1].colors == CLIQUE
    fc.export(signed("graph"), tmp_path / "exported.csv")
    assert_proper(tmp_path / "exported.csv")
    written = [store / "zarr.json", *dask.folder.glob("*.log")]
    assert "hunter2" not in str([shown, capsys.readouterr(), *(f.read_text() for f in written)])


def test_an_interrupted_job_carries_on(dask, s3, bucket, tmp_path):
    shards, store = write_shards(f"{bucket}/in"), f"{bucket}/graph.zarr"
    command = ["convert", shards, "-o", store, "--scheduler", dask.address, "--memory", "1GiB"]
    log = tmp_path / "log"

    def start():
        return Forked(command_line, *command, environment=dict(os.environ), log=log)

    def interrupt():
        os.kill(job.pid, signal.SIGINT)
        ended.wait(60)

    ended = threading.Event()
    at_request(s3, "/pieces/", interrupt)
    job = start()
    assert job.wait() == 130
    ended.set()
    s3.requests.clear()
    assert start().wait() == 0
    assert "resuming" in log.read_text() and "Traceback" not in log.read_text()
    assert not [path for method, path in s3.requests if method == "PUT" and "/runs/" in path]
    assert fc.verify(store).edges == len(np.unique(np.sort(EDGES), axis=0))


def test_urls_become_domains_on_a_cluster(dask, tmp_path):
    graph = nx.Graph(EDGES[:3_000].tolist())
    (tmp_path / "links.tsv").write_text(crawl_text(graph))
    result = fc.convert(
        tmp_path / "links.tsv", tmp_path / "g.zarr", urls="domain", scheduler=dask.client
    )
    edges = {frozenset(f"n{v:03}.example" for v in edge) for edge in graph.edges}
    assert stored_graph(result.store)[1] == edges
    assert (result.dropped_links, result.dropped_example) == (len(edges), "mailto:a@b.example")
