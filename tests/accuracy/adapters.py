"""One model of each adapter, at its library's defaults, beside `trend` and `baseline`."""

import tempfile

from accuracy.seasons import ALONE

MODELS = {"sktime": "ThetaForecaster", "regressor": "HistGradientBoostingRegressor"}


def scores(jobs):
    """By title: relative WIS and 95% coverage on flu in 2024-25, without further data."""
    season = ALONE["flu24-alone"]
    titles = {name: f"`{name}` with `{estimator}`" for name, estimator in MODELS.items()}
    titles |= {name: f"`{name}`" for name in ("trend", "baseline")}
    options = {f"{name}.estimator": estimator for name, estimator in MODELS.items()}
    with tempfile.TemporaryDirectory() as out:
        rounds = season.backtest(out, models=list(titles), options=options, jobs=jobs)
        rows = {titles[name]: season.scores(f"epiblend-{name}", rounds, out) for name in titles}
    return {title: {"flu": (row.relative_wis, row.coverage_95)} for title, row in rows.items()}
