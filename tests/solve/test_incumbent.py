import networkx as nx
import numpy as np
import pytest

from fastcolor_ooc import CheckError
from fastcolor_ooc.base.coloring import Coloring, Witness
from tests.oracles import assert_saved_result_holds

GRAPH = nx.cycle_graph(5)


def coloring(*colors, total=None):
    return Coloring(np.array(colors, np.uint8), total or max(colors) + 1)


@pytest.mark.parametrize(
    ("colors", "witness"),
    [
        (coloring(0, 1, 0, 1, 0), None),
        (coloring(0, 1, 0, 1, 2, total=2), None),
        (None, Witness(3, np.array([0, 1, 2]), "clique")),
        (None, Witness(3, np.array([0, 1]), "clique")),
    ],
    ids=["improper", "miscounted", "no-clique", "small-clique"],
)
def test_a_false_offer_is_refused_and_changes_nothing(colors, witness, incumbent_of, tmp_path):
    best = incumbent_of(GRAPH)
    best.offer(coloring(0, 1, 2, 3, 1), Witness(2, np.array([0, 1]), "clique"))
    with pytest.raises(CheckError):
        best.offer(colors, witness)
    assert (best.upper, best.lower) == (4, 2)
    assert assert_saved_result_holds(tmp_path / "g.zarr", GRAPH) == (4, 2)
