"""Tells standard error who was left out, and what else a run noted."""

import logging
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from epiblend.errors import log
from epiblend.hub import LeftOut


def warn(lines: Iterable[str], level: int = logging.WARNING) -> None:
    for line in lines:
        log.log(level, "%s", line)


def warn_of_left_out(left_out: Iterable[LeftOut]) -> None:
    """Models that are left out for the same reason share a line."""
    alike: dict[LeftOut, list[str]] = defaultdict(list)
    for entry in left_out:
        alike[replace(entry, model_id="")].append(entry.model_id)
    warn(str(replace(entry, model_id=", ".join(ids))) for entry, ids in alike.items())
