"""Makes the process fit for running unattended. These settings are for all of it, so only the command makes them."""

import io
import os
import signal
import sys
from typing import NoReturn

_STANDARD_STREAMS = (("stdin", "r"), ("stdout", "w"), ("stderr", "w"))  # by descriptor


class Terminated(BaseException):
    """Raised by SIGTERM and SIGHUP, so that temporary files are removed on the way out."""

    def __init__(self, signal_number: int) -> None:
        super().__init__(signal_number)
        self.signal_number = signal_number


def _terminate(number: int, _: object) -> NoReturn:
    signal.signal(number, signal.SIG_IGN)
    raise Terminated(number)


def raise_on_termination() -> None:
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:  # nohup ignores SIGHUP on purpose
            signal.signal(number, _terminate)


def prepare_standard_streams() -> None:
    """Reopen the closed ones, whose numbers would go to the next files opened, so that messages landed in those."""
    descriptor = os.open(os.devnull, os.O_RDWR)
    while descriptor < len(_STANDARD_STREAMS):
        name, mode = _STANDARD_STREAMS[descriptor]
        setattr(sys, name, os.fdopen(descriptor, mode))
        descriptor = os.open(os.devnull, os.O_RDWR)
    os.close(descriptor)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a class's name may not fit the locale
