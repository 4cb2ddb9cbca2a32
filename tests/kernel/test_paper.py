import numpy as np
import pytest

from fastcolor_ooc.kernel.graph import Adjacency
from fastcolor_ooc.kernel.paper import bounded_independent_set
from tests.kernel.forms import FORMS
from tests.kernel.solved import solved_graphs
from tests.oracles import colorable


@pytest.mark.parametrize("form", FORMS)
def test_bis_rule_removes_a_maximal_set_and_costs_no_color(form):
    for graph, chi in solved_graphs(30):
        for bound in range(chi + 1):
            marks = np.zeros(len(graph), bool)
            bounded_independent_set(Adjacency.of(form(graph)), bound, marks)
            chosen = set(np.flatnonzero(marks).tolist())
            for v in graph:
                assert (v in chosen) == (graph.degree[v] < bound and chosen.isdisjoint(graph[v]))
            if chosen and bound < chi:
                assert colorable(graph.subgraph(graph.nodes - chosen), chi - 1) is None
