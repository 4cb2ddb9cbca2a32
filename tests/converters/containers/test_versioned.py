import json

import pyarrow as pa
import pytest
from deltalake import DeltaTable, write_deltalake

import fastcolor_ooc
from fastcolor_ooc.files import locate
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


def handmade(path, files):
    """A table whose log lists `files`: for each path, its columns and its partition values."""
    actions = [{"protocol": {"minReaderVersion": 1}}]
    for name, (columns, values) in files.items():
        save(path, parquet(pa.table(columns)), name.removeprefix(f"file://{path}/"))
        actions.append({"add": {"path": name, "partitionValues": values}})
    save(path, "\n".join(map(json.dumps, actions)), f"_delta_log/{0:020}.json")
    return path


def test_a_pattern_takes_no_change_data_and_no_old_file_of_any_folder(tmp_path):
    table, feed = tmp_path / "links", {"delta.enableChangeDataFeed": "true"}
    write_deltalake(table, links((3, 4), (7, 8)), configuration=feed)
    DeltaTable(table).delete("src = 7")
    assert list(table.glob("_change_data/*.parquet"))
    save(table, parquet(links((1, 2))), "x7/old.parquet")
    for paths in [table / "**/*.parquet"], [tmp_path / "**/*.parquet"], table.rglob("*.parquet"):
        assert read(*paths).arcs == [(3, 4)]
    for path in table / "x7", table / "*/*.parquet":
        assert "name the table's folder" in refusal(path)


def test_a_part_of_a_table_is_found_from_within_and_through_a_link(table, tmp_path, monkeypatch):
    (tmp_path / "latest").symlink_to(table / "day=a%20b")
    assert read(tmp_path / "latest").arcs == [(3, 4)]
    monkeypatch.chdir(table / "day=a%20b")
    assert read(".").arcs == read("*.parquet").arcs == [(3, 4)]


def test_a_part_of_a_table_in_a_bucket(table, bucket):
    save(table, parquet(links((1, 2))), "x7/old.parquet")
    for file in table.rglob("*.*"):
        locate(f"{bucket}/deep/links/{file.relative_to(table)}").write(file.read_bytes())
    assert sorted(read(f"{bucket}/deep/**/*.parquet").arcs) == [(3, 4), (5, 6)]
    assert read(f"{bucket}/deep/links/day=c").arcs == [(5, 6)]


def test_a_missing_file_is_refused_by_any_input_that_would_give_it(table):
    next(table.glob("day=c/*.parquet")).unlink()
    for paths in [table / "*/*.parquet"], [table / "day=c"], table.glob("*/*.parquet"):
        assert "is missing" in refusal(*paths)
    assert read(table / "day=a%20b").arcs == read(table / "day=a%20b/*").arcs == [(3, 4)]


def test_a_pattern_gives_whole_partitions(table):
    assert read(table / "day=[c]/*.parquet").arcs == [(5, 6)]
    write_deltalake(table, links((8, 9), day="c"), mode="append")
    one = next(table.glob("day=c/*.parquet"))
    assert "name the table's folder" in refusal(f"{one}*")


def test_a_partition_with_a_file_in_another_folder_is_refused(tmp_path):
    files = {
        "day=1/a.parquet": ({"src": [1], "dst": [2]}, {"day": "1"}),
        "day=2/b.parquet": ({"src": [3], "dst": [4]}, {"day": "2"}),
        f"file://{tmp_path}/Xy/c.parquet": ({"src": [5], "dst": [6]}, {"day": "2"}),
    }
    table = handmade(tmp_path, files)
    assert len(read(table).arcs) == len(read(table / "*/*.parquet").arcs) == 3
    assert read(table / "day=1").arcs == [(1, 2)]
    for path in table / "day=2", table / "day=*/*.parquet":
        assert "'Xy/c.parquet'; name the table's folder" in refusal(path)


def test_an_end_that_stands_only_in_the_log_is_read(tmp_path):
    files = {
        f"{folder}/part.parquet": ({"dst": [8, 9], "status": [200, 404]}, {"src": source})
        for folder, source in [("Ab", "1"), ("Cd", "2"), ("Ef", None)]
    }
    table = handmade(tmp_path, files)
    for path in table, table / "*/*.parquet":
        graph = read(path, skip_bad_lines=True)
        assert (sorted(graph.arcs), graph.tally.bad) == ([(1, 8), (1, 9), (2, 8), (2, 9)], 2)


def test_partition_values_come_from_a_checkpoint_too(tmp_path):
    write_deltalake(tmp_path, links((1, 2), (3, 4), (3, 5)), partition_by="src")
    DeltaTable(tmp_path).create_checkpoint()
    assert sorted(read(tmp_path).arcs) == [(1, 2), (3, 4), (3, 5)]


@pytest.mark.parametrize("log", ["metadata/v1.metadata.json", ".hoodie/hoodie.properties"])
def test_iceberg_and_hudi_are_read_whole_as_parquet(tmp_path, log):
    save(tmp_path, "{}", log)
    save(tmp_path, b"Obj\1", log + ".avro")
    save(tmp_path, parquet(links((1, 2))), "data/a.parquet")
    assert "--format parquet" in refusal(tmp_path)
    for path in (tmp_path, tmp_path / "data", tmp_path / "data/*.parquet"):
        assert read(path, format="parquet").arcs == [(1, 2)]
