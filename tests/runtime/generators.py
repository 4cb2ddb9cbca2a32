"""Tasks for worker processes, which must be able to import them."""

import os
import sys
import time

from fastcolor_ooc.base.errors import InputError


def count_up(count):
    yield from range(count)
    return os.getpid()


def fail():
    yield 0
    raise InputError(f"in {os.getpid()}")


def sleep_after_pid():
    yield os.getpid()
    print("asleep", file=sys.stderr, flush=True)
    time.sleep(60)
