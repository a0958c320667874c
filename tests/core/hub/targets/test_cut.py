"""What a round may see."""

import json
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epiblend import Fit, InputError, Model, Observations, Panel, Signal
from epiblend_ensemble import backtest, ensemble, forecast, score
from support.cli import epiblend, snapshot
from support.hubs import (
    LEVELS,
    ROUND,
    SATURDAYS,
    TestHub,
    model_task,
    optional,
    output,
    rows,
    weekly_table,
)

QUICK = {"jobs": 0, "report": False}
CUT = pd.Timestamp("2024-11-23")


class Spy(Model):
    """Tells, in its parameters and its forecast, all that it was given."""

    name = "spy"

    def fit(self, history):
        given = [history.values, history.nowcast()[0], *history.signals.values()]
        total = sum(np.nansum(own) for own in (*given, *history.newer.values()))
        total += len(repr(sorted(history.facts.items()))) + len(history.dates)
        return Fit(point=np.full(history.ahead, abs(total) % 997))


def versioned(table, lag=4):
    return table.assign(as_of=pd.to_datetime(table.date) + pd.Timedelta(days=lag))


later_rows = st.lists(
    st.tuples(st.integers(1, 6), st.sampled_from(["north", "south", "east"]), st.integers(0, 9999)),
    max_size=6,
    unique_by=lambda row: row[:2],
)


@settings(max_examples=12)
@given(later_rows, st.booleans(), st.sampled_from(["median", "trained"]))
def test_nothing_after_the_cut_changes_a_byte(tmp_path_factory, later, has_versions, method):
    known = weekly_table(weeks=14, end=CUT).assign(population=np.nan)
    added = pd.DataFrame(
        [
            (str((CUT + pd.Timedelta(weeks=n)).date()), place, value, 5000)
            for n, place, value in later
        ],
        columns=known.columns,
    )
    outputs = []
    for table in (known, pd.concat([known, added]) if later else known):
        visits = table.rename(columns={"cases": "visits"}).drop(columns="population")
        if has_versions:
            revised = table.head(len(table) - len(known)).assign(
                cases=1, as_of=pd.Timestamp("2025-06-01")
            )
            table = pd.concat([versioned(table), revised])
        out = tmp_path_factory.mktemp("out")
        options = {"conformal.origins": 4, "trained.weeks": 2}
        forecast(
            table,
            "cases",
            round=ROUND,
            with_=visits,
            models=[Spy, "baseline"],
            method=method,
            options=options,
            out=out,
            **QUICK,
        )
        outputs.append(
            (snapshot(out / "model-output"), json.loads((out / "run.json").read_text())["runs"])
        )
    assert outputs[0] == outputs[1]


class Tell(Spy):
    """A spy that works at the data's own step, and so sees the days of a week under way."""

    steps = ("day", "week")

    def fit(self, history):
        return Fit(paths=super().fit(history).point[np.newaxis])


@settings(max_examples=25)
@given(
    closes=st.sampled_from([-3, 0, 1, 4, 9, 100]),
    horizons=st.sets(st.integers(0, 3), min_size=1),
    lag=st.sampled_from([None, 0, 4, 9]),
    grace=st.sampled_from([0, 3, 30]),
    is_daily=st.booleans(),
)
def test_changing_an_outcome_changes_no_forecast_of_it(
    tmp_path_factory, closes, horizons, lag, grace, is_daily
):
    task = model_task("cases", {"quantile": output(LEVELS)}, horizon=optional(sorted(horizons)))
    window = {"relative_to": "reference_date", "start": -6, "end": closes}
    hub = TestHub(tmp_path_factory.mktemp("hub"), [task], submissions_due=window)
    first_end = pd.Timestamp(ROUND) + pd.Timedelta(weeks=min(horizons))
    days = pd.date_range(SATURDAYS[0], SATURDAYS[-1], freq="D" if is_daily else "7D")
    # In a window that closes before the week does, its days so far are known by right.
    closes_before = pd.Timestamp(ROUND) + pd.Timedelta(days=closes) < first_end
    hidden = days >= first_end - pd.Timedelta(days=0 if closes_before else 6)

    def forecasts(outcome):
        table = pd.DataFrame({"target_end_date": days, "location": "06"})
        table["observation"] = np.where(hidden, outcome, 10)
        if lag is not None:
            table["as_of"] = days + pd.Timedelta(days=lag)
            # The version with the first outcome also revises the past by it.
            revised = {"observation": outcome, "as_of": first_end + pd.Timedelta(days=lag)}
            table = pd.concat([table, table.head(1).assign(**revised)])
        hub.observe(table, versioned=lag is not None)
        return forecast(hub, "cases", round=ROUND, grace=grace, models=Tell, **QUICK).forecasts

    pd.testing.assert_frame_equal(forecasts(11), forecasts(900))


