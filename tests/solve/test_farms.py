"""Link farms on disk, through `run` and `verify`."""

import pytest

import fastcolor_ooc
from fastcolor_ooc.solve import farms
from tests.farms import linked_farms
from tests.oracles import is_proper, make_store, read_result


@pytest.mark.parametrize(("entries", "kernel_memory"), [(100, "40KiB"), (2048, None)])
def test_farms_are_proved_by_the_first_coloring(entries, kernel_memory, tmp_path, tiny):
    """Blocks of 100 entries split every row of a farm, and 40 KiB holds no farm as lists."""
    tiny(entries=entries, rows=256, part=2**20)
    graph, colors = linked_farms([130, 129, 60], seed=entries)
    store = make_store(graph, tmp_path / "g.zarr")
    result = fastcolor_ooc.run(store, kernel_memory=kernel_memory, time_limit=0)
    assert (result.lower_bound, result.colors, result.witness) == (colors, colors, "subgraph")
    assert is_proper(graph, read_result(store)[1])
    assert fastcolor_ooc.verify(store).optimal


def test_many_farms_that_do_not_fit_together_take_few_passes(tmp_path, tiny):
    tiny(entries=4096, rows=256, part=2**20)
    graph, colors = linked_farms([100] * 14, seed=0, hubs=0)
    store = make_store(graph, tmp_path / "g.zarr")
    result = fastcolor_ooc.run(store, kernel_memory="32KiB", time_limit=0)
    assert (result.lower_bound, result.colors) == (colors, colors)
    assert result.passes < 20


def test_a_resumed_run_does_not_solve_its_farms_again(tmp_path, tiny, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    tiny(entries=2048, rows=256, part=2**20)
    graph, colors = linked_farms([130, 129], seed=0)
    store = make_store(graph, tmp_path / "g.zarr")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(farms, "replay", interrupt)
        fastcolor_ooc.run(store, memory="1GiB")
    monkeypatch.setattr(farms, "stream_from_disk", None)
    result = fastcolor_ooc.run(store, memory="1GiB")
    assert (result.lower_bound, result.colors) == (colors, colors)
    assert is_proper(graph, read_result(store)[1])
