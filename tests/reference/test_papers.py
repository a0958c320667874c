"""The papers' models through `forecast` and `backtest`, and with each other's error methods."""

import pytest

from epiblend_ensemble import forecast
from reproductions import together
from reproductions.__main__ import rewritten
from reproductions.common import model, read

TARGET_ALONE = [name for name in together.MODELS if name not in ("gamma", "sird")]
BELGIUM = ("sciensano", "sciensano/COVID19BE_HOSP.csv", "census", "BE-BRU")
NATIONS = ("owid", "owid/*_vintage-2022-01-21.csv", "deaths", "IT")
REGIONS = ("pcm_dpc", "pcm-dpc", "active", "IT-25")


@pytest.mark.parametrize(
    ("name", "interval", "where"),
    [
        ("lasso_ar", "bootstrap632", NATIONS),
        ("sh", "fixed_bands", BELGIUM),
        ("sh", "conformal", BELGIUM),
        ("gamma", "process_noise", NATIONS),
        ("sird", "process_noise", NATIONS),
        ("sir_ridge", "conformal", REGIONS),
    ],
)
def test_each_pairing_gives_a_spread_near_the_outcome(data, tmp_path, name, interval, where):
    source, pattern, target, location = where
    observations = read(source, pattern)
    result = forecast(
        observations,
        target,
        round="2021-02-06",
        out=tmp_path,
        models=[model(name, interval=interval)],
        locations=[location],
        step="week",
        horizons="0",
        report=False,
        jobs=1,
    )
    rows = result.forecasts.query(f"model_id == 'epiblend-{name}'")
    lower, median, upper = rows["value"].iloc[[1, 11, 21]]
    weekly = observations[target].weekly()
    outcome = weekly.at([location], weekly.dates[weekly.dates.astype(str) == "2021-02-06"]).item()
    assert lower < median < upper
    assert median == pytest.approx(outcome, rel=0.25)


def test_on_a_hub_those_that_need_only_the_target_run_and_the_rest_say_why_not(data, tmp_path):
    others = ["gamma", "sird", "sh", "sir_ridge"]
    result = forecast(
        data / "hubs" / "flusight-seasons",
        "wk inc flu hosp",
        round="2025-01-11",
        out=tmp_path,
        models=[*TARGET_ALONE, *others],
        locations=["US", "06", "50"],
        report=False,
        jobs=1,
    )
    served = result.forecasts.groupby("model_id", observed=True)["location"].nunique()
    assert served.tolist() == [3] * len([*TARGET_ALONE, "ensemble"])
    assert set(result.left_out["model_id"]) == {f"epiblend-{name}" for name in others}
    assert not result.left_out["failed"].any()


def test_the_median_of_the_papers_beats_the_baseline_on_the_nations(data):
    scores = together.leaderboard(together.nations(), other_intervals={}, every=4, jobs=1)
    assert {f"papers-{name}" for name in together.MODELS} < set(scores.index)
    assert (scores["share"] == 1).all()
    assert scores.loc["papers-ensemble", "relative_wis"] < 0.9
    assert scores.loc["papers-ensemble", "coverage_95"] > 0.9


@pytest.mark.parametrize("name", [*together.MODELS, "sh", "sir_ridge"])
def test_installing_a_paper_leaves_the_default_ensemble_alone(name):
    assert not model(name).designated


def test_rewriting_the_page_touches_only_the_marked_region():
    page = "before\n<!-- begin a -->\nold\n<!-- end a -->\n<!-- begin b -->\nkept\n<!-- end b -->\n"
    assert rewritten(page, {"a": r"new \1"}) == page.replace("old", r"new \1")
    with pytest.raises(SystemExit, match="begin c"):
        rewritten(page, {"c": "new"})
