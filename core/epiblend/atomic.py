"""The one way to make a file or a folder appear whole or not at all."""

import re
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PAUSES = (0.01, 0.05, 0.2, 0.5)


def move(source: Path, target: Path) -> None:
    """Windows refuses while either is open, as a new file briefly is in a virus scanner."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a place to write to, which takes the place of `path` if the block succeeds."""
    partial = path.parent / f".{path.name}.{secrets.token_hex(4)}.part"
    try:
        yield partial
        move(partial, path)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
        with suppress(OSError):
            partial.unlink()


def is_device(name: str) -> bool:
    """Whether Windows takes a file of this name, with any suffix, for a device."""
    return bool(re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name))
