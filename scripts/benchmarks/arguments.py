"""The options that several benchmarks share, and the checks of their values."""

from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path

from fastcolor_ooc import InputError
from fastcolor_ooc.base.sizes import parse_size

DEFAULT_MEMORY = "512MiB"  # the budget of most figures in the docs
SHOW_DEFAULT = "default: %(default)s"


def add_memory(parser: ArgumentParser, default: str | None = DEFAULT_MEMORY) -> None:
    described = f"the budget of our commands; default: {default or 'their own'}"
    parser.add_argument("--memory", type=size, default=default, metavar="SIZE", help=described)


def add_repeats(parser: ArgumentParser, default: int = 3) -> None:
    """Add `--repeats`. The default is the fewest turns whose median ignores one outlier."""
    described = f"how often each case is measured; {SHOW_DEFAULT}"
    parser.add_argument("--repeats", type=positive, default=default, metavar="N", help=described)


def add_threads(parser: ArgumentParser) -> None:
    parser.add_argument("--threads", type=positive, default=2, metavar="N", help=SHOW_DEFAULT)


def add_time_limit(parser: ArgumentParser, default: float = 60) -> None:
    described = f"passed to `run`; {SHOW_DEFAULT}"
    parser.add_argument(
        "--time-limit", type=float, default=default, metavar="SECONDS", help=described
    )


def add_seed(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, help=f"passed to `run`; {SHOW_DEFAULT}")


def add_against(parser: ArgumentParser) -> None:
    described = "also time the source in this folder, such as an older release"
    parser.add_argument("--against", type=checkout, metavar="CHECKOUT", help=described)


def add_url_crawl(parser: ArgumentParser) -> None:
    described = "a TSV file with two URLs to a line and no header; default: a generated one"
    parser.add_argument("crawl", type=existing, nargs="?", metavar="CRAWL", help=described)


def positive(text: str) -> int:
    if int(text) < 1:
        raise ArgumentTypeError("must be 1 or more")
    return int(text)


def size(text: str) -> str:
    """Return `text` unchanged if `--memory` accepts it."""
    try:
        parse_size(text, "the budget")
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None
    return text


def existing(text: str) -> Path:
    if not Path(text).exists():
        raise ArgumentTypeError(f"{text} does not exist")
    return Path(text).absolute()


def existing_folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise ArgumentTypeError(f"{text} is not a folder")
    return Path(text).absolute()


def checkout(text: str) -> Path:
    if not Path(text, "fastcolor_ooc").is_dir():
        raise ArgumentTypeError(f"{text} has no folder fastcolor_ooc, so it is not a checkout")
    return Path(text).resolve()
