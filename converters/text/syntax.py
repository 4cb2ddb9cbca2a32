"""The settings with which the tokenizers split delimited text."""

from typing import NamedTuple

from fastcolor_ooc.converters.source.validate import MAX_LABEL_BYTES
from fastcolor_ooc.converters.text.scan import SPACE

NOWHERE, IN_QUOTES, ANYWHERE = range(3)  # where a backslash escapes
SIBLING_GAP = 2  # the byte between the values of columns that are joined into one field


class Syntax(NamedTuple):
    """How the rows of a delimited file are written, and which two columns to read."""

    delimiter: int = SPACE  # a space stands for any run of blanks
    first: int = 0  # the columns wanted, from 0
    second: int = 1
    # A word beyond this many fields makes a bad line, since a label was probably split at a
    # delimiter. The default is more than any line can have.
    width: int = 1 << 30
    tag: int = 0  # the letter that opens an edge's line in DIMACS
    multiline: bool = False  # a quoted field may hold line ends
    mixed: bool = False  # a line of just two numbers may have another delimiter
    hashtags: bool = False  # `#word` opens a label, not a comment
    escapes: bool = False  # a percent escape such as `%C3` opens a label, not a comment
    optional: bool = False  # the second field may be missing
    backslash: int = NOWHERE
    # The most bytes in the second field. A higher limit marks the field as a list, which may be
    # empty.
    longest: int = MAX_LABEL_BYTES
    comments: bool = True  # whether comments and repeated headers are skipped
    # If not 0, every `step`th column after `second`, up to this one, is joined to the second field.
    last: int = 0
    step: int = 1
