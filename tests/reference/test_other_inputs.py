"""Frames, member lists and other hubs, on real files."""

import numpy as np
import pandas as pd
import pytest

from epiblend_ensemble import ensemble, report, score

KEYS = ["target", "location", "horizon", "output_type", "output_type_id"]


def by_key(forecasts):
    keys = forecasts[KEYS].astype(str).agg("/".join, axis=1)
    return pd.Series(forecasts.value.to_numpy(), keys).sort_index()


@pytest.mark.parametrize("method", ["median", "linear-pool"])
def test_a_frame_of_flusights_members_gives_the_hubs_numbers(data, method):
    hub = data / "hubs/flusight-round"
    members = pd.read_csv(next(hub.glob("ensemble-weights/*-ensemble/*.csv"))).model_id
    files = (file for model_id in members for file in hub.glob(f"model-output/{model_id}/*"))
    text = {"location": str, "output_type_id": str}
    frame = pd.concat(
        (pd.read_csv(file, dtype=text) if file.suffix == ".csv" else pd.read_parquet(file)).assign(
            model_id=file.parent.name
        )
        for file in files
    )
    results = (
        ensemble(frame.query("output_type != 'sample'"), method=method),
        ensemble(hub, method=method),
    )
    ours, theirs = (
        by_key(each.forecasts.query("output_type != 'sample'").fillna({"horizon": -9}))
        for each in results
    )
    assert len(ours) > 14_000
    pd.testing.assert_series_equal(ours, theirs, rtol=1e-9)


def test_a_past_round_takes_the_members_of_its_day(data):
    hub = data / "hubs/covid-round"
    published = pd.read_csv(
        next(hub.glob("model-output/CovidHub-ensemble/*")), dtype={"location": str}
    )
    ours = ensemble(hub).quantiles
    pd.testing.assert_series_equal(by_key(ours), by_key(published), rtol=1e-6)


def test_a_perfect_score_in_a_quiet_week_leaves_the_other_ratios(data):
    options = {"start": "2025-05-31", "end": "2025-05-31", "by": ["location", "horizon"]}
    table = score(data / "hubs/flusight-seasons", "wk inc flu hosp", **options)
    baseline = table.query("model_id == 'FluSight-baseline'").set_index(options["by"]).wis
    assert (table.wis == 0).any()
    ratios = table.wis / baseline[pd.MultiIndex.from_frame(table[options["by"]])].to_numpy()
    np.testing.assert_allclose(table.relative_wis, ratios)


def test_the_scenario_hub_is_combined_scored_and_drawn(data):
    hub, options = data / "hubs/scenario-round", {"horizon_shift": -1}
    made = ensemble(hub, targets="inc hosp", **options)
    assert made.forecasts.scenario_id.nunique() == 3
    table = score(made, "inc hosp", by="scenario_id", output_type="sample")
    assert len(table) == 3
    assert np.isfinite(table.crps).all()
    assert "C-2025-07-29" in report(made).html()


def test_the_variant_hub_is_scored_without_the_dates_that_it_had_seen(data, caplog):
    hub, day = data / "hubs/variant-rounds", "2026-01-28"
    table = score(hub, start=day, end=day, only="Hub-baseline", by="location")
    counts = pd.read_parquet(hub / f"target-data/oracle-output/nowcast_date={day}/oracle.parquet")
    totals = (
        counts.astype({"target_date": str}).groupby(["target_date", "location"]).oracle_value.sum()
    )
    seen = pd.read_csv(hub / f"auxiliary-data/unscored-location-dates/{day}.csv").query("count > 0")
    scorable = totals[totals > 0].index.difference(
        seen.set_index(["target_date", "location"]).index
    )
    expected = scorable.get_level_values("location").value_counts()
    assert table.set_index("location").n.to_dict() == expected[table.location].to_dict()
