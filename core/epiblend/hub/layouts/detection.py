"""Tells the two hub layouts apart."""

from os import PathLike, fspath
from pathlib import Path

from epiblend.errors import InputError
from epiblend.hub.hub import TASKS, Hub
from epiblend.hub.storage.folder import open_folder


def open_hub(path: str | PathLike[str] | Hub) -> Hub:
    """Open a folder or `s3://bucket`, in the hubverse or the original COVID-19 hub layout."""
    if isinstance(path, Hub):
        return path
    folder = open_folder(fspath(path))
    if folder.has(TASKS):
        return Hub(folder)
    from epiblend.hub.layouts.legacy import LegacyHub

    if LegacyHub.recognises(folder):
        return LegacyHub(folder)
    if not folder.list() and not Path(folder.root).exists():
        raise InputError(f"There is no hub at {folder.root}. Give a folder that has {TASKS}.")
    raise InputError(
        f"{folder.root} is not a hub: it has neither {TASKS} nor data-processed/. "
        "Give the hub's top folder."
    )