@pytest.mark.parametrize(
    ("opens", "closes", "first_horizon", "today", "coming"),
    [
        (-6, -3, 0, "2024-11-28", "2024-12-07"),
        (-14, 100, 0, "2024-11-28", ROUND),
        (-14, 100, 0, "2024-12-02", "2024-12-07"),
        (-14, 100, 1, "2024-12-02", ROUND),
        (-3, 3, 0, "2024-12-02", ROUND),
    ],
)
def test_without_a_round_it_is_the_coming_one(
    tmp_path, opens, closes, first_horizon, today, coming
):
    task = model_task("cases", {"quantile": output(LEVELS)}, horizon=optional([first_horizon]))
    window = {"relative_to": "reference_date", "start": opens, "end": closes}
    hub = TestHub(tmp_path, [task], submissions_due=window)
    hub.observe([(day, "06", 10, day) for day in SATURDAYS], versioned=True)
    made = forecast(hub, as_of=today, models="baseline", **QUICK)
    assert made.runs[0]["round"] == coming
    assert made.runs[0]["data_until"] < str(made.forecasts.target_end_date.min().date())


def test_a_backtest_round_is_the_live_forecast_of_its_week(tmp_path):
    table = versioned(weekly_table())
    live = forecast(table[table.as_of <= "2024-11-27"], models="trend", **QUICK)
    past = backtest(table, start=ROUND, end=ROUND, models="trend", **QUICK)
    assert live.runs[0]["data_until"] == past.runs[0]["data_until"] == "2024-11-23"
    keys = ["model_id", "location", "horizon", "output_type_id"]
    assert (
        live.quantiles.sort_values(keys).value.tolist()
        == past.quantiles.sort_values(keys).value.tolist()
    )


def test_grace_never_admits_a_version_with_the_week_that_is_forecast(hub, caplog):
    dated_by_last_week = [(day, "06", 10, day) for day in SATURDAYS[:8]]
    hub.observe(
        [*dated_by_last_week, (ROUND, "06", 999, ROUND), (SATURDAYS[7], "06", 500, ROUND)], True
    )
    result = forecast(hub, "cases", round=ROUND, grace=3, models="baseline", **QUICK)
    assert set(result.forecasts.value) == {10}
    assert "stops short of the version 2024-11-30" in caplog.text


def test_as_of_binds_the_rounds_that_weights_are_learnt_from(hub):
    def weights(later):
        early = [(day, "06", 10 + n % 3, day) for n, day in enumerate(SATURDAYS[:7])]
        hub.observe([*early, *((day, "06", later, "2024-11-19") for day in SATURDAYS[3:7])], True)
        options = {"as_of": "2024-11-17", "grace": 30, "method": "trained", "round": ROUND}
        return forecast(hub, "cases", models=["baseline", "trend"], **options, **QUICK).weights

    pd.testing.assert_frame_equal(weights(11), weights(900))


def test_trained_weights_of_teams_do_not_learn_from_the_round_through_grace(hub):
    def weights(outcome):
        hub.observe([(SATURDAYS[7], "06", 10, SATURDAYS[7]), (ROUND, "06", outcome, ROUND)], True)
        return ensemble(hub, round=ROUND, method="trained", grace=3).weights.weight.tolist()

    for model_id, value in (("a-a", 12), ("b-b", 50)):
        for round_id in (SATURDAYS[7], ROUND):
            table = [rows([value] * 3, horizon=h, round_id=round_id) for h in (0, 1)]
            hub.submit(model_id, table[0] + table[1], round_id)
    assert weights(12) == weights(50)
    assert weights(12)[0] > 0.5


@pytest.mark.parametrize(
    "made",
    [
        date.fromisoformat,
        datetime.fromisoformat,
        np.datetime64,
        pd.Timestamp,
        pd.Period,
        str,
        lambda day: ("a", np.datetime64(day)),
    ],
)
def test_a_fact_that_is_a_date_is_hidden_until_that_day(made):
    observations = Observations(facts={"lockdown": {"a": made("2024-12-01")}})
    assert not observations.as_of(date(2024, 11, 30)).facts
    assert list(observations.as_of(date(2024, 12, 1)).facts) == ["lockdown"]


def signal(name, values, end="2024-11-23", location="a"):
    dates = np.datetime64(end) - 7 * np.arange(len(values))[::-1]
    return Signal.from_rows(name, locations=[location] * len(values), dates=dates, values=values)


