import csv

import numpy as np
import pyarrow.parquet as pq
import pytest

from fastcolor_ooc import CheckError, InputError, classes, export
from fastcolor_ooc.base import budget
from fastcolor_ooc.files import LocalPath, locate

COLORS = np.random.default_rng(0).permutation(np.arange(600) ** 2 % 7 + np.arange(600) % 3).tolist()
LABELS = {
    "range": range(-7, 593),
    "integer": range(0, 1800, 3),
    "text": [f"{v:03}" + "ż," * (v % 9) ** 3 for v in range(600)],
}


@pytest.fixture(autouse=True)
def tiny_runs(monkeypatch):
    monkeypatch.setattr(budget, "POINTER_CHUNK", 64)
    monkeypatch.setattr(budget, "ORDER_RUN_BYTES", 2000)
    monkeypatch.setattr(budget, "ORDER_BATCH_BYTES", 300)


def in_order(labels):
    return sorted(zip(labels, COLORS, strict=True), key=lambda row: row[1])


def pairs(table):
    return list(zip(table["vertex"].to_pylist(), table["color"].to_pylist(), strict=True))


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize("kind", LABELS)
def test_rows_come_by_color_and_then_in_store_order(kind, make_store, tmp_path):
    counting = {"labels": "range", "first_label": -7} if kind == "range" else {}
    store, wanted = make_store(LABELS[kind], COLORS, **counting), in_order(LABELS[kind])
    for name in ("c.parquet", "c.csv", "c.sol", "c/"):
        assert export(store, f"{tmp_path}/{name}", by_color=True).rows == 600
    assert pairs(pq.read_table(tmp_path / "c.parquet")) == wanted
    assert pairs(pq.read_table(tmp_path / "c")) == wanted
    with (tmp_path / "c.csv").open(newline="", encoding="utf-8") as file:
        assert list(csv.reader(file))[1:] == [[str(v), str(color)] for v, color in wanted]
    lines = [f"l {v} {color + 1}" for v, color in in_order(range(1, 601))]
    assert (tmp_path / "c.sol").read_text().splitlines()[2:] == lines

    batches = list(classes(store))
    assert [(v, color) for color, batch in batches for v in batch.tolist()] == wanted
    assert max(len(batch) for _, batch in batches) < max(np.bincount(COLORS))
    assert not list(tmp_path.rglob(".*"))


@pytest.mark.parametrize(("most", "spans"), [(99, [0] * 7), (4, [0, 0, 0, 0, 2])])
def test_a_color_has_row_groups_of_its_own(most, spans, make_store, tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "CLASS_ROW_GROUPS", most)
    export(make_store(range(600), COLORS), tmp_path / "c.parquet", by_color=True)
    footer = pq.read_metadata(tmp_path / "c.parquet")
    ranges = [footer.row_group(i).column(1).statistics for i in range(footer.num_row_groups)]
    assert [each.max - each.min for each in ranges] == spans


def test_sides_a_witness_and_an_empty_graph(make_store, tmp_path):
    store = make_store(range(1, 601), COLORS, witness=[0, 1, 599], side_offset=200)
    sided = [(v - 200 * (v > 200), int(v > 200)) for v in range(1, 601)]
    assert [(v, c) for c, batch in classes(store) for v in batch.tolist()] == in_order(sided)
    export(store, f"{tmp_path}/c/", by_color=True, witness=True)
    rows = {tuple(row.values()) for row in pq.read_table(tmp_path / "c").to_pylist()}
    assert rows == {(*sided[v], COLORS[v]) for v in (0, 1, 599)}
    empty = make_store([], [], witness=[], name="empty.zarr")
    export(empty, f"{tmp_path}/c/", by_color=True)
    assert pq.read_table(tmp_path / "c").to_pydict() == {"vertex": [], "color": []}
    assert not list(classes(empty))


def test_readers_of_classes_may_overlap_and_stop_early(make_store, tmp_path):
    store = make_store(range(600), COLORS)
    first, second = classes(store), classes(store)
    assert next(first)[1].tolist() == next(second)[1].tolist()
    del first, second
    assert list(tmp_path.iterdir()) == [store]


@pytest.mark.parametrize("can_swap", [True, False])
def test_a_folder_is_replaced_whole_or_not_at_all(can_swap, make_store, tmp_path, monkeypatch):
    if not can_swap:
        monkeypatch.setattr(LocalPath, "exchange", lambda *_: False)
    store, folder = make_store(range(600), COLORS), tmp_path / "c"
    export(store, f"{folder}/", by_color=True)
    before = contents(folder)
    (store / "labels/c/8").unlink()
    with pytest.raises(CheckError):
        export(store, f"{folder}/", by_color=True)
    assert contents(folder) == before
    export(make_store([5, 6], [1, 0], name="small.zarr"), f"{folder}/", by_color=True)
    assert sorted(child.name for child in folder.iterdir()) == ["_SUCCESS", "color=0", "color=1"]
    assert (folder / "_SUCCESS").read_bytes() == b""
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("name", ["notes.txt", "color=0/notes.txt", "color=1/part-0.parquet"])
def test_a_folder_with_a_file_of_the_users_is_kept(name, make_store, tmp_path):
    store, folder = make_store([5, 6], [0, 1]), tmp_path / "c"
    export(store, f"{folder}/", by_color=True)
    pq.write_table(pq.read_table(folder).replace_schema_metadata(), folder / name)
    before = contents(folder)
    with pytest.raises(InputError, match="not replaced"):
        export(store, f"{folder}/", by_color=True)
    assert contents(folder) == before


def test_a_folder_in_a_bucket_needs_an_empty_prefix(make_store, bucket, monkeypatch):
    store, url, written = make_store([5, 6], [0, 1]), f"{bucket}/c/", []
    create = type(locate(url)).create

    def watched(self, **options):
        written.append(self.name)
        return create(self, **options)

    monkeypatch.setattr(type(locate(url)), "create", watched)
    for _ in range(2):  # the second time, over what a kill would leave
        (locate(url) / "_SUCCESS").remove()
        export(store, url, by_color=True)
        assert written[-3:] == ["part-0.parquet", "part-0.parquet", "_SUCCESS"]
    assert [child.name for child in locate(url).children()] == ["_SUCCESS", "color=0", "color=1"]
    with pytest.raises(InputError, match="not empty"):
        export(store, url, by_color=True)
