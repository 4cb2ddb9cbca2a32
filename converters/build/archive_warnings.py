"""Warn when web archives (WARC files) gave only a part of their crawl's graph.

A *revisit* is a record that refers to an earlier copy of a page and has no content of its own.
"""

from fastcolor_ooc.converters.source import Tally
from fastcolor_ooc.converters.source.warning import InputWarning

# Even a complete crawl has some revisits, for pages that duplicate others on the same sites. So
# only a larger share of revisits than this gives a warning.
_USUAL_REVISIT_SHARE = 1 / 5


def archive_warnings(tally: Tally) -> list[InputWarning]:
    """Return warnings if `tally` counts many revisits, or bytes lost to damage in an archive."""
    warnings = []
    pages = tally.records.get("pages", 0) + tally.revisited_pages
    if tally.revisited_pages > _USUAL_REVISIT_SHARE * pages:
        text = (
            f"{tally.revisited_pages:,} of {pages:,} pages are revisits, which hold no links; the"
            " graph lacks their links unless the archives that they refer to are among the inputs"
        )
        warnings.append(InputWarning("revisits", text))
    if tally.passed_over:
        text = (
            f"about {tally.passed_over:,} bytes after damaged data were passed over, and may hold"
            " valid records; download the archive again, or if it came through a pipe give it as"
            " a file"
        )
        warnings.append(InputWarning("passed-over", text))
    return warnings
