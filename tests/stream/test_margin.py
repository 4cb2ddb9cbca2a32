import pickle

import networkx as nx
import numpy as np
import pytest

from fastcolor_ooc.base.budget import STRIPES
from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.runtime.executor import Executor
from fastcolor_ooc.stream.margin import replay
from fastcolor_ooc.stream.reduce import Peeling
from tests.oracles import planted, shuffled


class Apart(Executor):
    """Every task works on a copy of the shared arguments, as if each had a worker to itself."""

    remote = True
    tasks = 0

    def map(self, function, tasks, *shared, **_):
        for task in tasks:
            self.tasks += 1
            yield function(*pickle.loads(pickle.dumps((task, *shared))))


NOTHING = Witness(1, np.arange(1), "clique")
GRAPHS = {
    "spread": lambda: planted(120, 12, seed=1),
    "least": lambda: nx.gnm_random_graph(100, 400, seed=2),
    "chain": lambda: nx.circulant_graph(200, [1, 2]),
    "past-63": lambda: nx.disjoint_union(nx.complete_graph(66), nx.empty_graph(9)),
}


@pytest.mark.parametrize("kind", GRAPHS)
def test_workers_and_threads_give_the_colors_of_one_thread(kind, opened, tiny):
    tiny(entries=16 if kind != "past-63" else 100, rows=64, part=2**20)
    graph = GRAPHS[kind]()
    job, scanner, plan, _ = opened(graph, threads=4)
    reduction = Peeling(job, scanner, plan._replace(adjacency_bytes=0), NOTHING).to_kernel()
    assert not len(reduction.vertices) and len(scanner.blocks) > 2 * STRIPES

    def colors(executor, threads):
        job.checkpoint.record("replay-0", None)  # or it would carry on from the last replay
        job.executor, job._budget = executor, job.budget.of("1GiB", threads)
        return replay(job, scanner, reduction, np.empty(0, np.int32)).colors.tolist()

    serial, workers = colors(Executor(), 1), Apart()
    assert all(serial[u] != serial[v] for u, v in graph.edges)
    assert colors(Executor(), 4) == colors(workers, 1) == serial
    assert workers.tasks > STRIPES


@pytest.mark.parametrize("order", [lambda graph: graph, lambda graph: shuffled(graph, 0)])
def test_the_first_bound_does_not_depend_on_the_order_of_ids(order, opened, tiny):
    tiny(entries=2048, rows=512, part=2**20)
    site = nx.disjoint_union(nx.complete_graph(12), nx.wheel_graph(40))
    job, scanner, plan, _ = opened(order(nx.disjoint_union_all([site] * 100)))
    reduction = Peeling(job, scanner, plan, NOTHING).to_kernel()
    assert reduction.passes[0].threshold == reduction.witness.bound == 12
    assert plan.fits(scanner.size) and len(reduction.vertices) < 60
