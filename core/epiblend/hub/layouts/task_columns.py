"""Which columns of a frame of forecasts name the task, and which only came along."""

import re

from epiblend.errors import log
from epiblend.hub.keys import Column, group
from epiblend.tables import names

OUTPUT = ("output_type", "output_type_id")
ROUND_DATES = ("reference_date", "origin_date", "forecast_date", "nowcast_date")
ROUNDS = (*ROUND_DATES, "round_id", "round")
TARGETS = ("target", "target_variable", "outcome_variable")
ENDS = ("target_end_date", "target_date")
DATES = (*ROUND_DATES, *ENDS)
TIME_UNITS = ("time_unit", "temporal_resolution")
KNOWN = (*ROUNDS, *TARGETS, *ENDS, *TIME_UNITS, "horizon", "location")
_USUAL_TASKS = (*names.LOCATION, *names.GROUP, *names.SIGNAL, *names.DATE, *names.WEEK)
_TASK_WORD = re.compile(r"(?:^|_)(?:task|scenario|age|horizon|ahead)(?:$|_)")


def without_spare_columns(keys: dict[str, Column], origin: str) -> dict[str, Column]:
    """A column such as `model_type` would give each model tasks of its own, and no partner.

    One is spare if a model's rows differ without it, and the tasks do not determine it.
    """
    later_rounds = [name for name in ROUNDS if name in keys][1:]
    optional = [name for name in keys if name in later_rounds or not _names_a_task(name)]
    needed = [name for name in keys if name not in optional]

    def count(columns: list[str]) -> int:
        return len(group(*(keys[name] for name in columns))[1])

    for name in sorted(optional, key=lambda name: len(keys[name].labels)):
        if count([*needed, name]) > count(needed):
            needed.append(name)
    tasks = ["output_type", *(name for name in needed if name not in ("model_id", *OUTPUT))]
    spare = [n for n in optional if n not in needed and count([*tasks, n]) > count(tasks)]
    for name in spare:
        log.warning(
            f"{origin}: '{name}' differs between the models or the rows of one task, and is "
            f"skipped. If it does tell tasks apart, call it 'task_{name}'."
        )
    return {name: column for name, column in keys.items() if name not in spare}


def _names_a_task(name: str) -> bool:
    known = names.among(name, ("model_id", *OUTPUT, *KNOWN, *_USUAL_TASKS))
    return known or _TASK_WORD.search(names.normal(name)) is not None
