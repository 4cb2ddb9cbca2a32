"""Make Ctrl-C, SIGTERM and SIGHUP end a command within five seconds."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import NoReturn

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_GRACE_SECONDS = 3.5  # for an orderly stop; the rest of the five seconds is for cleaning up


class Stop:
    """A context manager that turns a signal into `KeyboardInterrupt`, so the job can checkpoint.

    If the main thread is stuck in compiled code, a watchdog thread ends the process anyway, which
    is as safe as any other kill. Either way, `leave(signal_name, exit_status)` is called to report
    the signal and exit.
    """

    def __init__(self, leave: Callable[[str, int], NoReturn]) -> None:
        self._leave = leave
        self._number = 0
        self._leaving = threading.Lock()

    def __enter__(self) -> None:
        # Python runs handlers only between its own instructions, but writes to this pipe at once.
        reader, writer = os.pipe()
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
        threading.Thread(target=self._watch, args=(reader,), daemon=True).start()
        for number in _SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._interrupt)

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        # Libraries may have turned the interrupt into an error of their own.
        if self._number and error:
            self._end(self._number)
        self._leaving.acquire()

    def _interrupt(self, number: int, _: object) -> None:
        if not self._number:
            self._number = number
            sys.unraisablehook = lambda _: None  # the interrupt may land in a finalizer
            raise KeyboardInterrupt

    def _watch(self, reader: int) -> None:
        while (number := os.read(reader, 1)[0]) not in _SIGNALS:
            pass
        time.sleep(_GRACE_SECONDS)
        self._end(number)

    def _end(self, number: int) -> NoReturn:
        self._leaving.acquire()
        self._leave(signal.Signals(number).name, 128 + number)
