"""This week's ensemble."""

from contextlib import nullcontext, suppress
from datetime import date, timedelta
from os import PathLike
from typing import Any

from epiblend import InputError, Registry
from epiblend.cli import progress
from epiblend_ensemble.arguments import to_date, to_round_id
from epiblend_ensemble.runs.pipeline import Pipeline
from epiblend_ensemble.runs.result import Result
from epiblend_ensemble.runs.settings import Settings

_DEMO_WEEKS_BACK = 3


def forecast(
    source: Any,
    target: str | None = None,
    *,
    round: date | str | None = None,
    as_of: date | str | None = None,
    out: str | PathLike[str] | None = None,
    **settings: Any,
) -> Result:
    """Run the models for one round and combine them. With `out`, write a hub and its report.

    `source` is a hub folder, a table file, "NAME:PATH", a pandas frame or `Observations`. The
    further keywords are the fields of `Settings`.
    """
    day = None
    with suppress(InputError):  # a hub's rounds may have names in place of dates
        day = to_date(round, "--round")
    pipeline = Pipeline("forecast", source, target, Settings(**settings), (day, day))
    return _one_round(pipeline, round, to_date(as_of, "--as-of"), out)


def demo(out: str | PathLike[str] | None = None, **settings: Any) -> Result:
    """Run every installed model that fits on simulated data. The designated ones are combined."""
    chosen = Settings(**settings)
    simulated: Any = Registry(options=chosen.options).get("source", "simulated")
    # A round a little in the past, so that the report can show what happened next.
    day = simulated.end - timedelta(weeks=_DEMO_WEEKS_BACK)
    return _one_round(
        Pipeline("demo", "simulated", None, chosen, (day, day), "all"), day, None, out
    )


def _one_round(
    pipeline: Pipeline, given: date | str | None, as_of: date | None, out: Any
) -> Result:
    study = pipeline.study
    plan = study.plan(study.round(to_round_id(given)), as_of) if given else study.next_plan(as_of)
    with nullcontext() if out is None else pipeline.open_output(out) as output:
        with pipeline, progress(f"Round {plan.round.id}", 1) as advance:
            finished = pipeline.finish(plan, pipeline.start(plan), advance)
        if output:
            pipeline.store(output, finished)
            pipeline.write_report(output)
    return Result([finished.run], lambda: [finished.forecast], parameters=finished.parameters)
