"""FluSight's other targets in 2024-25, and the states' sum: ours beside the hub's ensemble."""

import shutil

import numpy as np
import pandas as pd

from accuracy.seasons import ENSEMBLE, ILINET, SEASONS
from epiblend_ensemble import backtest, score
from support import DATA

SEASON = SEASONS["flu24"]
THEIRS = SEASON.hub.ensemble
LAST_PEAK_ROUND = "2025-02-28"
TARGETS = {
    "Rate change: ranked probability score": ("wk flu hosp rate change", "rps", SEASON.end),
    "Peak week: ranked probability score": ("peak week inc flu hosp", "rps", LAST_PEAK_ROUND),
    "Peak size: WIS": ("peak inc flu hosp", "wis", LAST_PEAK_ROUND),
}


def season_hub(folder):
    """FluSight with that season's tasks, and with its ensemble's rows for the other targets."""
    shutil.rmtree(folder, ignore_errors=True)
    for part in ("hub-config", "target-data", "auxiliary-data"):
        shutil.copytree(SEASON.source / part, folder / part, copy_function=shutil.copyfile)
    shutil.copyfile(DATA / "expected/flusight-2024-25-tasks.json", folder / "hub-config/tasks.json")
    (files := folder / "model-output" / THEIRS).mkdir(parents=True)
    rows = pd.read_parquet(DATA / "expected/flusight-2024-25-ensemble-other-targets.parquet")
    for round_id, submitted in rows.groupby("reference_date"):
        submitted.to_csv(files / f"{round_id}-{THEIRS}.csv", index=False)
    return folder


def run(hub, out, end=SEASON.end, **settings):
    """The ids of the rounds that both we and the hub's ensemble have."""
    result = backtest(
        hub,
        all_targets=True,
        start=SEASON.start,
        end=end,
        out=out,
        with_=[ILINET],
        grace=SEASON.hub.grace,
        report=False,
        **settings,
    )
    theirs = {path.name[:10] for path in (hub / "model-output" / THEIRS).iterdir()}
    return sorted(theirs & {made["round"] for made in result.runs})


def scores(hub, out, rounds):
    """By title: our mean score, and that of the hub's ensemble."""
    found = {}
    for title, (target, column, end) in TARGETS.items():
        board = score(
            hub,
            target,
            add=[out],
            end=end,
            exclude_locations=SEASON.hub.national,
            submissions=dict.fromkeys(rounds, (ENSEMBLE, THEIRS)),
        ).set_index("model_id")[column]
        found[title] = board[ENSEMBLE], board[THEIRS]
    return found


def joint_scores(out):
    """By title: for the ensemble's samples, and for the same ones paired at random."""
    files = sorted((out / "model-output" / ENSEMBLE).iterdir())
    rows = pd.concat(pd.read_csv(path, dtype=str) for path in files)
    rows = rows[(rows.output_type == "sample") & ~rows.location.isin(SEASON.hub.national)]
    series = pd.read_parquet(SEASON.source / "target-data/time-series.parquet")
    series = series[series.target == SEASON.target].sort_values("as_of")
    outcomes = series.groupby([series.target_end_date.astype(str), "location"]).observation.last()
    rng, found = np.random.default_rng(0), []
    for (_, day), samples in rows.groupby(["reference_date", "target_end_date"]):
        samples = samples.assign(sample=samples.groupby("location").cumcount())
        paired = samples.pivot(index="location", columns="sample", values="value").astype(float)
        observed = outcomes[day].reindex(paired.index).dropna()
        paired = paired.loc[observed.index].to_numpy()
        shuffled = rng.permuted(paired, axis=1)
        found.append([_joint(draws, observed.to_numpy()) for draws in (paired, shuffled)])
    energy, inside = np.mean(found, axis=0).T
    return {
        "Energy score over the states": tuple(energy),
        "95% coverage of the states' sum": tuple(inside),
    }


def _joint(samples, observed):
    """The energy score of [location, sample], and whether the sum is within its 95% interval."""
    misses = np.linalg.norm(samples.T - observed, axis=1)
    apart = np.linalg.norm(samples.T[:, np.newaxis] - samples.T, axis=2)
    low, high = np.quantile(samples.sum(axis=0), [0.025, 0.975])
    return misses.mean() - apart.mean() / 2, low <= observed.sum() <= high
