"""The files that a path stands for."""

import glob
import os
from pathlib import Path

from epiblend import InputError

_TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".parquet"}


def files_at(path: str) -> list[str]:
    """A file or URL, the tables in a folder, or the files that match a pattern."""
    local = os.path.expanduser(path)  # noqa: PTH111 (pathlib raises on "~$book.xlsx")
    if "://" in path or os.path.isfile(local):  # noqa: PTH113 (and on a name that is too long)
        return [path]
    if not os.path.isdir(local):  # noqa: PTH112
        return sorted(glob.glob(local)) or [path]  # noqa: PTH207 (it takes no absolute pattern)
    files = [
        str(file)
        for file in Path(local).iterdir()
        if _TABLE_SUFFIXES.intersection(map(str.lower, file.suffixes))
        and not file.name.startswith((".", "~$"))
    ]
    if not files:
        raise InputError(f"The folder {path} holds no tables. Check the path.")
    return sorted(files)
