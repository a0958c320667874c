"""The papers in one ensemble: retrospective weekly forecasts of deaths, 1 to 4 weeks ahead."""

from pathlib import Path
from tempfile import TemporaryDirectory

from epiblend import Observations
from epiblend_ensemble import backtest, score
from reproductions.common import numbers, read, table

FIRST, LAST = "2020-09-05", "2021-04-24"
MODELS = (
    "ridge",
    "ridge_pooled",
    "lasso_ar",
    "gamma",
    "sird",
    "exponential",
    "asymmetric_gaussian",
    "seir_gaussian",
    "seir_statistical",
)
YARDSTICKS = ("baseline", "trend")
OTHER_INTERVALS = {
    "process_noise": ("gamma", "sird"),
    "fixed_bands": ("ridge",),
    "bootstrap632": ("lasso_ar",),
}


def nations():
    return {"source": read("owid", "owid/*_vintage-2022-01-21.csv")}


def states():
    """The 50 states and the District of Columbia."""
    counts = read("nyt", "nyt/us-states.csv")
    population = read("jhu", "jhu/UID_ISO_FIPS_LookUp_Table.csv").facts["population"]
    return {
        "source": Observations([counts["deaths"], counts["cases"]], {"population": population}),
        "locations": [code for code in counts["deaths"].locations if code < "60"],
    }


def leaderboard(data, models=MODELS, other_intervals=OTHER_INTERVALS, **settings):
    """Scores by model: the papers' `models`, their median as `ensemble`, and the `YARDSTICKS`."""
    shared = {"start": FIRST, "end": LAST, "step": "week", "horizons": "0-3", "report": False}
    shared |= data | settings | {"target": "deaths"}
    with TemporaryDirectory() as folder:
        runs = {"papers": (models, {}), "builtin": (YARDSTICKS, {})} | {
            method: (names, {f"{name}.interval": method for name in names})
            for method, names in other_intervals.items()
        }
        for team, (names, options) in runs.items():
            out = Path(folder, team)
            result = backtest(out=out, team=team, models=names, options=options, **shared)
            ours = result.left_out["model_id"].str.startswith(f"{team}-")
            if len(failures := result.left_out[ours & result.left_out["failed"]]):
                raise RuntimeError(f"Models failed:\n{failures.to_string()}")
        papers, *others = (Path(folder, team) for team in runs)
        scores = score(
            papers,
            add=others,
            baseline="builtin-baseline",
            exclude=[f"{other.name}-ensemble" for other in others],
        )
    return scores.set_index("model_id")


def _label(model_id):
    team, _, name = model_id.partition("-")
    if name == "ensemble":
        return "**median of the papers' models**"
    return f"`{name}`" + {"papers": "", "builtin": ", built in"}.get(team, f" with `{team}`")


def _cells(scores, model_id):
    if model_id not in scores.index:
        return ["no census", "", ""]
    row = scores.loc[model_id]
    return [
        f"{row['relative_wis']:.2f}",
        numbers(row[["coverage_50", "coverage_95"]], ".0%"),
        f"{row['n']:,.0f}",
    ]


def tables():
    boards = [leaderboard(nations()), leaderboard(states())]
    rows = [
        [_label(model_id), *(cell for board in boards for cell in _cells(board, model_id))]
        for model_id in boards[0].index
    ]
    measures = ["50% · 95% coverage", "forecasts"]
    header = ["", "3 nations: relative WIS", *measures, "51 states: relative WIS", *measures]
    return {"together": table(header, rows)}
