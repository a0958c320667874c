"""Tells the two hub layouts apart."""

from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path

from epiblend.errors import InputError
from epiblend.hub.hub import TASKS, Hub
from epiblend.hub.layouts.legacy import LegacyHub
from epiblend.hub.storage.folder import Folder, open_folder
from epiblend.hub.storage.transaction import recover


def open_hub(path: str | PathLike[str] | Hub, *, horizon_shift: int | None = None) -> Hub:
    """Open a folder or `s3://bucket`, in the hubverse or the original COVID-19 hub layout.

    With `horizon_shift`, weekly horizon h ends that many days after the round's date + h weeks.
    """
    if isinstance(path, Hub):
        hub = path
    elif isinstance(path, str | PathLike):
        recover(Path(path))
        hub = hub_in(open_folder(fspath(path)))
    else:
        raise InputError(f"A hub is a folder or s3://bucket, and not {type(path).__name__}.")
    return hub if horizon_shift is None else replace(hub, stated_shift=horizon_shift)


def hub_in(folder: Folder) -> Hub:
    if folder.has(TASKS):
        return Hub(folder)
    if LegacyHub.recognises(folder):
        return LegacyHub(folder)
    if not folder.list() and not Path(folder.root).exists():
        raise InputError(f"There is no hub at {folder.root}. Give a folder that has {TASKS}.")
    raise InputError(
        f"{folder.root} is not a hub: it has neither {TASKS} nor data-processed/. "
        "Give the hub's top folder."
    )
