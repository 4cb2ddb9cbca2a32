"""`--previous`: keep the colors that an earlier store gave to the same vertices."""

from fastcolor_ooc.previous.keep import Kept, keep_previous
from fastcolor_ooc.previous.match import Matches, match_previous, saved_colors, source_of_colors

__all__ = ["Kept", "Matches", "keep_previous", "match_previous", "saved_colors", "source_of_colors"]
