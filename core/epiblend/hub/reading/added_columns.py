"""Columns beyond the hub's own: those of a copy on S3, and of the scenario hubs' samples."""

import numpy as np

from epiblend.hub.config.model_tasks import NULL_WORDS, Round, number, spell
from epiblend.hub.keys import Column, Label, group
from epiblend.hub.reading.submission_file import Parsed

COPY_COLUMNS = ("round_id", "model_id")
PATH_COLUMNS = ("run_grouping", "stochastic_run")
"""Together they name a sample path."""


def possible_columns(round_: Round) -> list[str]:
    return [name for name in (*COPY_COLUMNS, *PATH_COLUMNS) if name not in round_.columns]


def absorb(parsed: Parsed, round_: Round) -> Parsed:
    """Leave only the hub's columns, with samples named by their paths."""
    added = {n: parsed.keys.pop(n) for n in possible_columns(round_) if n in parsed.keys}
    parsed.added = tuple(added)
    for name in added.keys() & COPY_COLUMNS:
        foreign = added[name].where(lambda label: not label or label not in parsed.origin)
        cause = f"{name} is {added[name][int(foreign.argmax())]!r}, unlike the file's name"
        parsed.problems += parsed.faults("columns", foreign, cause, "Remove it.")
    if paths := [added[name] for name in PATH_COLUMNS if name in added]:
        parsed.keys["output_type_id"] = _with_paths(parsed, paths)
    return parsed


def _with_paths(parsed: Parsed, paths: list[Column]) -> Column:
    ids = parsed.keys["output_type_id"]
    path, examples = group(*paths)
    names = tuple(_path_name([column[row] for column in paths]) for row in examples)
    unnamed = parsed.keys["output_type"].equals("sample") & ids.where(
        (None, *NULL_WORDS).__contains__
    )
    return Column(np.where(unnamed, len(ids.labels) + path, ids.codes), ids.labels + names)


def _path_name(parts: list[Label]) -> Label:
    given = [None if part in NULL_WORDS else part for part in parts]
    spelt = [part if number(part) is None else spell(number(part)) for part in given]
    return "-".join(part or "" for part in spelt) if any(spelt) else None
