"""Writing that happens whole or not at all."""

import os
import secrets
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from epiblend.errors import InputError


def write_file(path: str | os.PathLike[str], content: bytes) -> None:
    """Replace the file in one step, so that no reader ever meets half of it."""
    path = Path(path)
    partial = path.parent / f".{path.name}.{secrets.token_hex(4)}.part"
    try:
        with explained(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            write_durably(partial, content)
            partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()


def write_durably(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose another place with --out."
        ) from None


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and a request to terminate until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, _: held.append(received))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler or signal.SIG_DFL)
        if held:
            signal.raise_signal(held[0])
