"""This week's ensemble."""

import logging
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from datetime import date, timedelta
from functools import cache
from os import PathLike
from typing import Any

from epiblend import InputError
from epiblend.cli import progress
from epiblend.hub import Hub
from epiblend_ensemble.arguments import checked, to_date, to_round_id
from epiblend_ensemble.runs.lineup import registry_for
from epiblend_ensemble.runs.pipeline import Finished, Pipeline, commit, open_output, pipelines
from epiblend_ensemble.runs.result import Result
from epiblend_ensemble.runs.settings import Settings

logger = logging.getLogger("epiblend")

_DEMO_WEEKS_BACK = 3


@checked(Settings)
def forecast(
    source: Any,
    target: str | Sequence[str] | None = None,
    *,
    round: date | str | None = None,
    as_of: date | str | None = None,
    out: str | PathLike[str] | None = None,
    **settings: Any,
) -> Result:
    """Run the models for one round and combine them. With `out`, write a hub and its report.

    `source` is a hub folder, a table file, "NAME:PATH", a pandas frame or `Observations`. The
    further keywords are the fields of `Settings`, which describes them.
    """
    day = None
    with suppress(InputError):  # a hub's rounds may have names in place of dates
        day = to_date(round, "--round")
    chosen = Settings(**settings)
    if as_of and chosen.grace:
        logger.warning("--as-of decides what the round sees, so --grace does not add to it.")
    each = pipelines("forecast", source, target, chosen, (day, day))
    return _one_round(each, round, to_date(as_of, "--as-of"), out)


@checked(Settings)
def demo(out: str | PathLike[str] | None = None, **settings: Any) -> Result:
    """Run every installed model that fits on simulated data. The designated ones are combined."""
    chosen = Settings(**settings)
    simulated: Any = registry_for(chosen).get("source", "simulated")
    # A round a little in the past, so that the report can show what happened next.
    day = simulated.end - timedelta(weeks=_DEMO_WEEKS_BACK)
    return _one_round(
        pipelines("demo", "simulated", None, chosen, (day, day), "all"), day, None, out
    )


def _one_round(
    each: Sequence[Pipeline], given: date | str | None, as_of: date | None, out: Any
) -> Result:
    plans = [
        study.plan(study.round(to_round_id(given)), as_of) if given else study.next_plan(as_of)
        for study in (pipeline.study for pipeline in each)
    ]
    made = []
    with nullcontext() if out is None else open_output(out, each) as output:
        for pipeline, plan in zip(each, plans, strict=True):
            with pipeline, progress(f"Round {plan.round.id}", 1) as advance:
                made.append((pipeline, pipeline.finish(plan, pipeline.start(plan), advance)))
            if output:
                pipeline.store(output, made[-1][1])
        if output:
            commit(output, each[0].settings.report, each[0].settings.geojson)
    return in_memory(each, made)


def in_memory(each: Sequence[Pipeline], made: Sequence[tuple[Pipeline, Finished]]) -> Result:
    @cache
    def hub() -> Hub:
        output = open_output(None, each)
        for pipeline, finished in made:
            pipeline.store(output, finished)
        return output.open()

    return Result(
        [finished.run for _, finished in made],
        lambda: [finished.forecast for _, finished in made],
        parameters=[row for _, finished in made for row in finished.parameters],
        hub=hub,
    )
