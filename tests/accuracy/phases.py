"""Scores split by what a place did on the day of the forecast, and a pandemic's first year."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from accuracy import tasks
from epiblend import Registry

MODELS = ("ensemble", "trend", "baseline")
PHASES = ("all", "growing", "falling")
_FEWEST_CASES = 100


class Cases(NamedTuple):
    """Each array has one entry for each forecast of one value."""

    recent: np.ndarray
    """[case, 5]: the last reports, as the round saw them."""
    observed: np.ndarray
    quantiles: dict
    """By model: [case, level]."""

    def by_phase(self, log):
        """By phase and model: the mean WIS, the median over the outcome, and the 95% coverage.

        A place is growing or falling if each of its last four reports moved so by over 10%.
        """
        before, after = self.recent[:, :-1], self.recent[:, 1:]
        shared = ~np.isnan(self.observed + sum(self.quantiles[name][:, 0] for name in MODELS))
        moves = True, (after > 1.1 * before).all(axis=1), (after < 0.9 * before).all(axis=1)
        return {
            phase: {name: self._scores(name, chosen, log) for name in MODELS}
            for phase, move in zip(PHASES, moves, strict=True)
            if (chosen := shared & move).any()
        }

    def _scores(self, name, chosen, log):
        quantiles, observed = self.quantiles[name][chosen], np.maximum(self.observed[chosen], 0)
        scale = np.log1p if log else np.asarray
        wis = 2 * tasks.pinball(scale(quantiles), scale(observed)).mean()
        medians, happened = quantiles[:, len(tasks.LEVELS) // 2], observed > 0
        ratio = np.median(medians[happened] / observed[happened])
        return wis, ratio, tasks.coverage(quantiles, observed)


def of_tasks(rounds, ensemble, horizons=slice(None)):
    """`ensemble` is [task, location, ahead, level]. The other models are run here."""
    others = [task.quantiles(MODELS[1:], jobs=0) for task in rounds]
    declined = np.full(ensemble.shape[1:], np.nan)
    made = {"ensemble": ensemble}
    for name in MODELS[1:]:
        made[name] = np.array([by_model.get(name, declined) for by_model in others])
    observed = np.array([task.observed for task in rounds])[..., horizons]
    recent = np.array([task.signal.values[:, task.seen - 5 : task.seen] for task in rounds])
    return Cases(
        np.repeat(recent.reshape(-1, 5), observed.shape[-1], axis=0),
        observed.ravel(),
        {name: values[:, :, horizons].reshape(observed.size, -1) for name, values in made.items()},
    )


def of_season(season, result, **settings):
    """`result` is the season's backtest with the default models."""
    trend = season.run(None, models=["trend"], **settings).quantiles
    rows = pd.concat([result.quantiles, trend[trend.model_id == "epiblend-trend"]])
    rows = rows[~rows.location.isin(season.hub.national)]
    task = [rows.columns.intersection(["reference_date", "origin_date"])[0], "location"]
    table = rows.pivot_table("value", [*task, "target_end_date"], ["model_id", "output_type_id"])
    signal = Registry().get("source", "hub").read(str(season.source))[season.target]
    known = {
        run["round"]: signal.as_of(
            date.fromisoformat(run["as_of"]), until=date.fromisoformat(run["data_until"])
        )
        for run in result.runs
    }
    recent, observed = [], []
    for day, place, end in table.index:
        seen = known[str(day.date())]
        recent.append(seen.at([place], seen.dates[-1] - 7 * np.arange(5)[::-1])[0])
        observed.append(signal.at([place], np.array([end], "datetime64[D]"))[0, 0])
    quantiles = {name: table[f"epiblend-{name}"].to_numpy() for name in MODELS}
    return Cases(np.array(recent), np.array(observed), quantiles)


def first_year(rounds, jobs):
    """Four weeks ahead on the log scale, where the round's last report is 100 or more."""
    ensemble = np.array([task.quantiles(jobs=jobs)["ensemble"] for task in rounds])
    cases = of_tasks(rounds, ensemble, slice(3, 4))
    observed = np.where(cases.recent[:, -1] >= _FEWEST_CASES, cases.observed, np.nan)
    return cases._replace(observed=observed).by_phase(log=True)
