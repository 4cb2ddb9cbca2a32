"""Normalize the URLs of an input to the chosen *level* (page, host or domain) as it is read.

An input is read in *parts*, one for each task. This step wraps each part, so it runs in whichever
thread or worker reads the part. Its counts and warnings come back in the part's `Tally`. The URL
libraries are imported only when a part needs them.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any

from fastcolor_ooc.base.budget import URL_STEP_BYTES
from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.source import URL_LEVELS, Edges, Links, Part, Source, Tally
from fastcolor_ooc.converters.source.refusal import Guess
from fastcolor_ooc.converters.source.warning import InputWarning
from fastcolor_ooc.extsort.labels.keys import window
from fastcolor_ooc.runtime.executor import Pool

if TYPE_CHECKING:
    from fastcolor_ooc.converters.urls.labeler import Labeler

_SAMPLED_PARTS = 2  # the first may be a bundle of empty files
# Enough links to judge an input by. Each is parsed in Python, and held until the sample is done.
_SAMPLE_LINKS = 2_000
_SAMPLE_BYTES = 1 << 20

_Judge = Callable[[list[tuple[str, str]], Tally], None]


def apply_level(source: Source, parts: Iterable[Part[Any]]) -> Iterable[Part[Edges]]:
    """Return the `parts` of `source`, wrapped so that they yield edges at the source's URL level.

    Without a level the edges are unchanged, and are only sampled for warnings. Raise `InputError`
    if there is a level but the edges cannot hold URLs.
    """
    has_text_ends = source.text_labels and not source.has_vertex_file
    may_lack_links = source.directed and not any(c.has_every_link for c in source.choices)
    statement = source.statement if may_lack_links else None
    if source.urls not in URL_LEVELS:
        return _sampled(parts, partial(_warn, source.urls, statement)) if has_text_ends else parts
    remedy = "convert it by itself, without --urls" if source.stores else "leave out --urls"
    refuse = partial(_refusal, source.urls, source.description[0], remedy=remedy)
    if source.has_vertex_file:
        raise refuse(
            "the ends are ids that a list of vertices names",
            remedy="convert it by itself without --urls, and then give its store as the input",
        )
    if not has_text_ends:
        raise refuse("the ends are numbers")
    sampled = _sampled(parts, partial(_check_sample, refuse, source.urls, statement))
    labelers = Pool(_labeler, source.urls)  # which remember hosts from part to part
    return (_Labeled(part.size, part, labelers) for part in sampled)


def step_bytes(source: Source) -> int:
    """Return the bytes of memory that this step needs for each part that is being read."""
    return URL_STEP_BYTES if source.urls in URL_LEVELS else 0


def check_links(source: Source, tally: Tally) -> None:
    """Raise `InputError` if `tally` shows that links were dropped, and none came from a page."""
    if tally.dropped and not tally.followed:
        example = excerpt(tally.dropped_example or "")
        raise InputError(
            "no row has a source that is an http or https URL or starts with a host; one is"
            f" {example} ({source.description[0]}); leave out --urls, or see with"
            " 'convert --preview' which columns are read"
        )


def url_warnings(source: Source, tally: Tally) -> list[InputWarning]:
    """Return the warnings in `tally`, without that about URLs as written if `--urls` was given.

    A resumed job may have been given that option after the warning was recorded.
    """
    return [w for w in tally.warnings if w.code != "urls-as-written" or source.urls is None]


def level_attributes(level: str | None) -> dict[str, str]:
    """Return the store attributes that record the URL `level`; none for labels as written."""
    if level == "domain":
        from fastcolor_ooc.converters.urls.domains import list_version

        return {"urls": level, "suffix_list": list_version()}
    return {"urls": level} if level in URL_LEVELS else {}


def _refusal(level: str, what: str, reason: str, remedy: str) -> InputError:
    return InputError(f"--urls {level} needs URLs, but {reason} ({what}); {remedy}")


def _check_sample(
    refuse: Callable[[str], InputError],
    level: str,
    statement: Guess | None,
    links: list[tuple[str, str]],
    tally: Tally,
) -> None:
    from fastcolor_ooc.converters.urls.sample import obstacle

    if reason := obstacle(links):
        raise refuse(reason)
    _warn(level, statement, links, tally)


def _warn(
    level: str | None, statement: Guess | None, links: list[tuple[str, str]], tally: Tally
) -> None:
    from fastcolor_ooc.converters.urls.sample import link_warnings

    for warning in link_warnings(links, level, statement):
        tally.warn(warning)


def _sampled(parts: Iterable[Part[Any]], judge: _Judge) -> Iterator[Part[Any]]:
    rest = iter(parts)
    yield from (_Sampled(part.size, part, judge) for part in islice(rest, _SAMPLED_PARTS))
    yield from rest


@dataclass
class _Sampled:
    """A part that passes its first links to `judge` before yielding any of them.

    The sample is taken during the real read, because a pipe can be read only once.
    """

    size: int
    part: Part[Any]
    judge: _Judge

    def batches(self, tally: Tally) -> Iterator[Any]:
        batches = self.part.batches(tally)
        links: list[tuple[str, str]] = []
        held: list[Any] = []
        size = 0
        for batch in batches:
            if isinstance(batch, Links):  # an `href` is a URL, even if it is only a number
                held.append(batch)
                break
            held.append(type(batch)(*(Text.join([column]) for column in batch)))
            wanted = _SAMPLE_LINKS - len(links)
            links += zip(_first(batch.sources, wanted), _first(batch.targets, wanted), strict=True)
            size += sum(len(column.data) for column in held[-1])
            if len(links) == _SAMPLE_LINKS or size >= _SAMPLE_BYTES:
                break
        self.judge(links, tally)
        del links
        while held:
            yield held.pop(0)
        yield from batches


def _first(column: Text, most: int) -> list[str]:
    labels = window(column, 0, min(most, len(column.offsets) - 1)).tolist()
    return [label.decode(errors="replace") for label in labels]


def _labeler(level: str) -> "Labeler":
    from fastcolor_ooc.converters.urls.labeler import Labeler

    return Labeler(level)


@dataclass
class _Labeled:
    size: int
    part: Part[Any]
    labelers: Pool["Labeler"]

    def batches(self, tally: Tally) -> Iterator[Edges]:
        with self.labelers.lend() as labeler:
            yield from labeler.edges(self.part.batches(tally), tally)
