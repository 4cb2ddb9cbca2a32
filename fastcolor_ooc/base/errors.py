"""The errors that users can act on. Each message is one line: the reason, then the remedy."""


class FastColorError(Exception):
    """Base of every error that this package raises on purpose."""

    exit_status = 70


class CheckError(FastColorError):
    """A check failed: a damaged store, an improper coloring or an invalid witness."""

    exit_status = 1


class InputError(FastColorError):
    """Wrong usage or unreadable input."""

    exit_status = 2


class ResourceError(FastColorError):
    """Not enough memory or disk."""

    exit_status = 3


class BudgetError(ResourceError):
    """The memory budget is too small, so a larger `--memory` would help."""


class BusyError(FastColorError):
    """The store is in use, or remote storage is unreachable. A later try may work."""

    exit_status = 75


class ClosedPipe(FastColorError):
    """The program that reads our standard output has closed it, as `head` does."""

    exit_status = 141  # what a shell reports for a process that SIGPIPE ended


def excerpt(text: str | bytes) -> str:
    """Return up to 80 characters of `text`, quoted and with control characters escaped.

    Use this to show a user's data in a message.
    """
    if isinstance(text, bytes):
        text = text[:400].decode(errors="replace")
    return repr(text[:80] + "..." if len(text) > 80 else text)
