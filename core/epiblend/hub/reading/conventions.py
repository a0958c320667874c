"""Works out how a hub counts weekly horizons, which `tasks.json` only hints at.

The shift is the number of days from a round's date to the end of its horizon 0.
"""

import logging
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from functools import cached_property

from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.reading.end_dates import EndDates

logger = logging.getLogger("epiblend")

_MODELS_TO_OVERRULE = 3


class Conventions:
    def __init__(
        self, config: HubConfig, stated: int | None, examples: Callable[[], Iterable[EndDates]]
    ) -> None:
        self._examples, self._stated = examples, stated
        listed = config.values.get(config.end_column or "", ())
        ends = {date.fromisoformat(end) for end in listed if end}
        horizons = [int(h) for h in config.values.get(config.horizon_column or "", ()) if h]
        days = [round_.day for round_ in config.rounds.values() if round_.day]
        self._guess = 0
        if self._stated is not None or not (ends and days):
            self._stated = self._stated or 0
        elif not horizons:  # then the first end date on or after the round counts as horizon 0
            self._stated = (min(ends) - min(days)).days % 7
        else:
            first = min(days) + timedelta(weeks=min(horizons))
            last = max(days) + timedelta(weeks=max(horizons))
            early, late = (min(ends) - first).days, (max(ends) - last).days
            self._stated = 0 if first in ends and last in ends else None
            # A list that is merely short at one end says nothing against the usual way.
            self._guess = early if early % 7 or early == late else 0

    @cached_property
    def shift(self) -> int:
        """The one to forecast with."""
        if self._stated is not None:
            return self._stated
        if self._guess and not self._votes:
            logger.warning(
                "The hub has no submission to show how it counts horizons. Going by its first "
                "end date, horizon 0 ends %+d days from the round.",
                self._guess,
            )
        return self._agreed(self._guess)

    def expected(self, dates: EndDates) -> int:
        """The one to hold these rows to."""
        usual = self._guess if self._stated is None else self._stated
        if usual % 7 == 0 and not len(dates.faulty(usual)):
            return usual
        if usual % 7 and not self._votes and self._stated is None:
            return dates.usual_shift()
        return self._agreed(usual)

    def _agreed(self, usual: int) -> int:
        """Where weeks end on the round's weekday, only several models in unison overrule `usual`.
        Where they do not, the config cannot tell, and most models are right."""
        votes = self._votes
        unanimous = len(votes) == 1 and votes.total() >= _MODELS_TO_OVERRULE
        if votes and (unanimous or (usual % 7 and self._stated is None)):
            return max(votes, key=lambda shift: (votes[shift], -abs(shift - usual)))
        return usual

    @cached_property
    def _votes(self) -> Counter[int]:
        return Counter(dates.usual_shift() for dates in self._examples() if dates.any)
