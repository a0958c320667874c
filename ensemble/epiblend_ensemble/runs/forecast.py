"""This week's ensemble."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from datetime import date, timedelta
from functools import cache
from os import PathLike
from typing import Any

from epiblend import InputError
from epiblend.cli import progress
from epiblend.engine import Plan
from epiblend.hub import Hub
from epiblend_ensemble.arguments import checked, to_date, to_round_id
from epiblend_ensemble.runs.job import Job
from epiblend_ensemble.runs.lineup import registry_for
from epiblend_ensemble.runs.pipeline import Finished, Pipeline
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
    job = Job("forecast", source, target, chosen, (day, day))
    return _one_round(job, round, to_date(as_of, "--as-of"), out)


@checked(Settings)
def demo(out: str | PathLike[str] | None = None, **settings: Any) -> Result:
    """Run every installed model that fits on simulated data. The designated ones are combined."""
    chosen = Settings(**settings)
    simulated: Any = registry_for(chosen).get("source", "simulated")
    # A round a little in the past, so that the report can show what happened next.
    day = simulated.end - timedelta(weeks=_DEMO_WEEKS_BACK)
    return _one_round(Job("demo", "simulated", None, chosen, (day, day), "all"), day, None, out)


def _one_round(job: Job, given: date | str | None, as_of: date | None, out: Any) -> Result:
    plans = _plans(job, given, as_of)
    started, made = {}, {}
    with nullcontext() if out is None else job.open_output(out) as output:
        round_id = next(iter(plans.values())).round.id
        with job.working(), progress(f"Round {round_id}", len(plans)) as advance:
            for pipeline, plan in plans.items():
                with job.attempt(pipeline.names):
                    started[pipeline] = pipeline.start(plan)
            for pipeline, run in started.items():
                with job.attempt(pipeline.names):
                    made[pipeline] = pipeline.finish(plans[pipeline], run, advance)
        job.require(list(made))
        job.account(list(made.values()))
        if output:
            for pipeline in job.pipelines:
                if pipeline in made:
                    pipeline.store(output, made[pipeline])
                else:
                    pipeline.withdraw(output, round_id)
            job.commit(output)
    return _in_memory(job, made)


def _plans(job: Job, given: date | str | None, as_of: date | None) -> dict[Pipeline, Plan]:
    plans = {}
    for pipeline in job.pipelines:
        study = pipeline.study
        with job.attempt(pipeline.names):
            round_ = given and study.round(to_round_id(given))
            plans[pipeline] = study.plan(round_, as_of) if round_ else study.next_plan(as_of)
    job.require(list(plans))
    first = min(plans.values(), key=lambda plan: plan.round.due).round.id
    has_hub = job.pipelines[0].study.sources[0].hub is not None
    if job.settings.all_targets and has_hub and any(p.round.id != first for p in plans.values()):
        return _plans(job, first, as_of)
    return plans


def _in_memory(job: Job, made: Mapping[Pipeline, Finished]) -> Result:
    @cache
    def hub() -> Hub:
        output = job.open_output(None)
        for pipeline, finished in made.items():
            pipeline.store(output, finished)
        return output.open()

    return Result(
        [finished.run for finished in made.values()],
        lambda: [finished.forecast for finished in made.values()],
        parameters=[row for finished in made.values() for row in finished.parameters],
        hub=hub,
    )
