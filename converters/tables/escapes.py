"""Whether a backslash escapes in a file, as Spark, Hive and MySQL have it, against RFC 4180."""

import re
from collections import Counter
from collections.abc import Sequence

from fastcolor_ooc.converters.text.decoding import Line
from fastcolor_ooc.converters.text.fields import ANYWHERE, IN_QUOTES, NOWHERE

RFC, _BACKSLASH = r'"(?:[^"]|"")*+"', r'"(?:[^"\\]|\\.)*+"'


def is_quoted_by(quoted: str, text: str, delimiter: str) -> bool:
    """Whether all quotes in this row enclose whole fields, which match the pattern `quoted`."""
    gap = re.escape(delimiter)
    field = rf'(?: *{quoted} *|[^"{gap}\n]*+)'
    return bool(re.fullmatch(rf"{field}(?:{gap}{field})*", text, re.DOTALL))


def find_escapes(lines: Sequence[Line], delimiter: str) -> int:
    """Where a backslash escapes. It does only if rows are broken without that, and whole with."""
    texts = [line.text for line in lines if "\\" in line.text]
    if any(f"\\{delimiter}" in text or text.endswith("\\") for text in texts) and delimiter != " ":
        bare = [
            line.text for line in lines if not re.search(f'(^|{re.escape(delimiter)})"', line.text)
        ]
        mended = re.sub(r"\\.", "_", "\n".join(bare), flags=re.DOTALL).split("\n")
        before, after = (Counter(text.count(delimiter) for text in rows) for rows in (bare, mended))
        if len(before) > len(after) == 1 and 0 not in after:
            return ANYWHERE
    broken = [text for text in texts if '\\"' in text and not is_quoted_by(RFC, text, delimiter)]
    return IN_QUOTES if any(is_quoted_by(_BACKSLASH, t, delimiter) for t in broken) else NOWHERE


def without_escapes(lines: Sequence[Line], delimiter: str, backslash: int) -> Sequence[Line]:
    """For a sample, in which it does not matter what an escaped character was."""
    if backslash == NOWHERE:
        return lines
    escaped = r'\\["\\]' if backslash == IN_QUOTES else rf'\\["\\{re.escape(delimiter)}]'
    return [line._replace(text=re.sub(escaped, "_", line.text)) for line in lines]
