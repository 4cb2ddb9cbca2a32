import json

import pyarrow as pa
import pytest
from deltalake import DeltaTable, write_deltalake

import fastcolor_ooc
from tests.converters.reading import read, refusal, save
from tests.converters.writers import parquet, tar_of


def links(*arcs, day="a b"):
    sources, targets = zip(*arcs, strict=True)
    return pa.table({"src": sources, "dst": targets, "day": [day] * len(arcs)})


@pytest.fixture
def table(tmp_path):
    """Its current version holds (3, 4) and (5, 6), in partitions of their own."""
    path = tmp_path / "links"
    write_deltalake(path, links((1, 2), day="old"), partition_by="day")
    write_deltalake(path, links((3, 4), (7, 8)), mode="overwrite")
    write_deltalake(path, links((5, 6), day="c"), mode="append")
    DeltaTable(path).delete("src = 7")
    return path


def commit(table, *actions):
    number = DeltaTable(table).version() + 1
    save(table, "\n".join(map(json.dumps, actions)), f"_delta_log/{number:020}.json")


def test_only_the_current_version_is_read(table, tmp_path):
    for paths in ([table], [tmp_path], [table / "*/*.parquet"], [table / "**"], table.iterdir()):
        assert sorted(read(*paths).arcs) == [(3, 4), (5, 6)]
    assert read(table / "day=a%20b").arcs == [(3, 4)]
    files = {str(path.relative_to(tmp_path)): path for path in table.rglob("*.*")}
    archive = save(tmp_path, tar_of({name: path.read_bytes() for name, path in files.items()}))
    assert sorted(read(archive).arcs) == [(3, 4), (5, 6)]


def test_a_checkpoint_stands_for_the_commits_before_it(table):
    DeltaTable(table).create_checkpoint()
    write_deltalake(table, links((8, 9)), mode="append")
    for file in sorted(table.glob("_delta_log/*.json"))[:-1]:
        file.unlink()
    assert sorted(read(table).arcs) == [(3, 4), (5, 6), (8, 9)]
    next(table.glob("_delta_log/*.parquet")).write_bytes(b"PAR1")
    assert "damaged" in refusal(table)
    next(table.glob("_delta_log/*.parquet")).unlink()
    assert "lacks commit 0" in refusal(table)


def test_a_commit_that_only_removes_outdates_the_store(table, tmp_path):
    assert fastcolor_ooc.convert(table, tmp_path / "g.zarr").edges == 2
    assert fastcolor_ooc.convert(table, tmp_path / "g.zarr").up_to_date
    DeltaTable(table).delete("day = 'c'")
    with pytest.raises(fastcolor_ooc.InputError, match="--force"):
        fastcolor_ooc.convert(table, tmp_path / "g.zarr")


@pytest.mark.parametrize(
    ("action", "words"),
    [
        ({"add": {"path": "x", "deletionVector": {"cardinality": 1}}}, "deletion vectors"),
        ({"metaData": {"configuration": {"delta.columnMapping.mode": "id"}}}, "column mapping"),
        ({"protocol": {"minReaderVersion": 3, "readerFeatures": ["later"]}}, "'later'"),
        ({"protocol": {"minReaderVersion": 4}}, "protocol"),
        ({"add": {"path": "gone.parquet"}}, "gone.parquet' is missing"),
        ({"add": 7}, "damaged"),
    ],
)
def test_what_the_list_of_files_cannot_cover_is_refused(table, action, words):
    commit(table, action)
    assert words in refusal(table)


@pytest.mark.parametrize("log", ["metadata/v1.metadata.json", ".hoodie/hoodie.properties"])
def test_iceberg_and_hudi_are_read_whole_as_parquet(tmp_path, log):
    save(tmp_path, "{}", log)
    save(tmp_path, b"Obj\1", log + ".avro")
    save(tmp_path, parquet(links((1, 2))), "data/a.parquet")
    assert "--format parquet" in refusal(tmp_path)
    for path in (tmp_path, tmp_path / "data", tmp_path / "data/*.parquet"):
        assert read(path, format="parquet").arcs == [(1, 2)]
