"""Retrospective forecasts, round by round, each from the data of its day."""

import logging
from collections import deque
from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from epiblend import InputError, choices
from epiblend.cli import progress
from epiblend.engine import NothingToForecast, Plan, RoundRun
from epiblend.hub import OutputHub
from epiblend_ensemble.arguments import to_date
from epiblend_ensemble.runs.pipeline import Pipeline
from epiblend_ensemble.runs.result import Result, stored
from epiblend_ensemble.runs.settings import Settings
from epiblend_ensemble.scoring.leaderboard import score

logger = logging.getLogger("epiblend")

_MOST_ROUNDS_AHEAD = 16


def backtest(
    source: Any,
    target: str | None = None,
    *,
    start: date | str,
    end: date | str,
    out: str | PathLike[str],
    every: int = 1,
    **settings: Any,
) -> Result:
    """Forecast every round from `start` to `end` (or each `every`-th) into the hub `out`.

    A round that `out` already holds, from the same options, data and code, is not run again.
    Unless `models` are named, `baseline` runs too, as the leaderboard's yardstick. The further
    keywords are the fields of `Settings`.
    """
    first, last = to_date(start, "--from"), to_date(end, "--to")
    if every < 1:
        raise InputError(f"--every is {every}. Give a number of at least 1.")
    pipeline = Pipeline("backtest", source, target, Settings(**settings), (first, last), "baseline")
    study = pipeline.study
    rounds = [round_.id for round_ in study.rounds(first, last)][::every]
    if not rounds:
        known = choices(round_.id for round_ in study.rounds())
        raise InputError(f"There is no round from {first} to {last}. {known}")
    if not len(study.signal.versions):
        logger.warning(
            "The source has no versions, so each round sees the data as it was revised later. "
            "That flatters the scores."
        )
    with pipeline.open_output(out) as output:
        with pipeline:
            runs = sorted(_run(pipeline, output, rounds), key=lambda run: run["round"])
        if not runs:
            raise InputError(f"No round from {first} to {last} could be forecast. See above.")
        output.commit()  # newer target data, even if every round was reused
        pipeline.write_report(output)
        try:
            made = {run["round"]: run["models"] for run in runs}
            leaderboard = score(out, study.target.name, submissions=made)
        except InputError as error:
            logger.warning("There is no leaderboard. %s", error)
            leaderboard = None
    return Result(runs, partial(stored, Path(out), runs), leaderboard=leaderboard)


def _run(pipeline: Pipeline, output: OutputHub, rounds: Sequence[str]) -> Iterator[dict[str, Any]]:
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
                pipeline.store(output, finished)
                logger.info("Round %s is done.", finished.run["round"])
                yield finished.run

        for round_id in rounds:
            try:
                plan = pipeline.study.plan(pipeline.study.round(round_id))
            except NothingToForecast as error:
                logger.warning("Skipped. %s", error)
                advance(1)
                continue
            if run := output.finished(round_id, pipeline.settings.team, pipeline.fingerprint(plan)):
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
