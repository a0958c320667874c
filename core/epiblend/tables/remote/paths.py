"""Paths that may be URLs."""

import os
import re
from pathlib import Path

from epiblend.errors import InputError

_URL = re.compile(r"(?i)([a-z][a-z0-9+]+)://")


def fetch(path: str) -> Path:
    """A local file or folder as it is, or the downloaded copy of an http(s) URL.

    The server is asked every time, so the cache saves the transfer but never gives stale data.
    """
    if url := _URL.match(path):
        if url[1].lower() not in ("http", "https"):
            raise InputError(f"{shown(path)} cannot be fetched. Give a path or an http(s) URL.")
        from epiblend.tables.remote.download import download

        return download(path, shown(path))
    local = os.path.expanduser(path)  # noqa: PTH111 (pathlib raises on "~$book.xlsx")
    if not os.path.exists(local):  # noqa: PTH110 (and on a name that is too long)
        raise InputError(f"{path or 'An empty path'} does not exist. Check the path.")
    return Path(local)


def shown(path: str) -> str:
    """A path as messages show it: a URL loses its password and its query, which may be a token."""
    if not _URL.match(path):
        return path
    return re.sub(r"(?<=://)[^/]*@|[?#].*", "", path)
