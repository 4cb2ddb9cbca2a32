"""Functions for workers to run."""

import os
import secrets
import threading
import time

from fastcolor_ooc.base.cancel import stop_if_canceled

_running = set()


class Parcel:
    """Gets a new tag each time that it travels."""

    def __init__(self, array):
        self.array, self.tag = array, secrets.token_hex(8)

    def __reduce__(self):
        return Parcel, (self.array,)


def look(index, parcel):
    _running.add(threading.get_ident())
    time.sleep(0.02)
    together = len(_running)
    _running.remove(threading.get_ident())
    return int(parcel.array[index]), os.getpid(), parcel.tag, together, parcel.array.flags.writeable


def fail_at(index, errors):
    if index in errors:
        raise errors[index]
    return index


def linger(index, folder):
    """Runs until it is canceled, and leaves a file for as long."""
    (folder / str(index)).touch()
    try:
        while True:
            time.sleep(0.2)
            stop_if_canceled()
    finally:
        (folder / str(index)).unlink()
