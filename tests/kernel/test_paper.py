import numpy as np
import pytest

from fastcolor_ooc.kernel.graph import Adjacency
from fastcolor_ooc.kernel.paper import bounded_independent_set
from tests.kernel.forms import FORMS
from tests.oracles import chromatic_number, small_graphs


@pytest.mark.parametrize("form", FORMS)
def test_bis_rule_removes_a_maximal_set_and_costs_no_color(form):
    for graph in small_graphs(30):
        chi = chromatic_number(graph)
        for bound in range(chi + 1):
            marks = np.zeros(len(graph), bool)
            bounded_independent_set(Adjacency.of(form(graph)), bound, marks)
            chosen = set(np.flatnonzero(marks).tolist())
            for v in graph:
                assert (v in chosen) == (graph.degree[v] < bound and chosen.isdisjoint(graph[v]))
            assert max(bound, chromatic_number(graph.subgraph(graph.nodes - chosen))) == chi
