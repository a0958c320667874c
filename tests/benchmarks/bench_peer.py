"""The default ensemble beside statsforecast, on the same data: FluSight's admissions alone."""

import json
import sys
import tempfile
from datetime import date
from itertools import product
from pathlib import Path
from time import perf_counter

import pandas as pd

from accuracy import peer
from accuracy.seasons import ALONE, ENSEMBLE
from accuracy.tasks import LEVELS
from epiblend import Registry
from support import DATA
from support.timing import EPIBLEND, print_table, timed

SEASON = ALONE["flu24-alone"]
HORIZONS, LATEST = 4, 3  # weeks; a location's data may end so much earlier than expected
JOBS = {
    "one round": ("forecast", "--round", "2025-01-11"),
    "a season": ("backtest", "--from", SEASON.start, "--to", SEASON.end),
}


def histories(runs):
    """Each round's id, and each location's values as that round saw them."""
    observations = Registry().get("source", "hub").read(str(SEASON.source))
    for run in runs:
        signal = observations.as_of(date.fromisoformat(run["as_of"]))[SEASON.target]
        for location, values in zip(signal.locations, signal.values, strict=True):
            series = pd.Series(values, signal.dates)[: run["data_until"]]
            yield run["round"], location, series.interpolate(limit_area="inside").dropna()


def as_rows(name, asked, quantiles):
    rows = []
    for (round_id, location, series), own in zip(asked, quantiles, strict=True):
        late = (pd.Timestamp(round_id) - series.index[-1]).days // 7 - 1
        for horizon, (i, level) in product(range(HORIZONS), enumerate(LEVELS)):
            end = pd.Timestamp(round_id) + pd.Timedelta(weeks=horizon)
            rows.append((round_id, location, horizon, end, level, own[late + horizon, i]))
    columns = ["reference_date", "location", "horizon", "target_end_date"]
    columns += ["output_type_id", "value"]
    frame = pd.DataFrame(rows, columns=columns).round({"output_type_id": 3})
    return frame.assign(model_id=f"peer-{name}", target=SEASON.target, output_type="quantile")


def row(job, arguments, out):
    command, *dates = arguments
    options = "--target", SEASON.target, "--horizons", "0-3", "--grace", 1, "--out", out
    ours = timed(EPIBLEND, command, SEASON.source, *dates, *options).seconds
    runs = json.loads((out / "run.json").read_text())["runs"]
    asked, rounds = list(histories(runs)), [run["round"] for run in runs]
    # Its default and quickest setting. With seasons of 52 weeks, the backtest takes far longer.
    question = peer.question([own.to_numpy() for *_, own in asked], HORIZONS + LATEST, season=1)
    start = perf_counter()
    answer = peer.ask(question)
    theirs = perf_counter() - start
    scores = [SEASON.scores(ENSEMBLE, rounds, out).relative_wis]
    for name, quantiles in peer.quantiles(answer).items():
        rows = as_rows(name, asked, quantiles)
        scores.append(SEASON.scores(f"peer-{name}", rounds, rows).relative_wis)
    return job, f"{theirs / ours:.1f}", *(f"{own:.3f}" for own in scores)


if __name__ == "__main__":
    if DATA.is_dir() and peer.PYTHON:
        header = "Job", "Faster by", "WIS: ours", "AutoETS", "AutoARIMA"
        with tempfile.TemporaryDirectory() as scratch:
            print_table(header, (row(job, own, Path(scratch, own[0])) for job, own in JOBS.items()))
    else:
        print("Skipped: it needs $EPIBLEND_TEST_DATA and $RIVALS.", file=sys.stderr)
