import fastcolor_ooc
from tests.converters.build.stores.test_join import arrays_of
from tests.converters.reading import save


def test_a_store_is_folded_and_added_to_on_a_cluster(dask, tmp_path):
    old, new = (
        save(
            tmp_path,
            "".join(f"http://h{v // 3}.example/{v} http://h{v}.example/\n" for v in ids),
            name,
        )
        for name, ids in (("old", range(90)), ("new", range(80, 100)))
    )
    fastcolor_ooc.convert(old, store := tmp_path / "g.zarr")
    fastcolor_ooc.convert([store, new], store, force=True, urls="host", scheduler=dask.address)
    fastcolor_ooc.convert([old, new], tmp_path / "whole.zarr", urls="host")
    assert arrays_of(store) == arrays_of(tmp_path / "whole.zarr")
