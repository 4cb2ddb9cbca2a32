"""The small graphs with their chromatic numbers, which brute force finds once for all tests."""

from tests.oracles import chromatic_number, small_graphs

_KNOWN = []


def solved_graphs(count):
    for i, graph in enumerate(small_graphs(count)):
        if i == len(_KNOWN):
            _KNOWN.append(chromatic_number(graph))
        yield graph, _KNOWN[i]
