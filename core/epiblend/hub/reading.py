"""Reads a round's files side by side into one checked forecast."""

import os
from collections import Counter
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from epiblend.contracts.arrays import BoolArray
from epiblend.errors import InputError
from epiblend.hub.arranging import Arrangement, has_target
from epiblend.hub.config import HubConfig
from epiblend.hub.end_dates import EndDates
from epiblend.hub.folder import sha256
from epiblend.hub.forecast import Block, Forecast
from epiblend.hub.hub import Hub, Submission, Wanted, logger
from epiblend.hub.keys import Column, group
from epiblend.hub.parsing import Parsed
from epiblend.hub.problems import Problem, Unreadable
from epiblend.hub.rows import Rows
from epiblend.hub.spec import Round
from epiblend.hub.values import fatal_problems, out_of_bounds


@dataclass(frozen=True)
class Selection:
    targets: Collection[str]
    output_types: Collection[str]
    wanted: Wanted | None


def read_round(
    hub: Hub, round_: Round, files: Sequence[Submission], selection: Selection
) -> Forecast:
    config = hub.config
    model_ids = tuple(file.model_id for file in files)
    for model_id, count in Counter(model_ids).items():
        if count > 1:
            twins = " and ".join(file.origin for file in files if file.model_id == model_id)
            raise InputError(f"{twins} are for the same model and round. Keep one of them.")
    if not files:
        return Forecast(config, round_.id, (), ())
    try:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            parsed, hashes = zip(*pool.map(partial(_load, round_), files), strict=True)
    except Unreadable as error:
        raise _refusal([error.problem]) from None
    if problems := [problem for file in parsed for problem in file.problems]:
        raise _refusal(problems)
    rows = Rows.join(parsed, config, round_.columns)
    del parsed
    keep = _selected(rows, config, round_, model_ids, selection)
    # Rows of a type that the hub does not know stay, to be refused.
    known = {name for task in round_.model_tasks for name in task.outputs}
    unwanted = known - set(selection.output_types or known)
    unread = keep & rows.output_type.where(unwanted.__contains__)
    unread_types = tuple(map(str, rows.output_type.take(unread).used()))
    rows = rows.take(keep & ~unread)
    arranged = Arrangement(rows, round_)
    dates = EndDates(config, round_, rows, arranged.sheets)
    if problems := [
        *arranged.problems,
        *fatal_problems(rows, arranged.sheets),
        *dates.problems(hub.conventions.expected(dates)),
    ]:
        raise _refusal(problems)
    for sheet in arranged.sheets:
        for problem in out_of_bounds(rows, sheet):
            if sheet.spec.output_type in ("pmf", "cdf"):  # then it is no probability at all
                raise _refusal([problem])
            logger.warning("%s, %s: %s. It is kept.", problem.file, problem.where, problem.cause)
    blocks = (
        Block(s.model_task, s.target, s.spec, s.tasks, s.ids, s.values) for s in arranged.sheets
    )
    by_path = {file.path: digest for file, digest in zip(files, hashes, strict=True)}
    return Forecast(config, round_.id, model_ids, tuple(blocks), by_path, unread_types)


def _load(round_: Round, file: Submission) -> tuple[Parsed, str]:
    content = file.hub.folder.read(file.path)
    return file.hub.parse(content, file.origin, round_), sha256(content)


def _selected(
    rows: Rows, config: HubConfig, round_: Round, model_ids: Sequence[str], selection: Selection
) -> BoolArray:
    """Rows of an unknown target count as selected, so that they are refused and not lost."""
    keep = np.ones(len(rows), bool)
    for name, target in round_.targets.items():
        if selection.targets and name not in selection.targets:
            keep &= ~has_target(rows.tasks, target, len(rows))
    if selection.wanted is None:
        return keep
    place = config.location_column or ""
    names = [name for name in (*config.target_columns, place) if name in rows.tasks]
    unit, examples = group(rows.file, *(rows.tasks[name] for name in names))
    keys = {name: rows.tasks[name].take(examples) for name in names}
    valid = [task.allowed(place) for task in round_.model_tasks]
    locations = keys.get(place, Column.constant(None, len(examples))).map(
        lambda label: label if any(label in allowed for allowed in valid) else None
    )
    keep = keep[examples]
    for target in round_.targets.values():
        own = np.flatnonzero(keep & has_target(keys, target, len(examples)))
        asked = zip(rows.file[examples[own]].tolist(), locations[own], strict=True)
        keep[own] = [selection.wanted(model_ids[file], target.name, where) for file, where in asked]
    return keep.take(unit)


def _refusal(problems: Sequence[Problem]) -> InputError:
    others = f" There are {len(problems) - 1} more problems." if len(problems) > 1 else ""
    return InputError(
        f"{problems[0]}{others} `epiblend validate` shows all, and --exclude leaves a model out."
    )
