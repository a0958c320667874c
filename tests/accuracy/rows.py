"""Computes each row of the tables: a score and a 95% coverage for each forecaster."""

import hashlib
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from accuracy import peer, phases, submission, tasks
from accuracy.seasons import ALONE, CDC, ENSEMBLE, SEASONS
from support import ROOT

FOLDER = Path(os.environ.get("ACCURACY_FOLDER", ROOT / "build" / "accuracy"))
JOBS = int(os.environ["JOBS"]) if os.environ.get("JOBS") else None


def season(name):
    chosen, out = (SEASONS | ALONE)[name], FOLDER / name
    result = chosen.run(out, jobs=JOBS)
    rounds = [run["round"] for run in result.runs]
    ids = {path.name.removeprefix("epiblend-"): path.name for path in out.glob("model-output/*")}
    del ids["baseline"]
    cases = phases.of_season(chosen, result, jobs=JOBS)
    found = {"phases": cases.by_phase(log=chosen.hub.scale == "log")}
    for label, model_id in (ids | {"hub": chosen.hub.ensemble}).items():
        scores = chosen.scores(model_id, rounds, out)
        found[label] = scores.relative_wis, scores.coverage_95
    return found


def first_year(rounds):
    return phases.first_year(rounds(), JOBS)


def whole_submission():
    hub, out = submission.season_hub(FOLDER / "flusight"), FOLDER / "submission"
    rounds = submission.run(hub, out, jobs=JOBS)
    return {"targets": submission.scores(hub, out, rounds), "samples": submission.joint_scores(out)}


def combiners():
    methods = {
        "median": ("median", {}),
        "linear-pool": ("linear-pool", {}),
        "trained": ("trained", {}),
        "trained --set trained.scheme=ray": ("trained", {"trained.scheme": "ray"}),
    }
    return {
        title: {
            name: _scored(name, SEASONS[name].combine_teams, method=method, **options)
            for name in CDC
        }
        for title, (method, options) in methods.items()
    }


def revisions():
    return {
        f"renewal.revisions={allowed}": {
            name: _scored(
                name,
                SEASONS[name].backtest,
                models=["renewal"],
                options={"renewal.revisions": allowed},
                jobs=JOBS,
            )
            for name in CDC
        }
        for allowed in ("true", "false")
    }


def _scored(name, make, **settings):
    with tempfile.TemporaryDirectory() as out:
        scores = SEASONS[name].scores(ENSEMBLE, make(out, **settings), out)
    return scores.relative_wis, scores.coverage_95


def outbreaks(skip=0, library=0):
    """`library` is how many others of each disease serve as a library."""
    chosen = tasks.outbreaks(skip=skip)
    more = [tasks.library(skip=skip + 6, each=library)] if library else []
    observed = np.array([task.observed for task in chosen])
    baseline = [task.quantiles(["baseline"], jobs=0)["baseline"] for task in chosen]
    made = _stacked([task.quantiles(jobs=0, with_=more) for task in chosen])
    series = [task.signal.values[0, : task.seen] for task in chosen]
    rivals = {} if skip or library else _rivals(series, ahead=4, season=1)
    made |= {name: values[:, np.newaxis] for name, values in rivals.items()}
    found = {
        name: (tasks.relative_wis(chosen, values, baseline), tasks.coverage(values, observed))
        for name, values in made.items()
        if np.isnan(values).mean() < 0.5
    }
    return found | {"phases": phases.of_tasks(chosen, made["ensemble"]).by_phase(log=True)}


def dengue():
    rounds = tasks.dengue()
    observed = np.array([task.observed for task in rounds])
    made = _stacked([task.quantiles(jobs=JOBS) for task in rounds])
    found = {name: _on_log_scale(values, observed) for name, values in made.items()}
    found["phases"] = phases.of_tasks(rounds, made["ensemble"]).by_phase(log=True)
    # A seasonal AutoARIMA takes seconds, so the rivals get one in 20 of the forecasts.
    sample = np.unravel_index(np.arange(0, np.prod(observed.shape[:2]), 20), observed.shape[:2])
    series = [
        pd.Series(rounds[index].signal.values[row, : rounds[index].seen])
        for index, row in zip(*sample, strict=True)
    ]
    filled = [np.log1p(values.interpolate().dropna()) for values in series]
    rivals = {
        name: np.expm1(values) for name, values in _rivals(filled, ahead=3, season=12).items()
    }
    for name, values in (rivals | {"ensemble": made["ensemble"][sample]}).items():
        found[f"sample {name}"] = _on_log_scale(values, observed[sample])
    return found


def counties():
    task = tasks.counties()
    return {
        name: (tasks.decile_loss(values, task.observed), tasks.coverage(values, task.observed))
        for name, values in task.quantiles(jobs=JOBS).items()
    }


def _on_log_scale(quantiles, observed):
    return tasks.log_wis(quantiles, observed), tasks.coverage(quantiles, observed)


def _stacked(made):
    """By model: [task, location, ahead, level]."""
    missing = np.full(made[0]["ensemble"].shape, np.nan)
    names = {name for by_model in made for name in by_model}
    return {name: np.array([by_model.get(name, missing) for by_model in made]) for name in names}


def _rivals(series, ahead, season):
    """By model: [series, ahead, level]. Kept on disk, since our code has no part in them."""
    asked = peer.question(series, ahead, season)
    key = hashlib.sha256(asked.encode() + peer.SCRIPT.read_bytes()).hexdigest()[:16]
    kept = FOLDER / f"rivals-{key}.json"
    if not kept.exists():
        if not peer.PYTHON:
            return {}
        kept.write_text(peer.ask(asked))
    return peer.quantiles(kept.read_text())
