"""Retrospective forecasts, round by round, each from the data of its day."""

import logging
from collections import deque
from collections.abc import Iterator, Sequence
from datetime import date
from os import PathLike
from typing import Any

from epiblend import InputError, choices
from epiblend.cli import progress
from epiblend.engine import NothingToForecast, Plan, RoundRun, Study
from epiblend.hub import OutputHub, open_hub
from epiblend_ensemble.arguments import checked, to_date
from epiblend_ensemble.runs.job import Job
from epiblend_ensemble.runs.pipeline import Pipeline
from epiblend_ensemble.runs.result import Result, stored
from epiblend_ensemble.runs.settings import Settings
from epiblend_ensemble.scoring.leaderboard import score

logger = logging.getLogger("epiblend")

_MOST_ROUNDS_AHEAD = 16


@checked(Settings)
def backtest(
    source: Any,
    target: str | Sequence[str] | None = None,
    *,
    start: date | str,
    end: date | str,
    out: str | PathLike[str] | None = None,
    every: int = 1,
    force: bool = False,
    **settings: Any,
) -> Result:
    """Forecast every round from `start` to `end` (or each `every`-th), and score them.

    With `out`, the rounds go into that hub. One that it already holds, from the same options, data
    and code, is not run again unless `force` is set. Unless `models` are named, `baseline` runs
    too, as the leaderboard's yardstick. The further keywords are the fields of `Settings`.
    """
    first, last = to_date(start, "--from"), to_date(end, "--to")
    job = Job("backtest", source, target, Settings(**settings), (first, last), "baseline")
    rounds = {}
    for pipeline in job.pipelines:
        with job.attempt(pipeline.names):
            rounds[pipeline] = _round_ids(pipeline.study, first, last)[::every]
    job.require(list(rounds))
    study = job.pipelines[0].study
    _warn_of_revised_data(study)
    runs: list[dict[str, Any]] = []
    with job.open_output(out) as output:
        with job.working():
            for pipeline, own in rounds.items():
                made = sorted(_run(job, pipeline, output, own, force), key=lambda run: run["round"])
                with job.attempt(pipeline.names):
                    if not made:
                        raise InputError(
                            f"No round from {first} to {last} could be forecast. See above."
                        )
                for round_id in sorted(set(own) - {run["round"] for run in made}):
                    pipeline.withdraw(output, round_id)
                runs += made
        job.require(runs)
        # There may be newer target data, even if every round was reused.
        job.commit(output, with_report=out is not None)
        hub = output.open() if out is None else open_hub(out, horizon_shift=study.hub.stated_shift)
    result = stored(hub, runs)
    written = {name for run in runs for name in run["targets"]}
    try:
        names = [name for pipeline in rounds for name in pipeline.names if name in written]
        result.leaderboard = score(result, names)
    except InputError as error:
        logger.warning("There is no leaderboard. %s", error)
    return result


def _round_ids(study: Study, first: date | None, last: date | None) -> list[str]:
    if not (rounds := [round_.id for round_ in study.rounds(first, last)]):
        known = choices(round_.id for round_ in study.rounds())
        raise InputError(f"There is no round from {first} to {last}. {known}")
    return rounds


def _warn_of_revised_data(study: Study) -> None:
    for opened in study.sources:
        names = [name for name, own in opened.observations.signals.items() if not len(own.versions)]
        if names:
            logger.warning(
                "%s has no versions of %s, so each round sees the data as it was revised later. "
                "That flatters the scores.",
                *(opened.label, ", ".join(f"'{name}'" for name in names)),
            )


def _run(
    job: Job, pipeline: Pipeline, output: OutputHub, rounds: Sequence[str], force: bool
) -> Iterator[dict[str, Any]]:
    started: deque[tuple[Plan, RoundRun]] = deque()
    # Later rounds keep the workers busy while a slow panel model holds an earlier one up.
    ahead = min(pipeline.workers.slots, _MOST_ROUNDS_AHEAD)
    reused = 0
    with progress("Backtest", len(rounds)) as advance:

        def finish_oldest() -> Iterator[dict[str, Any]]:
            try:
                finished = pipeline.finish(*started.popleft(), advance)
            except NothingToForecast as error:
                logger.warning("%s", error)
            else:
                job.account([finished], whole=len(job.pipelines) == 1)
                pipeline.store(output, finished)
                output.commit()
                logger.info("Round %s is done.", finished.run["round"])
                yield finished.run

        for round_id in rounds:
            try:
                plan = pipeline.study.plan(pipeline.study.round(round_id))
            except NothingToForecast as error:
                logger.warning("Skipped. %s", error)
                advance(1)
                continue
            run = output.finished(round_id, pipeline.settings.team, pipeline.fingerprint(plan))
            if run and not force:
                reused += 1
                advance(1)
                yield run
                continue
            started.append((plan, pipeline.start(plan)))
            if len(started) > ahead:
                yield from finish_oldest()
        while started:
            yield from finish_oldest()
    if reused:
        logger.info("Reused %d finished rounds of %d.", reused, len(rounds))
