"""Web archives in a bucket, read by the workers."""

import pytest

import fastcolor_ooc as fc
from fastcolor_ooc.converters.formats.warc import reader
from fastcolor_ooc.files import locate
from tests.converters.formats.warc.archives import chain, members


def test_the_workers_read_the_archives_and_report_damage(dask, bucket, tiny, monkeypatch):
    tiny(entries=2**10, rows=2**8, part=2**12)
    monkeypatch.setattr(reader, "open_archive", None)  # here, but not on the workers
    records, crawl = members(chain(40)), locate(f"{bucket}/crawl")
    for start in range(0, 40, 10):
        (crawl / f"{start}.warc.gz").write(b"".join(records[start : start + 10]))
    result = fc.convert(str(crawl), f"{bucket}/g.zarr", scheduler=dask.address)
    assert result.edges == result.records["pages"] == 40

    (crawl / "cut.warc.gz").write(b"".join(records[:10])[:-20])
    offset = len(b"".join(records[:9]))
    with pytest.raises(fc.InputError, match=f"cut.warc.gz is damaged at offset {offset} "):
        fc.convert(str(crawl), f"{bucket}/h.zarr", scheduler=dask.address)
