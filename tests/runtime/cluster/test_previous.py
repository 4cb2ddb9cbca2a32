import fastcolor_ooc
from fastcolor_ooc.adjust import join


def test_names_are_matched_on_a_cluster(dask, tmp_path, monkeypatch):
    monkeypatch.setattr(join, "first_disorder", lambda _: 1)  # a join needs no workers
    for name, first in (("old", 0), ("new", 100)):
        lines = (f"host{v}\thost{v + 1}\n" for v in range(first, first + 500))
        (tmp_path / f"{name}.tsv").write_text("".join(lines))
        fastcolor_ooc.convert(tmp_path / f"{name}.tsv", tmp_path / f"{name}.zarr")
    fastcolor_ooc.run(tmp_path / "old.zarr")
    result = fastcolor_ooc.run(
        tmp_path / "new.zarr", previous=tmp_path / "old.zarr", scheduler=dask.address
    )
    assert (result.colors, result.matched, result.changed) == (2, 401, 0)
