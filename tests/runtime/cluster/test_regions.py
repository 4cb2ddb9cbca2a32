import fastcolor_ooc as fc
from fastcolor_ooc.runtime.cluster.client import Cluster
from tests.oracles import assert_saved_result_holds, make_store
from tests.solve.test_descent import mesh


def test_workers_search_the_regions(dask, tmp_path, monkeypatch):
    graph, mapped, plain = mesh(30), set(), Cluster.map

    def spy(self, function, *arguments, **options):
        mapped.add(function.__module__)
        return plain(self, function, *arguments, **options)

    monkeypatch.setattr(Cluster, "map", spy)
    store = make_store(graph, tmp_path / "g.zarr")
    fc.run(store, scheduler=dask.client, kernel_memory=10_000)
    assert assert_saved_result_holds(store, graph) == (4, 4)
    assert "fastcolor_ooc.solve.regions" in mapped
