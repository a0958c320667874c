"""Horizons as users write them, and those that a round of a hub gets."""

import logging
import re
from collections.abc import Sequence

from epiblend.contracts.steps import STEP_DAYS, Step
from epiblend.errors import InputError, NothingToForecast, choices, listing
from epiblend.hub.config.model_tasks import ModelTask, Round, Target
from epiblend.hub.hub import Hub

logger = logging.getLogger("epiblend")

MAX_DAYS_AHEAD = 730
USUAL_HORIZONS = {"week": range(4), "day": range(14), "month": range(3)}
_LEGACY_HORIZONS = {"week": range(1, 5), "day": range(1, 29)}


def parse_horizons(given: str | int | Sequence[int], step: Step) -> tuple[int, ...]:
    """`0-3`, `-1-3` or `1,2,4`."""
    most = MAX_DAYS_AHEAD // STEP_DAYS[step]
    horizons: set[int] = set()
    for part in str(given).split(",") if isinstance(given, str | int) else map(str, given):
        match = re.fullmatch(r"\s*(-?\d{1,20})(?:\s*(?:-|:|\.\.)\s*(-?\d{1,20}))?\s*", part)
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise InputError(f"The horizons {given!r} are not understood. Write 0-3, or 1,2,4.")
        first, last = int(match[1]), int(match[2] or match[1])
        if max(-first, last) > most:
            raise InputError(f"The horizons {given!r} go past the limit of {most} {step}s.")
        horizons.update(range(first, last + 1))
    if not horizons:
        raise InputError("There are no horizons to forecast. Write 0-3, or 1,2,4.")
    return tuple(sorted(horizons))


def round_horizons(
    hub: Hub, round_: Round, target: Target, task: ModelTask, chosen: Sequence[int] | None
) -> tuple[int, ...]:
    """Those `chosen`, or else all that the hub requires or that lie ahead."""
    config = hub.config
    offered = _offered_horizons(hub, task, str(target.step))
    required: list[int] = []
    if config.horizon_column and config.horizon_column in task.columns:
        allowed = task.allowed(config.horizon_column)
        required = [int(horizon) for horizon in allowed.required if horizon]
        for horizon in chosen or ():
            if str(horizon) not in allowed:
                raise InputError(f"The hub has no horizon {horizon}. {choices(offered)}")
    first = hub.calendar.first_horizon(round_, target)
    wanted = chosen or sorted({*required, *(h for h in offered if h >= first)})
    if lacking := sorted(set(required) - set(wanted)):
        raise InputError(f"The hub requires horizon {lacking[0]}. Add it to --horizons.")
    usable = tuple(
        horizon
        for horizon in wanted
        if config.end_column is None
        or config.end_column not in task.columns
        or str(hub.calendar.end_date(round_, target, horizon)) in task.columns[config.end_column]
    )
    if not usable:
        raise NothingToForecast(f"The hub lists no end date for any horizon of round {round_.id}.")
    if dropped := [str(horizon) for horizon in wanted if horizon not in usable]:
        logger.warning(
            "Round %s: the hub lists no end date for horizon %s.", round_.id, listing(dropped)
        )
    return usable


def _offered_horizons(hub: Hub, task: ModelTask, step: str) -> list[int]:
    config = hub.config
    if config.horizon_column is None or config.horizon_column not in task.columns:
        # Only end dates are listed: any horizon will do that lands on one.
        return list(USUAL_HORIZONS[step])
    allowed = task.allowed(config.horizon_column)
    listed = sorted(int(horizon) for horizon in allowed.values if horizon)
    return list(_LEGACY_HORIZONS[step]) if allowed.anything else listed
