"""The check of a dense witness: it must confirm no bound that is false."""

import networkx as nx
import numpy as np
import pytest

from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.kernel.proof import confirm
from fastcolor_ooc.stream.counting import load_complement, needs_colors
from fastcolor_ooc.stream.subgraph import scan_induced
from fastcolor_ooc.stream.verify import FalseWitness, prove_again
from tests.farms import fewest_cliques, odd_farm, sparse_complement
from tests.kernel.forms import as_lists
from tests.oracles import shuffled


def solver(graph, bound):
    return confirm(graph, bound, expired=bool, spare_bytes=16 << 20)


def test_no_verdict_differs_from_that_of_an_exact_solver():
    for seed in range(100):
        parts = [sparse_complement(seed), sparse_complement(seed + 1000)]
        complement = as_lists(shuffled(nx.disjoint_union_all(parts), seed))
        colors = sum(map(fewest_cliques, parts))
        assert needs_colors(complement, colors, solver) is True
        assert needs_colors(complement, colors + 1, solver) is False


def test_counting_needs_no_solver_and_stops_at_a_triangle():
    complement = nx.disjoint_union(nx.cycle_graph(1001), nx.cycle_graph(2001))
    assert needs_colors(as_lists(complement), 501 + 1001, None) is True
    assert needs_colors(as_lists(complement), 501 + 1002, None) is False
    complement.add_edge(0, 2)
    assert needs_colors(as_lists(complement), 501 + 1001, None) is None


def test_the_complement_is_loaded_from_split_rows(scanner_of, tiny):
    tiny(entries=7, rows=4)
    complement = sparse_complement(3)
    scanner, n = scanner_of(nx.complement(complement)), len(complement)
    expected = as_lists(complement)

    def load(capacity):
        parts = scan_induced(scanner, scanner.blocks, np.arange(n), "load")
        return load_complement(parts, n, capacity)

    assert all(map(np.array_equal, load(len(expected.indices)), expected))
    assert load(len(expected.indices) - 1) is None


def test_a_farm_that_lacks_a_vertex_is_refuted(opened):
    graph, colors = odd_farm(300)
    job, scanner, plan, _ = opened(graph)
    witness = Witness(colors, np.arange(300), "subgraph")
    assert prove_again(scanner, plan, job.progress, witness, colors, 60)
    with pytest.raises(FalseWitness):
        short = witness._replace(vertices=witness.vertices[1:])
        prove_again(scanner, plan, job.progress, short, colors, 60)
