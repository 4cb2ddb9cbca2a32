"""What the tokenizers must know of a table of delimited text."""

from typing import NamedTuple

from fastcolor_ooc.converters.source.validate import MAX_LABEL_BYTES
from fastcolor_ooc.converters.text.scan import SPACE

NOWHERE, IN_QUOTES, ANYWHERE = range(3)  # where a backslash escapes
SIBLING_GAP = 2  # the byte that separates the columns which one field has taken in


class Syntax(NamedTuple):
    delimiter: int = SPACE  # a space stands for any run of blanks
    first: int = 0  # the columns wanted, from 0
    second: int = 1
    width: int = 1 << 30  # words past this many fields show a label that was split
    tag: int = 0  # the letter that opens an edge's line in DIMACS
    multiline: bool = False  # a quoted field may hold line ends
    mixed: bool = False  # a line of just two numbers may have another delimiter
    hashtags: bool = False  # `#word` opens a label, not a comment
    escapes: bool = False  # and so does `%C3`
    optional: bool = False  # the second field may be missing
    backslash: int = NOWHERE
    longest: int = MAX_LABEL_BYTES  # of the second field; more for a list, which may also be empty
    comments: bool = True
    last: int = 0  # if set, the second field also takes in each `step`th column up to this one
    step: int = 1