def test_a_hindcast_sees_the_facts_and_fresher_values_of_its_own_day():
    signals = [signal("cases", [1, 2, 3, 4]), signal("visits", [5, 6, 7, 8, 9], ROUND)]
    facts = {"lockdown": {"a": date(2024, 11, 20)}}
    history = Panel.from_observations(Observations(signals, facts), "cases", ahead=2).history("a")
    np.testing.assert_array_equal(history.newer["visits"], [9, np.nan])
    assert list(history.facts) == ["lockdown"]
    np.testing.assert_array_equal(history.earlier(2).newer["visits"], [7, np.nan])
    assert np.isnan(history.earlier(2).newer["cases"]).all()
    assert not history.earlier(2).facts


def test_covariates_may_be_national_or_on_another_weekday():
    signals = [
        signal("cases", [1, 2, 3]),
        signal("sunday", [4, 5, 6, 7], "2024-11-24"),
        signal("national", [7, 8, 9], location="all"),
    ]
    history = Panel.from_observations(Observations(signals), "cases", ahead=1).history("a")
    assert history.signal("national").tolist() == [7, 8, 9]
    assert (history.signal("sunday").tolist(), history.newer["sunday"].tolist()) == ([4, 5, 6], [7])


def test_a_fresher_covariate_is_seen_up_to_the_as_of_date():
    class Echo(Model):
        name = "echo"

        def fit(self, history):
            return Fit(paths=np.nan_to_num(history.newer["visits"])[np.newaxis])

    visits = pd.DataFrame({"date": SATURDAYS[6:11], "visits": [1, 2, 3, 4, 5]})
    options = {"round": ROUND, "as_of": SATURDAYS[9], "with_": visits, "models": Echo}
    made = forecast(weekly_table(end=CUT), "cases", **options, **QUICK).quantiles
    own = made.query("model_id == 'epiblend-echo' and output_type_id == 0.5")
    assert own.value.tolist() == [3, 4, 0, 0] * 2


def test_every_signal_without_versions_is_named_in_a_backtest(caplog):
    visits = weekly_table().rename(columns={"cases": "visits"})
    options = {"start": ROUND, "end": ROUND, "with_": visits, "models": "baseline"}
    backtest(versioned(weekly_table()), "cases", **options, **QUICK)
    assert "no versions of 'visits'" in caplog.text
    assert "no versions of 'cases'" not in caplog.text


def test_horizons_are_not_dated_from_another_round(tmp_path):
    first = model_task(
        "cases",
        {"quantile": output(LEVELS)},
        reference_date=optional(["2024-10-06"]),
        target_end_date=None,
    )
    later = model_task(
        "cases", {"quantile": output(LEVELS)}, reference_date=optional(["2024-12-15"]), horizon=None
    )
    hub = TestHub(tmp_path, [first])
    config = json.loads((tmp_path / "hub-config/tasks.json").read_text())
    config["rounds"].append(config["rounds"][0] | {"model_tasks": [later]})
    hub.write("hub-config/tasks.json", json.dumps(config))
    hub.observe([(day, "06", week) for week, day in enumerate(SATURDAYS)])
    table = pd.DataFrame({"output_type_id": LEVELS, "value": 4, "output_type": "quantile"})
    hub.submit(
        "a-a",
        table.assign(reference_date="2024-10-06", target="cases", horizon=1, location="06"),
        "2024-10-06",
    )
    epiblend("score", hub).refused("Sunday", "Saturday", "--horizon-shift")
    assert score(hub, horizon_shift=-1).ae_median.tolist() == [3]


def test_a_maximum_that_is_only_guessed_from_the_units_caps_nothing(tmp_path, caplog):
    hub = TestHub(tmp_path, [model_task("cases", {"quantile": output(LEVELS)}, units="proportion")])
    hub.observe([(day, "06", 21) for day in SATURDAYS])
    assert set(forecast(hub, round=ROUND, models="baseline", **QUICK).forecasts.value) == {21}
    assert "has values above 1" in caplog.text


def test_days_add_up_to_months_of_their_own_lengths():
    days = pd.DataFrame({"date": pd.date_range("2023-06-10", "2024-01-20"), "cases": 10})
    made = forecast(days, step="month", models="baseline", **QUICK).quantiles
    medians = made.query("model_id == 'epiblend-ensemble' and output_type_id == 0.5")
    assert medians.target_end_date.astype(str).tolist() == [
        "2024-01-31",
        "2024-02-29",
        "2024-03-31",
    ]
    assert set(medians.value) == {310}

    class Daily(Model):
        name, steps = "daily", ("day",)

        def fit(self, history):
            return Fit(paths=np.full((1, history.ahead), 10))

    assert forecast(
        days, step="month", models=Daily, **QUICK
    ).quantiles.value.unique().tolist() == [310, 290]
    months = pd.DataFrame({"date": pd.date_range("2022-01-31", periods=20, freq="ME"), "cases": 10})
    with pytest.raises(InputError, match="needs weekly or daily data"):
        forecast(months, models=Spy, **QUICK)
