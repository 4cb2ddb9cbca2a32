"""Match labels against the regular expressions of `--include` and `--exclude`.

The matching uses pyarrow's RE2, whose time is linear in the text whatever the pattern. Importing
this module imports pyarrow.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastcolor_ooc.base.arrow import to_arrow, to_numpy
from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.arrow_labels import POOL


def check_pattern(flag: str, pattern: str) -> None:
    """Raise `InputError`, naming the option `flag`, if `pattern` is not valid in RE2."""
    try:
        _match_any(Text.of([b"a"]), (pattern,))
    except (pa.ArrowInvalid, UnicodeError) as error:
        reason = str(error).removeprefix("Invalid regular expression: ").partition(": ")[0]
        raise InputError(
            f"{flag} {excerpt(pattern)} is no regular expression that RE2 takes ({reason}); write"
            " .* for any text, put \\ before a literal mark, and use no lookaround or backreference"
        ) from None


def are_kept(labels: Text, options: ReadOptions) -> np.ndarray:
    """Return a mask of the `labels` that pass the filters in `options`.

    A label passes if it matches no `exclude` pattern and, if there are `include` patterns, at least
    one of those.
    """
    kept = ~_match_any(labels, options.exclude)
    return kept & _match_any(labels, options.include) if options.include else kept


def _match_any(labels: Text, patterns: tuple[str, ...]) -> np.ndarray:
    array, found = to_arrow(labels), np.zeros(len(labels.offsets) - 1, bool)
    for pattern in patterns:
        matches = pc.match_substring_regex(array, pattern, memory_pool=POOL)
        found |= to_numpy(matches.cast(pa.uint8(), memory_pool=POOL)).view(bool)
    return found
