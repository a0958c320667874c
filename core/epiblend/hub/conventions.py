"""Works out how a hub counts weekly horizons, which `tasks.json` only hints at.

The shift is the number of days from a round's date to the end of its horizon 0.
"""

from collections import Counter
from datetime import date, timedelta
from functools import cached_property

from epiblend.errors import InputError
from epiblend.hub.arranging import Arrangement
from epiblend.hub.end_dates import EndDates
from epiblend.hub.hub import Hub, logger
from epiblend.hub.problems import Unreadable
from epiblend.hub.rows import Rows

_MODELS_ASKED = 5
_MODELS_TO_OVERRULE = 3


class Conventions:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        config = hub.config
        listed = config.values.get(config.end_column or "", ())
        ends = {date.fromisoformat(end) for end in listed if end}
        horizons = [int(h) for h in config.values.get(config.horizon_column or "", ()) if h]
        days = [round_.day for round_ in config.rounds.values() if round_.day]
        self._stated: int | None = hub.stated_shift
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
        hub = self._hub
        files = {
            file.model_id: file for own in hub.submitted_rounds for file in hub.submissions(own)
        }
        votes: Counter[int] = Counter()
        for file in list(files.values())[:_MODELS_ASKED]:
            round_ = hub.config.round(file.round_id)
            try:
                parsed = hub.parse(hub.folder.read(file.path), file.origin, round_)
            except (InputError, Unreadable):
                continue
            rows = Rows.join([parsed], hub.config, round_.columns)
            dates = EndDates(hub.config, round_, rows, Arrangement(rows, round_).sheets)
            if dates.any:
                votes[dates.usual_shift()] += 1
        return votes
