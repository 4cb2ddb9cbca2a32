"""Functions for workers to run."""

import os
import secrets
import threading
import time

from fastcolor_ooc.base.cancel import stop_if_canceled

_running = set()


class Parcel:
    """An object that gets a new tag each time it is sent to a worker."""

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
    """Run until canceled. A file exists for as long as the task is running."""
    (folder / str(index)).touch()
    try:
        while True:
            time.sleep(0.2)
            stop_if_canceled()
    finally:
        (folder / str(index)).unlink()
