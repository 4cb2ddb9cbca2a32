import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.kernel.bipartite import two_color
from fastcolor_ooc.kernel.graph import Adjacency
from fastcolor_ooc.kernel.proof import confirm, refute
from fastcolor_ooc.kernel.work import complete, random_state
from tests.conftest import ROOT
from tests.kernel.forms import FORMS, as_lists, in_core_order
from tests.kernel.solved import solved_graphs
from tests.oracles import colorable, is_proper, shuffled, small_graphs

ROOM = 24 << 20


def confirmed(graph, bound, expired=lambda: False, room=ROOM):
    return confirm(as_lists(graph), bound, expired=expired, spare_bytes=room)


def test_confirm_agrees_with_brute_force():
    for graph, chi in solved_graphs(200):
        verdicts = [confirmed(graph, bound) for bound in range(chi + 3)]
        assert verdicts == [True] * (chi + 1) + [False] * 2


@pytest.mark.parametrize("form", FORMS)
def test_refute_gives_a_true_witness_or_a_coloring(form):
    beyond_cliques = 0
    for original, chi in solved_graphs(200):
        graph, adjacency, cores = in_core_order(original, form)
        for k in range(max(1, chi - 2), chi + 1):
            verdict = complete(refute(adjacency, cores, k, ROOM, random_state(0)))
            if k == chi:
                assert is_proper(nx.k_core(graph, k), verdict)
                assert verdict.max(initial=0) < k
            else:
                assert verdict.bound > k
                assert colorable(graph.subgraph(verdict.vertices), verdict.bound - 1) is None
                beyond_cliques += verdict.kind == "subgraph"
    assert beyond_cliques > 15


def test_colors_beyond_the_clique_are_not_overconstrained():
    graph = shuffled(nx.mycielski_graph(5), 0)
    assert [confirmed(graph, bound) for bound in (5, 6)] == [True, False]


def test_finds_trouble_far_from_the_largest_clique():
    graph = nx.disjoint_union(nx.complete_multipartite_graph(*[9] * 4), nx.mycielski_graph(5))
    assert [confirmed(shuffled(graph, 0), bound) for bound in (5, 6)] == [True, False]


def test_confirm_is_undecided_without_time_or_memory():
    graph, clock = nx.mycielski_graph(8), iter(range(10**6))
    assert confirmed(graph, 8, expired=lambda: next(clock) > 50) is None
    assert confirmed(graph, 8, room=3 << 20) is None


SOLVER_MEMORY = """
import re, networkx as nx
from fastcolor_ooc.kernel.proof import confirm
from tests.kernel.forms import as_lists
def kib(name): return int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
graph = as_lists(nx.gnp_random_graph(150, 0.5, 0))
assert confirm(graph, 12, expired=bool, spare_bytes=24 << 20)
open("/proc/self/clear_refs", "w").write("5")
before = kib("VmRSS")
assert confirm(graph, 18, expired=bool, spare_bytes=10 << 20) is None
print(kib("VmHWM") - before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_solver_stays_in_its_room():
    growth = subprocess.check_output([sys.executable, "-c", SOLVER_MEMORY], cwd=ROOT)
    assert 1 << 9 < int(growth) < 10 << 10


@pytest.mark.parametrize("form", FORMS)
def test_two_colors_or_an_odd_cycle(form):
    forests = [nx.gnm_random_graph(80, edges, edges) for edges in range(30, 70)]
    for graph in [*small_graphs(20), *forests]:
        verdict = complete(two_color(Adjacency.of(form(graph))))
        if isinstance(verdict, Witness):
            assert not nx.is_bipartite(graph.subgraph(verdict.vertices))
            assert len(np.unique(verdict.vertices)) == len(verdict.vertices)
        else:
            assert is_proper(graph, verdict)
            assert set(verdict) <= {0, 1}


def test_a_long_odd_cycle_needs_no_solver():
    assert confirmed(nx.cycle_graph(50_001), 3, room=0)
