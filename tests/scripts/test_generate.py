import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

GENERATE = Path(__file__).parents[2] / "scripts/benchmarks/generate.py"


def generate(*arguments, kind="crawl"):
    command = [sys.executable, GENERATE, kind, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, check=True).stdout


@pytest.mark.parametrize(("vertices", "clique"), [(2, 2), (500, 40), (70_000, 300)])
def test_chromatic_number_is_the_planted_clique(vertices, clique):
    edges = np.loadtxt(io.BytesIO(generate(vertices, "--clique", clique)), np.int64, ndmin=2)
    assert np.array_equal(np.unique(edges), np.arange(vertices))
    assert np.all(edges[:, 0] % clique != edges[:, 1] % clique)

    edges = np.unique(edges.min(axis=1) * vertices + edges.max(axis=1))
    edges, size = np.column_stack(np.divmod(edges, vertices)), None
    while size != len(edges):
        size = len(edges)
        edges = edges[(np.bincount(edges.ravel())[edges] >= clique - 1).all(axis=1)]
    assert (len(np.unique(edges)), len(edges)) == (clique, clique * (clique - 1) // 2)


def test_the_seed_decides_the_graph():
    assert generate(300, "--seed", 1) == generate(300, "--seed", 1) != generate(300, "--seed", 2)


def test_each_page_has_one_url():
    urls = generate(1000, kind="urls").split()
    assert (len(urls), len(set(urls)), set(map(len, urls))) == (10_000, 1000, {45})
