"""Paths that may be URLs."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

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


def expanded(paths: Iterable[Any]) -> list[Any]:
    """With each pattern, such as `*.csv`, as its files. The shells of Windows leave that to us."""

    def files(path: Any) -> list[Any]:
        is_pattern = isinstance(path, str) and not _URL.match(path) and not os.path.exists(path)  # noqa: PTH110
        return (is_pattern and sorted(glob.glob(path))) or [path]  # noqa: PTH207 (it may be absolute)

    return [file for path in paths for file in files(path)]


def shown(path: str) -> str:
    """A path as messages show it: a URL loses its password and its query, which may be a token."""
    if not _URL.match(path):
        return path
    return re.sub(r"(?<=://)[^/]*@|[?#].*", "", path)
