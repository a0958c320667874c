"""PECAIQR on its paper's data. `pytest -s` prints the figures in the plugin's README."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from epiblend import Fit, Observations, Panel, Registry
from epiblend.engine import Forecaster
from epiblend_ensemble import forecast
from epiblend_pecaiqr.model import Pecaiqr
from epiblend_pecaiqr.pinball import DECILES, decile_pinball
from epiblend_pecaiqr.resources import hospital_resources

MODELS = ["pecaiqr", "gaussian_process", "low_counts"]
ROUND, AS_OF = "2020-05-26", date(2020, 5, 25)
FOUR_COUNTIES = ("36061", "27053", "39049", "36059")


@pytest.fixture(scope="module")
def read(data):
    def read(source, path, **options):
        reader = Registry(kinds=["source"]).get("source", source).with_options(**options)
        return reader.read(str(data / "surveillance" / path))

    return read


@pytest.fixture(scope="module")
def counties(read):
    deaths = read("jhu", "jhu/time_series_covid19_deaths_US.csv")
    policies = read("interventions", "interventions/interventions.csv")
    return Observations([deaths["deaths"]], {**policies.facts, **deaths.facts})


def show(table):
    print(f"\n{pd.DataFrame(table).round(4).to_string()}")


def test_all_counties(counties):
    result = forecast(counties, "deaths", round=ROUND, models=MODELS, jobs=0, strict=True)
    rows = result.forecasts
    rows = rows[rows.output_type_id.astype(float).isin(DECILES)]
    deaths = counties["deaths"]
    first = np.searchsorted(deaths.dates, np.datetime64(ROUND))
    before, after = deaths.values[:, first - 14 : first], deaths.values[:, first : first + 14]
    observed = pd.DataFrame(after, deaths.locations)
    own_deciles = np.quantile(np.maximum(before, 0), DECILES, axis=1).T[:, np.newaxis]
    losses = pd.DataFrame(index=observed.index)
    losses["zeros"] = decile_pinball(np.zeros(9), after).mean(axis=1)
    losses["last 14 days"] = decile_pinball(own_deciles, after).mean(axis=1)
    for model_id, own in rows.groupby("model_id"):
        own = own.sort_values(["location", "horizon", "output_type_id"])
        places = own.location.unique()
        loss = decile_pinball(own.value.to_numpy().reshape(-1, 14, 9), observed.loc[places].values)
        losses[model_id.removeprefix("epiblend-")] = pd.Series(loss.mean(axis=1), places)
    fitted = losses.dropna(subset="pecaiqr")
    everywhere, where_fitted = losses.mean(skipna=False), fitted.mean(skipna=False)
    show({len(losses): everywhere, len(fitted): where_fitted})

    assert len(losses) == 3142
    assert everywhere["zeros"] == pytest.approx(0.142, abs=0.001)
    assert everywhere["last 14 days"] == pytest.approx(0.100, abs=0.001)
    assert everywhere["ensemble"] < 0.095
    assert len(fitted) > 400
    assert where_fitted["pecaiqr"] < where_fitted[["zeros", "last 14 days"]].min()
    declined = result.left_out.query("model_id == 'epiblend-pecaiqr'")
    assert declined.locations.map(len).sum() == len(losses) - len(fitted)


@pytest.mark.parametrize("model", [Pecaiqr(), Pecaiqr(training=("whole",), prior=0)])
def test_pins_our_fit_to_four_counties_for_which_the_paper_has_no_figure(counties, model):
    panel = Panel.from_observations(counties.as_of(AS_OF), "deaths", ahead=14)
    errors = {}
    for county in FOUR_COUNTIES:
        history = panel.history(county)
        misfit = model.fit(history).parameters["dead"][:-14] - history.values.cumsum()
        errors[county] = np.sqrt(np.nanmean(misfit**2)) / history.values.sum()
    show([errors])
    assert max(errors.values()) < 0.02


@pytest.mark.parametrize("as_of", [date(2020, 5, 4), date(2020, 6, 3)])
def test_pins_our_lombardia_forecast_for_which_the_paper_has_no_figure(read, as_of):
    deaths = read("pcm_dpc", "pcm-dpc/dpc-covid19-ita-regioni.csv")["deaths"]
    known = Observations([deaths], {"population": {"IT-25": 10_060_574}}).as_of(as_of)
    panel = Panel.from_observations(known, "deaths", ahead=14)
    [(_, fit)] = Forecaster.of("pecaiqr").fit(panel, ["IT-25"])
    reported = deaths.at(["IT-25"], panel.future_dates).sum()
    lower, median, upper = np.quantile(fit.paths.sum(axis=1), [0.05, 0.5, 0.95])
    rmse = fit.parameters["relative_rmse"]
    show([{"rmse": rmse, "5%": lower, "50%": median, "95%": upper, "reported": reported}])
    assert rmse < 0.02
    assert 2 / 3 < median / reported < 3 / 2


@pytest.mark.parametrize("interval", ["slope_ratio", "parameter_sampling"])
@pytest.mark.parametrize("model", ["sh", "seir_gaussian", "pecaiqr"])
def test_the_error_methods_serve_any_model(read, counties, model, interval):
    if model == "sh":
        observations = read("sciensano", "sciensano/COVID19BE_HOSP.csv")
        target, as_of = "census", date(2020, 4, 22)
        places = observations[target].locations
    else:
        observations, target, as_of = counties, "deaths", AS_OF
        totals = np.nansum(counties.as_of(as_of)[target].values, axis=1)
        places = [counties[target].locations[row] for row in np.argsort(-totals)[:12]]
    panel = Panel.from_observations(observations.as_of(as_of), target, ahead=14)
    chosen = Registry(kinds=["model"]).get("model", model).with_options(interval=interval)
    fits = [fit for _, fit in Forecaster.of(chosen).fit(panel, places)]
    assert all(isinstance(fit, Fit) for fit in fits), fits
    lower, median, upper = np.quantile([fit.paths for fit in fits], [0.05, 0.5, 0.95], axis=1)
    points = np.array([fit.point for fit in fits])
    observed = observations[target].at(places, panel.future_dates)
    covered = np.mean((lower <= observed) & (observed <= upper))
    show([{"model": model, "interval": interval, "within 90%": covered}])
    assert (lower < upper).all()
    assert median.sum() == pytest.approx(points.sum(), rel=0.25)
    assert (upper < 10 * np.nanmax(panel.values[np.isin(panel.locations, places)])).all()


def test_pins_our_new_york_resources_for_which_the_paper_has_no_figure(read, tmp_path):
    state = read("covidtracking", "covidtracking/new-york-history.csv")
    known = Observations(state.signals.values(), {"population": {"36": 19_453_561}})
    forecast(
        known, "deaths", round=ROUND, horizons="0-20", models=MODELS, jobs=0, report=False,
        out=tmp_path,
    )  # fmt: skip
    days = np.datetime64(ROUND) + np.arange(14)
    errors = {}
    for line in ("recent", "whole"):
        table = hospital_resources(tmp_path, state, line=line)
        medians = table.query("output_type_id == 0.5").groupby("target").value
        errors[line] = {
            target: np.nanmean(np.abs(own.to_numpy()[:14] / state[target].at(["36"], days) - 1))
            for target, own in medians
        }
    lines = pd.DataFrame(table.attrs["lines"]).set_index("target").join(pd.DataFrame(errors))
    show(lines)
    assert list(lines.index) == ["census", "icu", "ventilators", "admissions"]
    # Ventilators were first reported a month after the peak.
    assert list(lines.aligned) == [True, True, False, True]
    assert lines.lead.abs().max() <= 7
    assert lines.r_squared[lines.aligned].min() > 0.9
    assert lines.recent["census"] < 0.3


def test_active_cases_from_the_daily_reports_steer_the_quarantined(read, counties):
    active = read("jhu", "jhu/daily_reports/0[36]-[02]*.csv", level="county")["active"]
    known = Observations([counties["deaths"], active], counties.facts).as_of(date(2020, 6, 1))
    panel, rows = Panel.from_observations(known, "deaths", ahead=14), {}
    for county in FOUR_COUNTIES:
        history = panel.history(county)
        rows[county] = {"active": history.signals["active"][-1]}
        for weight in (0, 0.1):
            fit = Pecaiqr(training=("whole",), active_weight=(weight,)).fit(history).parameters
            rows[county][f"Q, {weight}"] = fit["quarantined"][-15]
            rows[county][f"rmse, {weight}"] = fit["relative_rmse"]
    show(table := pd.DataFrame(rows).T)
    assert table.loc["36059", "active"] == 38_354
    assert ((table["Q, 0.1"] - table.active).abs() < (table["Q, 0"] - table.active).abs()).all()


def test_section_7_the_curve_without_the_policy(counties):
    panel = Panel.from_observations(counties.as_of(AS_OF), "deaths", ahead=14)
    rows = {}
    for county in ("36061", "36059", "27053"):
        fit = Pecaiqr(training=("policy",)).fit(panel.history(county)).parameters
        rows[county] = {name: fit[name][-15] for name in ("dead", "dead_without_policy")}
    show(rows)
    assert rows["36059"]["dead_without_policy"] > rows["36059"]["dead"]


def test_cluster_hmm_beats_all_zeros_in_three_states(counties):
    deaths = counties["deaths"]
    rows = [row for row, code in enumerate(deaths.locations) if code[:2] in ("17", "34", "42")]
    places = tuple(deaths.locations[row] for row in rows)
    some = Observations([replace(deaths, locations=places, values=deaths.values[rows])])
    panel = Panel.from_observations(some.as_of(AS_OF), "deaths", ahead=14)
    paths = [fit.paths for _, fit in Forecaster.of("cluster_hmm").fit(panel)]
    deciles = np.moveaxis(np.quantile(paths, DECILES, axis=1), 0, -1)
    observed = deaths.at(panel.locations, panel.future_dates)
    assert decile_pinball(deciles, observed).mean() < decile_pinball(0 * deciles, observed).mean()
