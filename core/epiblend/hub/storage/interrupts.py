"""Ctrl-C and requests to terminate: never lost, and never in the middle of a commit."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_received: list[int] = []


@contextmanager
def ending_by_exception() -> Iterator[None]:
    """An exception lets a run clear up its workers and its half-done files."""

    def end(number: int, _: object) -> None:
        _received.append(number)
        _end_if_asked()

    try:
        with _handled_by(end):
            yield
            _end_if_asked()
    finally:
        _received.clear()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold both signals until the block has ended. It does not start after one has come."""
    _end_if_asked()
    held: list[int] = []
    try:
        with _handled_by(lambda number, _: held.append(number)):
            yield
    finally:
        if held:
            signal.raise_signal(held[0])


def _end_if_asked() -> None:
    """A library may have swallowed the handler's exception, so the signal is remembered."""
    if signal.SIGINT in _received:
        raise KeyboardInterrupt
    if _received:
        sys.exit(128 + _received[0])


@contextmanager
def _handled_by(handler: Callable[[int, Any], None]) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
    previous = {number: signal.signal(number, handler) for number in heeded}
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier or signal.SIG_DFL)
