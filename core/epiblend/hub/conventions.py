"""Works out how a hub counts weekly horizons, which `tasks.json` does not state."""

from collections import Counter
from datetime import date, timedelta

import numpy as np

from epiblend.errors import InputError
from epiblend.hub.hub import Hub, logger

_MODELS_ASKED = 5


def end_shift(hub: Hub) -> int:
    """Days from a round's date to the end of its horizon 0: none, unless the config disagrees."""
    config = hub.config
    ends = {
        date.fromisoformat(end) for end in config.values.get(config.end_column or "", ()) if end
    }
    horizons = [int(h) for h in config.values.get(config.horizon_column or "", ()) if h]
    days = [round_.day for round_ in config.rounds.values() if round_.day]
    if not (ends and horizons and days):
        return 0
    first, last = (
        min(days) + timedelta(weeks=min(horizons)),
        max(days) + timedelta(weeks=max(horizons)),
    )
    if first in ends and last in ends:
        return 0
    if (learnt := submitted_shift(hub, fewest=1)) is not None:
        return learnt
    shift = (min(ends) - first).days
    if shift % 7 == 0 and shift != (max(ends) - last).days:
        return 0  # the list of end dates is merely short
    logger.warning(
        "The hub has no submission to show how it counts horizons. Going by its first end date, "
        "horizon 0 ends %+d days from the round.",
        shift,
    )
    return shift


def submitted_shift(hub: Hub, fewest: int) -> int | None:
    """The shift that most of a few models use, if at least `fewest` of them do."""
    votes: Counter[int] = Counter()
    files = {file.model_id: file for own in hub.submitted_rounds for file in hub.submissions(own)}
    for file in list(files.values())[:_MODELS_ASKED]:
        try:
            blocks = hub.read(file.round_id, [file]).blocks
        except InputError:
            continue
        start = np.datetime64(hub.config.round(file.round_id).day or "NaT", "D")
        for block in [block for block in blocks if block.target.step == "week"][:1]:
            elapsed = hub.end_dates(block, file.round_id)[0] - start
            if not np.isnat(elapsed):
                votes[int(elapsed.astype(int) - 7 * hub.horizons(block, file.round_id)[0])] += 1
    best = max(votes, key=lambda shift: (votes[shift], -abs(shift)), default=None)
    return best if best is not None and votes[best] >= fewest else None
