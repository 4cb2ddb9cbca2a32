"""Signs that web archives gave only a part of their crawl's graph."""

from fastcolor_ooc.converters.source import Tally
from fastcolor_ooc.converters.source.warning import InputWarning

# A crawl that is whole has some revisits too, for pages that are copies of others on its sites.
_USUAL_REVISIT_SHARE = 1 / 5


def archive_warnings(tally: Tally) -> list[InputWarning]:
    """Return the warnings that the counts of the whole input call for."""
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
            f"about {tally.passed_over:,} bytes behind a damage were passed over, and may hold"
            " sound records; download the archive again, or if it came through a pipe give it as"
            " a file"
        )
        warnings.append(InputWarning("passed-over", text))
    return warnings
