"""`info`: describe a store from its metadata, without reading the graph."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from fastcolor_ooc.api.start import PathLike, Size, start_job
from fastcolor_ooc.base.budget.run import least_working
from fastcolor_ooc.base.coloring import Verdict
from fastcolor_ooc.converters.source import AS_WRITTEN
from fastcolor_ooc.files import locate
from fastcolor_ooc.store.graph import reading
from fastcolor_ooc.store.pointer import read_pointer


@dataclass(frozen=True)
class InfoResult:
    """What `info` returns. The fields are the keys of `info --json`."""

    store: str
    vertices: int
    edges: int
    format_version: int | None  # None if other software wrote the store
    labels: str  # "integer" or "text"
    names: bool
    two_mode: bool
    sources: tuple[str, ...]
    store_bytes: int  # of the graph's arrays; estimated from a sample of chunks
    min_memory_bytes: int  # the smallest `memory` for `run`, `verify` and `export`
    colors: int | None  # None until a run has saved a result
    lower_bound: int | None
    optimal: bool | None
    witness: str | None
    urls: str = AS_WRITTEN  # what `--urls` made a vertex of, such as "host"
    suffix_list: str | None = None  # the version of the Public Suffix List, for domains
    max_colors: int | None = None  # this and the next two are None unless the last run had a cap
    uncolored: int | None = None
    least_uncolored: int | None = None
    finished: str | None = None  # when the last run ended, in ISO 8601 and UTC


def info(store: PathLike, *, memory: Size | None = None, quiet: bool = True) -> InfoResult:
    """Describe a store and its saved result, without checking them."""
    with start_job([store], memory=memory, quiet=quiet) as job, reading(locate(store)) as opened:
        job.budget.require(0, "this program")
        facts, saved = opened.attributes, read_pointer(opened)
        verdict: dict[str, Any] = (
            saved.verdict._asdict() if saved else dict.fromkeys(Verdict._fields)
        )
        return InfoResult(
            store=str(opened.location),
            vertices=opened.size.vertices,
            edges=opened.size.entries // 2,
            format_version=facts.get("format_version"),
            labels="text" if facts.get("labels") == "text" else "integer",
            names=bool(facts.get("names")),
            two_mode=facts.get("side_offset") is not None,
            sources=opened.sources,
            store_bytes=opened.stored_bytes(),
            min_memory_bytes=job.budget.base + least_working(opened.size, opened.chunk_bytes),
            urls=facts.get("urls", AS_WRITTEN),
            suffix_list=facts.get("suffix_list"),
            finished=_finished(saved.current.run) if saved else None,
            **verdict,
        )


def _finished(run: dict[str, Any]) -> str | None:
    """Return when the `run` ended, in ISO 8601, or None if it was stopped or is still going."""
    try:
        ended = datetime.fromisoformat(run["finished"])
    except (KeyError, TypeError, ValueError):
        return None
    return None if run.get("stopped") else ended.astimezone(UTC).isoformat()
