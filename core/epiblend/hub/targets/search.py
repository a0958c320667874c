"""Looks through a hub for a target's data, to offer where the usual places have none."""

from contextlib import suppress

from epiblend.errors import InputError, listing
from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.config.model_tasks import Target
from epiblend.hub.storage.folder import Folder
from epiblend.hub.targets.datasets import TABLES, Partition, shared_words

_NO_DATA = ("model-", "hub-config", "data-processed", "raw", "ensemble")
_TIMES = ("date", "week", "time", "month", "day")
_MOST_OPENED = 20


def offer(folder: Folder, config: HubConfig, target: Target, flag: str) -> str:
    """A sentence on how to supply the target's series with `flag`."""
    files = [folder.name(path) for path in _fitting(folder, config, target)]
    file = files[0] if len(files) == 1 else "FILE"
    path = f'"{file}"' if " " in file else file
    command = f'--target "{target.name}" {flag} {path}'
    if len(files) == 1:
        return f"One of its files seems to hold it: give {command}"
    likely = f"It may be in one of {listing(files, 3)}. " if files else ""
    return f"{likely}Supply it with {command}, a table of dates, locations and values."


def _fitting(folder: Folder, config: HubConfig, target: Target) -> list[str]:
    """The dated tables that fit best: by naming the target in their rows, then by their paths."""
    places = [name for name in folder.list() if not name.startswith(_NO_DATA)]
    paths = [path for name in places for path in (name, *folder.walk(name, depth=3))]
    names = {
        path: (shared_words(target, path), "latest" in path, path.startswith("target-data"))
        for path in paths
        if path.endswith(TABLES)
    }
    fits = {}
    for path in sorted(names, key=names.__getitem__, reverse=True)[:_MOST_OPENED]:
        with suppress(InputError):
            part = Partition(folder, path)
            rows = part.rows_of(target)
            rival = max(shared_words(other, path) for other in config.targets.values())
            is_dated = any(word in name for name in part.table.columns for word in _TIMES)
            is_own = rival <= names[path][0] if rows is None else rows.any()
            if is_dated and is_own and not part.find("output_type", "oracle_value"):
                fits[path] = rows is not None, names[path]
    return [path for path, fit in fits.items() if fit == max(fits.values())]
