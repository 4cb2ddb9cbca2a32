"""`python -m fastcolor_ooc` is the `fastcolor-ooc` command."""

from fastcolor_ooc.cli import main

main()
