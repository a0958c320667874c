"""One submission in several files, whose folders give the values of some task columns."""

from collections.abc import Sequence
from urllib.parse import unquote

import numpy as np

from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.keys import Column, Label
from epiblend.hub.reading.submission_file import Parsed


def folder_keys(folders: Sequence[str], config: HubConfig) -> dict[str, Label] | None:
    """The task values that `2025-08-10/inc hosp` or `target=inc%20hosp` stand for, if any."""
    keys: dict[str, Label] = {}
    likeliest = (*config.round_columns, *config.target_columns, *config.columns)
    for folder in folders:
        named, _, value = unquote(folder).rpartition("=")
        columns = [name for name in likeliest if name not in keys and named in ("", name)]
        column = next((name for name in columns if named or value in config.values[name]), None)
        if column is None:
            return None
        keys[column] = value
    return keys


def joined(parts: Sequence[Parsed], origin: str) -> Parsed:
    """Rows are counted on from one file to the next."""
    starts = np.cumsum([0, *(len(part.value) for part in parts)]).tolist()
    return Parsed(
        origin=origin,
        keys={name: Column.join([part.keys[name] for part in parts]) for name in parts[0].keys},
        value=np.concatenate([part.value for part in parts]),
        row=np.arange(1, starts[-1] + 1, dtype=np.int32),
        stored_types={name: kind for part in parts for name, kind in part.stored_types.items()},
        not_numbers={
            start + position: text
            for start, part in zip(starts, parts, strict=False)
            for position, text in part.not_numbers.items()
        },
        problems=[problem for part in parts for problem in part.problems],
        added=tuple({name: None for part in parts for name in part.added}),
    )
