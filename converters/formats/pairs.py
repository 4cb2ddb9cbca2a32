"""The fast path for text: lines that open with two plain numbers.

It stops at the first line of any other kind, which is left to `fields.split_rows`. Where both
read a line, they agree.
"""

import numpy as np

from converters.formats.words import (
    HASH,
    LF,
    PERCENT,
    QUOTE,
    SPACE,
    TAB,
    U,
    ends_line,
    find,
    next_line,
    read_digits,
)
from fastcolor_ooc.compiled import kernel


@kernel
def plain_pairs(
    data: np.ndarray,
    position: int,
    stop: int,
    delimiter: int,
    tag: int,
    comments: bool,
    sources: np.ndarray,
    targets: np.ndarray,
) -> tuple[int, int, int]:
    """Return the position reached, the edges written and the lines skipped.

    A `tag` other than 0 is the letter before each pair. `delimiter` is a space for any blanks.
    """
    count = skipped = 0
    blank = TAB if delimiter == SPACE else SPACE
    while position < stop and count < len(sources):
        start = position
        if tag:
            if (data[U(start)] != tag) | (data[U(start + 1)] != SPACE):
                break
            start += 2
        while data[U(start)] == SPACE:
            start += 1
        u, middle = read_digits(data, start)
        gap = data[U(middle)]
        if middle == start:
            if tag or not (ends_line(gap) | (comments & ((gap == HASH) | (gap == PERCENT)))):
                break
            position = next_line(data, find(data, start, LF))
            skipped += 1
            continue
        if (gap != delimiter) & ((gap != TAB) | (delimiter != SPACE)):
            break
        middle += 1
        while (data[U(middle)] == SPACE) | (data[U(middle)] == blank):
            middle += 1
        v, end = read_digits(data, middle)
        if end == middle:
            break
        after = data[U(end)]
        if after != LF:
            if not (ends_line(after) | (after == delimiter) | ((after == TAB) & (blank == TAB))):
                break
            end = find(data, end, QUOTE)
            if data[U(end)] == QUOTE:
                break
            end = next_line(data, end) - 1
        sources[U(count)] = u
        targets[U(count)] = v
        count += 1
        position = end + 1
    return position, count, skipped
