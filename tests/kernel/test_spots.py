import networkx as nx
import numpy as np
import pytest

from fastcolor_ooc.kernel.spots import find_spots
from fastcolor_ooc.kernel.work import complete
from tests.kernel.forms import FORMS, as_lists, in_core_order, linked_spots
from tests.oracles import shuffled


def spots_of(graph, form=as_lists):
    renamed, adjacency, cores = in_core_order(graph, form)
    spots = complete(find_spots(adjacency, cores.order))
    assert sorted(np.concatenate(spots)) == list(range(len(graph)))
    assert all((np.diff(spot) > 0).all() for spot in spots)
    return renamed, spots


@pytest.mark.parametrize("form", FORMS)
def test_linked_sites_are_told_apart(form):
    graph, spots = spots_of(linked_spots(8), form)
    sites = nx.community.louvain_communities(graph, seed=0)
    assert all(min(len(site ^ set(spot)) for site in sites) <= 2 for spot in spots)
    assert len(spots) == 8


@pytest.mark.parametrize(
    "graph",
    [
        nx.k_core(nx.gnm_random_graph(2000, 8000, seed=0), 4),
        nx.powerlaw_cluster_graph(2000, 5, 0.5, seed=0),
        nx.triangular_lattice_graph(100, 200),
        nx.empty_graph(3),
    ],
    ids=["random", "social", "mesh", "edgeless"],
)
def test_a_graph_without_loose_parts_is_one_spot(graph):
    assert len(spots_of(shuffled(graph, 0))[1]) == 1


def test_tiny_components_are_put_together():
    triangles = nx.Graph((v, v - v % 3 + (v + 1) % 3) for v in range(3000))
    assert len(spots_of(triangles)[1]) <= 10  # and not one for each of the 1,000 triangles
