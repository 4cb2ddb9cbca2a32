"""Define warnings about the input, and how a store records them.

The program tells warnings apart by their `code`. They become plain text only in the results of the
public functions.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

WarningCode = Literal[
    "no-edges",
    "no-new-edges",
    "one-way",
    "header-as-edge",
    "stray-words",
    "urls-as-written",
    "unread-links",
    "close-choice",
    "forest",
    "file-names",
    "cut-file",
    "revisits",
    "passed-over",
    "unknown",  # recorded by a release that had no codes
]

# Earlier releases recorded only the text of a warning, without a code. This one is recognized by
# its start, so that `--urls as-written` can still silence it.
_RELEASED_URL_WARNING = "the labels are URLs, and are taken as written"


class InputWarning(NamedTuple):
    """A sign that the graph that was read is not the one that the user meant."""

    code: WarningCode
    text: str  # one sentence, which names any option that mends or silences the warning


def warning_attributes(warnings: Sequence[InputWarning]) -> dict[str, list[str]]:
    """Return the attributes in which a store records `warnings`."""
    return {
        "warnings": [warning.text for warning in warnings],
        "warning_codes": [warning.code for warning in warnings],
    }


def recorded_warnings(attributes: Mapping[str, Any]) -> list[InputWarning]:
    """Return the warnings in a store's `attributes`, even if its release recorded no codes."""
    texts = attributes.get("warnings", [])
    codes = attributes.get("warning_codes") or map(_released_code, texts)
    return list(map(InputWarning, codes, texts))


def _released_code(text: str) -> WarningCode:
    return "urls-as-written" if text.startswith(_RELEASED_URL_WARNING) else "unknown"
