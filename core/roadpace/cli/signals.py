"""Requests to stop. Each unwinds like Ctrl-C, so that temporary files go and finished work is kept."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # no system has all four

_received: list[int] = []


class StoppedError(Exception):
    """Carries what ended a command, as its cause, past typer, which would drop it and its notes."""


class _Interrupt(KeyboardInterrupt):
    """A plain one that passes an `exec`, as in many imports, makes Python kill itself at exit."""


@contextmanager
def starting_up() -> Iterator[None]:
    """Hold requests back during the block, when nothing could report them yet; act on later ones at once."""
    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    # What the parent chose to ignore, as nohup does, stays ignored.
    heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
    for number in heeded:
        signal.signal(number, lambda number, _: _received.append(number))
    yield
    for number in heeded:
        signal.signal(number, _interrupt)


@contextmanager
def stoppable() -> Iterator[None]:
    """Raise StoppedError if a request to stop came before the block, or ends it."""
    if _received:
        raise StoppedError
    try:
        yield
    except BaseException as error:
        # Compiled libraries turn a KeyboardInterrupt into errors of their own, such as ImportError.
        if _received or isinstance(error, KeyboardInterrupt):
            raise StoppedError from error
        raise


def _interrupt(number: int, frame: FrameType | None) -> None:
    # A closing terminal hangs up twice, and the second time would cut the tidying short.
    is_echo = number in _received and signal.Signals(number).name == "SIGHUP"
    _received.append(number)
    if not is_echo:
        raise _Interrupt
