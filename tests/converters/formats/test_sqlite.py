import gzip
import json
import random
import sqlite3
from contextlib import closing
from itertools import pairwise

import pytest

from fastcolor_ooc import ResourceError, convert
from tests.converters.reading import read, refusal, save

PAGES = [f"https://a.example/{number}" for number in range(12)]
ARCS = [(u, v) for at, u in enumerate(PAGES) for v in PAGES[at + 1 : at + 3]]


def database(path, **tables):
    """Write an SQLite file and return `path`. Each table is given as (SQL columns, rows)."""
    with closing(sqlite3.connect(path)) as connection, connection:
        for name, (columns, rows) in tables.items():
            connection.execute(f"CREATE TABLE [{name}] ({columns})")
            for row in rows:
                connection.execute(f"INSERT INTO [{name}] VALUES ({','.join('?' * len(row))})", row)
    return path


def execute(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def test_the_table_of_links_is_found_and_nothing_is_written_beside_it(tmp_path):
    noise = random.Random(0).randbytes
    path = database(
        tmp_path / "what #?.db",
        pages=("url, body, hash", [(url, noise(5000), noise(8)) for url in PAGES]),
        settings=("key, value", [("depth", 3)]),
        **{'a "b"': ('[from "url"], [to "url"], status', [(*arc, 200) for arc in ARCS])},
    )
    execute(path, "PRAGMA journal_mode = WAL; CREATE VIRTUAL TABLE search USING fts5(body)")
    assert read(path).arcs == read(path, whole_files=True).arcs == ARCS
    assert list(tmp_path.iterdir()) == [path]
    assert read(save(tmp_path, gzip.compress(path.read_bytes()))).arcs == ARCS


def test_lists_of_links_in_json_keep_a_page_without_any(tmp_path):
    rows = [(url, json.dumps([v for u, v in ARCS if u == url])) for url in PAGES]
    path = database(tmp_path / "g.db", pages=("url, links", [*rows, ("https://b.example/", "[]")]))
    graph = read(path)
    assert graph.edges == set(map(frozenset, ARCS))
    assert "https://b.example/" in graph.labels


def test_two_tables_of_links_are_a_tie(tmp_path):
    path = database(tmp_path / "g.db", old=("src, dst", ARCS[:9]), new=("src, dst", ARCS[9:]))
    assert "--columns new.src,new.dst" in refusal(path)
    assert read(path, columns=("new.src", "new.dst")).arcs == ARCS[9:]


def test_a_view_is_read_only_by_its_name(tmp_path):
    ids = [(PAGES.index(u), PAGES.index(v)) for u, v in ARCS]
    path = database(
        tmp_path / "g.db", pages=("id, url", enumerate(PAGES)), links=("from_id, to_id", ids)
    )
    execute(
        path,
        "CREATE VIEW urls AS SELECT u.url AS a, v.url AS b FROM links, pages u, pages v"
        " WHERE u.id = from_id AND v.id = to_id",
    )
    assert read(path).arcs == ids
    assert sorted(read(path, columns=("urls.a", "urls.b")).arcs) == sorted(ARCS)


def test_an_empty_table_of_links_is_not_passed_over(tmp_path):
    pages = ("url, final_url", pairwise(PAGES))
    assert read(database(tmp_path / "g.db", pages=pages, links=("source, target", []))).arcs == []


@pytest.mark.parametrize(("bad", "words"), [(None, "empty label"), (b"\xff\xfe", "not UTF-8")])
def test_a_bad_row_is_named_or_skipped(bad, words, tmp_path):
    path = database(tmp_path / "g.db", links=("source, target", [*ARCS, (bad, PAGES[0])]))
    message = refusal(path)
    assert f"row {len(ARCS) + 1}" in message and words in message
    assert read(path, skip_bad_lines=True).arcs == ARCS


def test_changes_that_are_still_in_the_log_are_not_lost(tmp_path):
    path = database(tmp_path / "g.db", links=("source, target", ARCS))
    with closing(sqlite3.connect(path)) as writer:
        writer.executescript("PRAGMA journal_mode = WAL; DELETE FROM links WHERE rowid > 5")
        assert "still in g.db-wal" in refusal(path)
        execute(path, "PRAGMA wal_checkpoint(TRUNCATE)")
        assert read(tmp_path).arcs == ARCS[:5]


def test_a_cut_database_is_refused(tmp_path):
    data = database(tmp_path / "g.db", links=("source, target", ARCS * 50)).read_bytes()
    for size in 20, 4096, len(data) - 4096, len(data) - 100:
        assert "copy it again" in refusal(save(tmp_path, data[:size]))
    assert "leave out --format" in refusal(save(tmp_path, "1 2\n2 3\n"), format="sqlite")


def test_only_a_packed_database_must_fit_in_memory(tmp_path):
    path = database(tmp_path / "g.db", links=("source, target", ARCS))
    execute(path, "CREATE TABLE cache AS SELECT zeroblob(30000000)")
    assert convert(path, tmp_path / "g.zarr", memory="256MiB").edges == len(ARCS)
    packed = save(tmp_path, gzip.compress(path.read_bytes(), 1))
    with pytest.raises(ResourceError, match="use --memory") as refused:
        convert(packed, tmp_path / "h.zarr", memory="256MiB")
    enough = str(refused.value).split()[-1]
    assert convert(packed, tmp_path / "h.zarr", memory=enough).edges == len(ARCS)
