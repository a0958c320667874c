"""The bytes of a file, out of any archive and within the limit on size."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from epiblend.errors import InputError
from epiblend.tables import limits

ZIP = b"PK\x03\x04"
_SIGNATURES = {"gzip": b"\x1f\x8b", "bz2": b"BZh.1AY&SY", "lzma": b"\xfd7zXZ\0"}
_CHUNK = 1 << 22


@contextmanager
def refusing_damage(origin: str, form: str) -> Iterator[None]:
    """Turn whatever a format's library raises on a damaged file into our own error."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(
            f"{origin} cannot be read as {form} ({cause}). Download or export it again."
        ) from None


def read_bytes(path: Path, limit: int, origin: str) -> bytes:
    """The content of a file, or of a pipe."""
    try:
        if path.is_dir():
            raise InputError(f"{origin} is a folder. Give a file.")
        limits.check(path.stat().st_size, limit, "bytes", origin)
        content = io.BytesIO()
        with path.open("rb") as stream:
            while chunk := stream.read(_CHUNK):
                limits.check(content.tell() + len(chunk), limit, "bytes", origin)
                content.write(chunk)
        return content.getvalue()
    except OSError as error:
        raise InputError(f"{origin} cannot be read: {error.strerror}. Check the path.") from None


def unpacked(data: bytes, origin: str) -> bytes:
    """What is inside a gzip, bzip2, xz or zip file. A workbook or anything else stays as it is."""
    with refusing_damage(origin, "a compressed file"):
        stream = _opened(data, origin)
        if stream is None:
            return data
        # Counting first costs a second pass, but a bomb is refused before it fills the memory.
        size = 0
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
            limits.check(size, limits.FILE_BYTES, "bytes after decompression", origin)
        stream.seek(0)
        return stream.read()


def _opened(data: bytes, origin: str) -> Any:
    for module, signature in _SIGNATURES.items():
        if re.match(signature, data):
            return import_module(module).open(io.BytesIO(data))
    if not data.startswith(ZIP):
        return None
    archive = import_module("zipfile").ZipFile(io.BytesIO(data))
    files = [name for name in archive.namelist() if not re.match("__MACOSX/|.*/$", name)]
    if "[Content_Types].xml" in files:
        return None
    if "mimetype" in files:
        raise InputError(f"{origin} is an OpenDocument file. Save it as xlsx or CSV.")
    if len(files) != 1:
        raise InputError(f"{origin} holds {len(files)} files. Unpack it and give the table.")
    return archive.open(files[0])
