"""Tells standard error who was left out, and what else a run noted."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from epiblend.hub import LeftOut

logger = logging.getLogger("epiblend")


class Announcer:
    """Warns of each thing once, however many rounds repeat it."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def announce(
        self, left_out: Sequence[LeftOut], notes: Sequence[str] = (), level: int = logging.WARNING
    ) -> None:
        alike: dict[LeftOut, list[str]] = defaultdict(list)
        for entry in left_out:
            alike[replace(entry, model_id="")].append(entry.model_id)
        lines = [str(replace(entry, model_id=", ".join(ids))) for entry, ids in alike.items()]
        for line in [*lines, *notes]:
            if line not in self._said:
                self._said.add(line)
                logger.log(level, "%s", line)
