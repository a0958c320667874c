"""Our numbers beside those that the CDC and European hubs published."""

import numpy as np
import pandas as pd

from support.cli import epiblend
from support.hubs import read_submission

FLU_ROUND = "2025-12-06"
FLU_MEMBERS = f"ensemble-weights/FluSight-ensemble/models-included-in-ensemble-{FLU_ROUND}.csv"


def beside(published_file, our_file):
    published, ours = read_submission(published_file), read_submission(our_file)
    keys = [column for column in published if column != "value"]
    return published.merge(ours, on=keys, how="left", suffixes=("", "_ours"), validate="1:1")


def published(hub, model_id, round_id):
    return hub / "model-output" / model_id / f"{round_id}-{model_id}.csv"


def flu_ensemble(data, tmp_path, model_id, *options):
    hub, out = data / "hubs/flusight-round", tmp_path / f"{FLU_ROUND}-FluSight-ensemble.csv"
    epiblend("ensemble", hub, "--round", FLU_ROUND, "--out", out, *options).ok()
    epiblend("validate", hub, out).ok()
    return beside(published(hub, model_id, FLU_ROUND), out)


def test_covid_hub_ensemble(data, tmp_path):
    hub, out = data / "hubs/covid-round", tmp_path / "2026-01-17-CovidHub-ensemble.csv"
    members = hub / "auxiliary-data/weekly-model-submissions/2026-01-17-models-submitted-to-hub.csv"
    epiblend("ensemble", hub, "--round", "2026-01-17", "--members", members, "--out", out).ok()
    both = beside(published(hub, "CovidHub-ensemble", "2026-01-17"), out)
    assert len(both) == 11_891
    np.testing.assert_allclose(both.value_ours, both.value, rtol=0, atol=1e-6)
    epiblend("validate", hub, out).ok()


def test_flusight_ensemble(data, tmp_path):
    members = data / "hubs/flusight-round" / FLU_MEMBERS
    both = flu_ensemble(
        data, tmp_path, "FluSight-ensemble", "--members", members, "--integers", "outward"
    )
    assert len(both) == 14_497
    assert both.target.nunique() == 5
    np.testing.assert_allclose(both.value_ours, both.value, rtol=0, atol=1e-6)


def test_flusight_linear_pool(data, tmp_path):
    members = data / "hubs/flusight-round" / FLU_MEMBERS
    both = flu_ensemble(
        data, tmp_path, "FluSight-lop_norm", "--members", members, "--method", "linear-pool"
    )
    near = (both.value_ours - both.value).abs() <= 1 + 0.01 * both.value
    assert near.mean() >= 0.99
    assert near[both.target == "wk inc flu hosp"].mean() >= 0.99


def test_flusight_trained_mean(data, tmp_path):
    name = "FluSight-trained_mean"
    weights = data / f"hubs/flusight-round/ensemble-weights/{name}/{name}_weights-{FLU_ROUND}.csv"
    options = "--members", weights, "--weights", weights, "--target", "wk inc flu hosp"
    both = flu_ensemble(data, tmp_path, name, "--method", "mean", *options)
    both = both[(both.target == "wk inc flu hosp") & (both.horizon != "-1")]
    assert len(both) == 53 * 4 * 23
    np.testing.assert_allclose(both.value_ours, both.value, rtol=0, atol=1e-6)


def test_european_ensemble_in_the_original_format(data, tmp_path):
    hub, name = data / "hubs/europe-2021-legacy", "2021-07-26-EuroCOVIDhub-ensemble.csv"
    options = "--members", hub / "criteria-2021-07-26.csv", "--integers", "nearest"
    epiblend("ensemble", hub, "--round", "2021-07-26", "--out", tmp_path / name, *options).ok()
    both = beside(hub / "data-processed/EuroCOVIDhub-ensemble" / name, tmp_path / name)
    assert (both.type == "quantile").sum() == 5_888
    assert both.value_ours.tolist() == both.value.tolist()
    epiblend("validate", hub, tmp_path / name).ok()


def test_scores_of_scoringutils(data, tmp_path):
    ran = epiblend(
        *("score", data / "hubs/flusight-seasons", "--target", "wk inc flu hosp"),
        *("--from", "2024-11-23", "--exclude-location", "US", "--format", "csv"),
    ).ok()
    (tmp_path / "scores.csv").write_text(ran.out)
    ours = pd.read_csv(tmp_path / "scores.csv", index_col="model_id")
    expected = pd.read_csv(data / "expected/flusight-2024-25-scores.csv", index_col="model_id")
    assert len(expected) == 48
    pd.testing.assert_frame_equal(ours.sort_index(), expected.sort_index(), rtol=0, atol=1e-6)
    assert "2025-09-24" in ran.err
    assert "UVAFluX-CESGCN" in ran.err


def test_a_hub_with_other_habits(data, tmp_path):
    hub, out = data / "hubs/respicast-round", tmp_path / "out"
    epiblend("ensemble", hub, "--from", "2025-01-15", "--to", "2025-01-15", "--out", out).ok()
    epiblend("validate", out).ok()
    ran = epiblend("score", hub, "--target", "ILI incidence", "--add", out, "--format", "json").ok()
    (tmp_path / "scores.json").write_text(ran.out)
    scores = pd.read_json(tmp_path / "scores.json").set_index("model_id")
    assert scores.relative_wis["respicast-quantileBaseline"] == 1
    assert scores.share["epiblend-ensemble"] == 1

    files = [file for file in hub.glob("model-output/*/*.csv") if "respicast-" not in file.name]
    members = pd.concat(map(pd.read_csv, files)).fillna({"output_type_id": -1})
    keys = ["target", "location", "horizon", "output_type", "output_type_id"]
    ours = pd.read_csv(next(out.glob("model-output/*/*.csv"))).fillna({"output_type_id": -1})
    pd.testing.assert_series_equal(
        ours.groupby(keys).value.first(), members.groupby(keys).value.median()
    )
