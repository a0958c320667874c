"""Tells standard error who was left out, and what else a run noted."""

import logging
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from epiblend.hub import LeftOut

logger = logging.getLogger("epiblend")


class WarnOnce:
    """Says each thing once, however many rounds and targets repeat it."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def __call__(self, lines: Iterable[str], level: int = logging.WARNING) -> None:
        for line in lines:
            if line not in self._said:
                self._said.add(line)
                logger.log(level, "%s", line)

    def of_left_out(self, left_out: Iterable[LeftOut]) -> None:
        """Models that are left out for the same reason share a line."""
        alike: dict[LeftOut, list[str]] = defaultdict(list)
        for entry in left_out:
            alike[replace(entry, model_id="")].append(entry.model_id)
        self(str(replace(entry, model_id=", ".join(ids))) for entry, ids in alike.items())
