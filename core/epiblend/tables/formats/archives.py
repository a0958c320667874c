"""The bytes of a file, out of any archive and within the limit on size."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from epiblend.errors import InputError
from epiblend.tables import limits

ZIP = b"PK\x03\x04"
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
    if data.startswith(b"\x1f\x8b"):
        import gzip

        return gzip.open(io.BytesIO(data))
    if data.startswith(b"BZh") and data[4:10] == b"1AY&SY":
        import bz2

        return bz2.open(io.BytesIO(data))
    if data.startswith(b"\xfd7zXZ\0"):
        import lzma

        return lzma.open(io.BytesIO(data))
    if data.startswith(ZIP):
        import zipfile

        archive = zipfile.ZipFile(io.BytesIO(data))
        if "[Content_Types].xml" in archive.namelist():
            return None
        if "mimetype" in archive.namelist():
            raise InputError(f"{origin} is an OpenDocument file. Save it as xlsx or CSV.")
        files = [name for name in archive.namelist() if not name.endswith("/")]
        files = [name for name in files if not name.startswith("__MACOSX/")]
        if len(files) != 1:
            raise InputError(f"{origin} holds {len(files)} files. Unpack it and give the table.")
        return archive.open(files[0])
    return None
