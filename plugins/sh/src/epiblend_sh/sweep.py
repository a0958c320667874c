"""Forecasts from every training window: Absil, Diao and Diallo (2021), section 6.3."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from epiblend import Decline, History, InputError, Model, Panel, Predictions, Registry, choices
from epiblend.engine import Study
from epiblend.hub import write_file
from epiblend.tables import match_locations, spreadsheet_safe
from epiblend_sh.scorers import MASE, RRSE, SMAPE
from epiblend_sh.sweep_figure import sweep_figure

__all__ = ["Sweep", "sweep_windows"]

logger = logging.getLogger("epiblend")


@dataclass(frozen=True, eq=False)
class Sweep:
    """What `sweep_windows` found at one location."""

    location: str
    scores: pd.DataFrame
    """A row per `model` and window, `first_day` to `last_day`: `mase`, `rrse`, `smape`, `mape`,
    the fitted numbers, and the reason where it `declined`."""
    curves: pd.DataFrame
    """By `model`, `last_day` and `date`: the `census` as fitted and forecast, and `susceptible`."""
    observed: pd.Series

    def figure(self) -> Figure:
        """The paper's figure 2, above its figures 3 to 5."""
        return sweep_figure(self.location, self.scores, self.curves, self.observed)


def sweep_windows(
    source: Any,
    out: str | PathLike[str] | None = None,
    *,
    location: str | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    days: int = 14,
    ahead: int = 60,
    every: int = 1,
    with_: Sequence[Any] = (),
    options: Mapping[str, Any] | None = None,
) -> Sweep:
    """Train `sh` and `exponential` on each window of `days`, and score the `ahead` days after it.

    `source` gives a daily `census`. Its newest version is used throughout, as in the paper.
    `start` and `end` limit the windows' last days. With `out`, a CSV file and a page are written.
    """
    if ahead < 2 or every < 1:
        raise InputError("--ahead must be 2 or more, and --every 1 or more.")
    registry = Registry(options=options)
    models: list[Model] = [
        registry.get("model", "sh").with_options(window="recent", days=days),
        registry.get("model", "exponential").with_options(days=days),
    ]
    observations = Study(source, "census", registry, with_=with_, step="day").observations
    panel = Panel.from_observations(observations, "census", ahead=ahead)
    location = _one_location(location, panel)
    whole = panel.history(location)
    first = max(days, int(np.sum(whole.dates < _day(start or date.min, "--from"))) + 1)
    last = min(len(whole.dates) - ahead, int(np.sum(whole.dates <= _day(end or date.max, "--to"))))
    if not (ends := range(first, last + 1, every)):
        raise InputError(
            f"The census of '{location}' runs from {whole.dates[0]} to {whole.dates[-1]}, and no "
            f"window has {days} days and {ahead} after them. Change --days, --ahead or the dates."
        )
    trials = [trial for model in models for trial in _trials(model, whole, days, ends)]
    scores = pd.DataFrame([row for row, _ in trials])
    for (model, reason), count in scores.groupby(["model", "declined"]).size().items():
        if reason:
            logger.warning("%s declined %d of %d windows: it %s.", model, count, len(ends), reason)
    if (scores["declined"] != "").all():
        raise InputError(f"No window of '{location}' can be fitted. Give a longer --days.")
    curves = pd.concat([curve for _, curve in trials], ignore_index=True)
    found = Sweep(location, scores, curves, pd.Series(whole.values, whole.dates)[: last + ahead])
    if out is not None:
        page = found.figure().to_html(config={"displayModeBar": False})
        table = scores.assign(location=spreadsheet_safe(location))[["location", *scores]]
        write_file(Path(out, "sweep.csv"), table.to_csv(index=False, lineterminator="\n").encode())
        write_file(Path(out, "sweep.html"), page.encode())
    return found


def _day(given: date | str, option: str) -> np.datetime64:
    try:
        return np.datetime64(date.fromisoformat(str(given)[:10]))
    except ValueError:
        raise InputError(f"{option} is {given!r}, which is no date. Write YYYY-MM-DD.") from None


def _one_location(given: str | None, panel: Panel) -> str:
    if given is None and len(panel.locations) == 1:
        return panel.locations[0]
    names = panel.observations.facts.get("name", {})
    if found := given is not None and match_locations([str(given)], panel.locations, names):
        return found[str(given)]
    raise InputError(f"Name one location with --location. {choices(panel.locations, given)}")


def _trials(
    model: Model, whole: History, days: int, ends: range
) -> Iterator[tuple[dict[str, Any], pd.DataFrame | None]]:
    for end in ends:
        window = {"model": model.name, "last_day": whole.dates[end - 1]}
        row = {"model": model.name, "first_day": whole.dates[end - days]} | window
        outcomes = whole.values[end : end + whole.ahead]
        try:
            if np.isnan(whole.values[[end - days, end - 1]]).any():
                raise Decline("needs a census on the window's first and last day")
            fit = model.fit(replace(whole.earlier(len(whole.dates) - end), beyond={}))
        except Decline as reason:
            yield row | {"declined": str(reason)}, None
            continue
        assert fit.point is not None
        assert fit.fitted is not None
        numbers = {
            name: value for name, value in fit.parameters.items() if isinstance(value, float)
        }
        curve = {
            "date": whole.dates[end - days : end + whole.ahead],
            "census": np.append(fit.fitted[-days:], fit.point),
        }
        if "susceptible" in fit.parameters:
            curve["susceptible"] = fit.parameters["susceptible"][end - days :]
        errors = _errors(fit.point, outcomes)
        yield row | errors | numbers | {"declined": ""}, pd.DataFrame(window | curve)


def _errors(point: np.ndarray, outcomes: np.ndarray) -> dict[str, float]:
    """Equations 17 and 19 to 21, over the days that were reported."""
    if not (known := ~np.isnan(outcomes)).any():
        return dict.fromkeys(("mase", "rrse", "smape", "mape"), np.nan)
    point, outcomes = point[known], outcomes[known]
    given = Predictions(values=point[:, np.newaxis], observed=outcomes, output_type="mean")
    scorers = MASE(), RRSE(), SMAPE()
    found = {scorer.name: float(scorer.summarise(scorer.score(given).mean())) for scorer in scorers}
    shares = np.abs(point - outcomes) / np.where(outcomes > 0, outcomes, np.nan)
    return found | {"mape": float(shares.mean())}
