"""Files that hubs accepted pass, but for a few whose faults are shown here by other means."""

import json
from pathlib import Path

import pandas as pd
import pytest
import yaml

from epiblend.hub import open_hub, validate


def refused(hub):
    return {(Path(problem.file).name, problem.check) for problem in validate(hub).problems}


@pytest.mark.parametrize("name", ["covid-round", "europe-2021-legacy"])
def test_every_file_passes(data, name):
    outcome = validate(data / "hubs" / name)
    assert outcome.ok, str(outcome)
    assert len(outcome.files) > 30


def test_flusight_has_two_true_faults(data):
    hub = data / "hubs/flusight-round"
    pmf_file, metadata_file = "2025-12-06-FluSight-ens_q_cat.csv", "FluSight-HJudge_ensemble.yml"
    assert refused(hub) == {(pmf_file, "pmf_total"), (metadata_file, "metadata_name")}
    pmfs = pd.read_csv(hub / "model-output/FluSight-ens_q_cat" / pmf_file)
    assert (pmfs.groupby(["location", "horizon"]).value.sum() - 1).abs().max() > 1e-5
    about = yaml.safe_load((hub / "model-metadata" / metadata_file).read_text())
    assert about["model_abbr"] != "HJudge_ensemble"


def test_respicast_has_three_true_faults(data):
    hub = data / "hubs/respicast-round"
    names = ["respicast-hubEnsemble.yml", "respicast-quantileBaseline.yml"]
    baseline = "2025-01-15-respicast-quantileBaseline.csv"
    assert refused(hub) == {(baseline, "output_type_id"), *((name, "metadata") for name in names)}
    assert "0.010" in next(hub.glob(f"model-output/*/{baseline}")).read_text()
    schema = json.loads((hub / "hub-config/model-metadata-schema.json").read_text())
    assert "data_inputs" in schema["required"]
    for name in names:
        assert "data_inputs" not in yaml.safe_load((hub / "model-metadata" / name).read_text())


def test_the_scenario_hub_passes(data):
    assert refused(data / "hubs/scenario-round") == set()


def test_the_variant_hub_has_one_true_fault(data):
    hub, name = data / "hubs/variant-rounds", "2026-02-04-CADPH-CATaMaran.parquet"
    assert refused(hub) == {(name, "duplicate")}
    sent = pd.read_parquet(hub / "model-output/CADPH-CATaMaran" / name)
    assert sent.drop(columns="value").duplicated().any()


def test_a_negative_quantile_that_flusight_accepted(data):
    [problem] = validate(data / "hubs/flusight-seasons", round="2025-05-24").problems
    assert (problem.check, "UVAFluX-CESGCN" in problem.file) == ("value_bounds", True)


def test_a_us_file_in_the_original_format_is_written_as_it_was_read(data, tmp_path):
    hub = open_hub(data / "hubs/us-2021-legacy")
    [file] = hub.submissions("2021-06-07")
    (tmp_path / "again.csv").write_bytes(hub.encode(hub.read("2021-06-07")))

    def quantiles(path):
        frame = pd.read_csv(path, dtype={"location": str}).query("type == 'quantile'")
        return frame.sort_values(["target", "location", "quantile"], ignore_index=True)

    pd.testing.assert_frame_equal(quantiles(tmp_path / "again.csv"), quantiles(file.origin))
    targets = {block.target.name for block in hub.read("2021-06-07").blocks}
    assert {"inc death", "cum death"} <= targets
