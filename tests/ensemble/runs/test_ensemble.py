"""`epiblend ensemble` on small hubs."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiblend import InputError
from epiblend.hub import open_hub, validate
from epiblend.tables import spreadsheet_safe
from epiblend_ensemble import ensemble
from support.cli import epiblend, snapshot
from support.hubs import (
    COLUMNS,
    LEVELS,
    ROUND,
    TestHub,
    model_task,
    optional,
    output,
    pmf,
    rows,
    sampled,
)


def values(hub, **options):
    return ensemble(hub, **options).forecasts.value.tolist()


def reasons(result):
    return dict(zip(result.left_out.model_id, result.left_out.reason, strict=True))


@pytest.fixture
def three(hub):
    for model_id, start in (("a-a", 10), ("b-b", 20), ("c-c", 60)):
        own = [start, start + 1, start + 2]
        hub.submit(model_id, rows(own) + rows(own, location="36"))
    return hub


def test_median_and_mean(three):
    assert values(three)[:3] == [20, 21, 22]
    assert values(three, method="mean")[:3] == [30, 31, 32]


def test_spellings_of_a_level_or_a_horizon_are_one_key(tmp_path):
    hub = TestHub(tmp_path, [model_task("cases", {"quantile": output([0.1, 0.15])})])
    hub.submit("a-a", rows([1, 10], ["0.100", "0.15"], horizon=1))
    frame = pd.DataFrame(rows([3, 20], [0.1, 0.15000000000000002], horizon=1), columns=COLUMNS)
    hub.submit(
        "b-b", frame.astype({"horizon": float, "output_type_id": "float32"}), suffix="parquet"
    )
    assert values(hub) == [2, 15]


def test_null_keys_and_namibia_survive(hub, tmp_path):
    for model_id in ("a-a", "b-b"):
        hub.submit(model_id, rows([1, 2, 3], target="peak", horizon=None, location="NA"))
    result = ensemble(hub, out=tmp_path / f"{ROUND}-a-a.csv").forecasts
    assert result.horizon.isna().all()
    assert result.location.tolist() == ["NA"] * 3
    assert validate(hub, [tmp_path / f"{ROUND}-a-a.csv"]).ok


def test_a_member_that_lacks_levels_is_left_out_of_that_task(hub):
    hub.submit("a-a", rows([1, 2, 3]) + rows([1, 2, 3], location="36"))
    hub.submit("b-b", rows([100], [0.5]) + rows([3, 4, 5], location="36"))
    result = ensemble(hub)
    assert result.forecasts.value.tolist() == [1, 2, 3, 2, 3, 4]
    assert result.left_out[["model_id", "locations"]].to_numpy().tolist() == [["b-b", ["06"]]]


@pytest.mark.parametrize(
    ("table", "phrases"),
    [
        (rows([0, 2, 3]) + rows([1]), ["rows 2, 5", "twice"]),
        (rows([4, 8, 7]), ["location 06", "8 at 0.5 to 7 at 0.75"]),
        (rows([1, 2, 3], location="6"), ["'6'", "Write '06'"]),
        (pmf([0.333] * 3), ["0.999"]),
        (
            [[*row[:3], "2024-12-07", *row[4:]] for row in rows([1, 2, 3])],
            [f"{ROUND} was expected"],
        ),
    ],
)
def test_a_faulty_member_stops_the_run_and_keeps_earlier_output(three, tmp_path, table, phrases):
    out = tmp_path / "out/ensemble.csv"
    epiblend("ensemble", three, "--out", out).ok()
    before = snapshot(out.parent)
    three.submit("d-d", table)
    epiblend("ensemble", three, "--out", out).refused(f"{ROUND}-d-d.csv", *phrases)
    assert snapshot(out.parent) == before
    epiblend("ensemble", three, "--out", out, "--exclude", "d-*").ok()


def test_two_files_of_one_model(three):
    three.submit("a-a", pd.DataFrame(rows([1, 2, 3]), columns=COLUMNS), suffix="parquet")
    with pytest.raises(InputError, match="same model and round"):
        ensemble(three)


def test_only_the_members_files_for_the_round_are_read(three):
    three.submit("a-a", rows([1, 2, 3]), "2024-11-23").write_text("garbage")
    three.submit("d-d", rows([1, 2, 3]), designated=False).write_text("garbage")
    three.write("target-data/time-series.csv", "garbage")
    assert reasons(ensemble(three, round=ROUND)) == {"d-d": "not a designated model"}


def test_designated_targets(three):
    three.write("model-metadata/c-c.yml", "designated_model: true\ndesignated_targets: [peak]\n")
    assert values(three)[:3] == [15, 16, 17]


def test_without_designations_baselines_and_hub_ensembles_are_out(hub):
    for model_id in ("a-a", "hub-baseline", "hub-ensemble"):
        hub.submit(model_id, rows([1, 2, 3]), designated=None)
    assert set(reasons(ensemble(hub))) == {"hub-baseline", "hub-ensemble"}


@pytest.mark.parametrize(
    ("text", "medians"),
    [
        ("model_id\na-a\nb-b\n", [16, 16]),
        ("Model;Designated\na-a;yes\nb-b;no\n", [11, 11]),
        (
            "model,target,location,included_in_ensemble\na-a,cases,6,TRUE\nc-c,cases,36,TRUE\n",
            [11, 61],
        ),
    ],
)
def test_member_lists(three, text, medians):
    assert values(three, members=three.write("members.csv", text))[1::3] == medians


@pytest.mark.parametrize(
    ("text", "phrases"),
    [
        ("model,skip\na-a,TRUE\nb-b,FALSE\n", ["'skip' is not understood"]),
        ("model,designated\na-a,TRUE\nb-b,perhaps\n", ["row 3"]),
        ("model,designated\na-a,TRUE\na-a,FALSE\n", ["rows 2 and 3"]),
        ("model,target\na-a,casse\n", ["row 2", "Choose from: cases"]),
        ("team\na-a\n", ["model_id"]),
    ],
)
def test_bad_member_lists(three, tmp_path, text, phrases):
    members = three.write("members.csv", text)
    epiblend("ensemble", three, "--members", members, "--out", tmp_path / "e.csv").refused(
        "members.csv", *phrases
    )


def test_weights_are_rescaled_over_those_present(three):
    three.submit("c-c", rows([60, 61, 62]))
    result = ensemble(three, method="mean", weights={"a-a": 1, "b-b": 3, "c-c": 4})
    assert result.forecasts.value.tolist()[::3] == [38.75, 17.5]
    assert result.weights.tasks.tolist() == [2, 2, 1]


def test_weights_by_location(three):
    text = "model_id,location,weight\na-a,6,1\nb-b,6,0\na-a,36,0\nb-b,36,1\n"
    assert values(three, members=["a-a", "b-b"], weights=three.write("w.csv", text))[::3] == [
        10,
        20,
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("model_id,weight\na-a,1\nb-b,1\n", "c-c has no weight"),
        ("model_id,weight\na-a,0\nb-b,0\nc-c,0\n", "all weights are zero"),
        ("model_id,weight\na-a,1\nb-b,-1\n", "row 3: the weight is -1"),
        ("model_id,output_type_id,weight\na-a,low,1\na-a,mid,2\n", "cannot differ between"),
    ],
)
def test_bad_weights(three, text, message):
    with pytest.raises(InputError, match=message):
        ensemble(three, weights=three.write("w.csv", text))


@pytest.mark.parametrize(
    ("integers", "expected"),
    [(None, [0.5, 1.5, 2.5]), ("nearest", [0, 2, 2]), ("outward", [0, 2, 3])],
)
def test_only_counts_are_rounded(tmp_path, integers, expected):
    quantiles = {"quantile": output(LEVELS)}
    hub = TestHub(
        tmp_path,
        [model_task("cases", quantiles), model_task("share", quantiles, units="proportion")],
    )
    hub.submit("a-a", rows([0.5, 1.5, 2.5]) + rows([0.1, 0.2, 0.6], target="share"))
    assert values(hub, integers=integers) == [*expected, 0.1, 0.2, 0.6]


def test_a_hub_that_demands_integers_gets_them(tmp_path):
    hub = TestHub(tmp_path, [model_task("cases", {"quantile": output(LEVELS, type="integer")})])
    hub.submit("a-a", rows([1, 2, 3]))
    hub.submit("b-b", rows([2, 3, 4]))
    assert values(hub) == [2, 2, 4]


def test_pooled_samples_stay_whole_under_new_ids(hub, tmp_path):
    for model_id, start, horizons in (("a-a", 10, (0, 1)), ("b-b", 20, (0, 1)), ("c-c", 30, (0,))):
        table = []
        for horizon in horizons:
            paths = [start + horizon / 10, start + 1 + horizon / 10]
            table += rows([1, 2, 3], horizon=horizon) + sampled(paths, ["1", "01"], horizon=horizon)
        hub.submit(model_id, table)
    result = ensemble(hub, method="linear-pool", out=tmp_path / f"{ROUND}-a-a.csv")
    paths = (
        result.forecasts.query("output_type == 'sample'").groupby("output_type_id").value.agg(tuple)
    )
    assert sorted(paths) == [(10, 10.1), (11, 11.1), (20, 20.1), (21, 21.1)]
    assert "span fewer tasks" in reasons(result)["c-c"]
    assert validate(hub, [tmp_path / f"{ROUND}-a-a.csv"]).ok


def test_a_range_writes_a_hub_with_its_record(three, tmp_path):
    three.submit("a-a", rows([1, 2, 3], round_id="2024-12-07"), "2024-12-07")
    out = tmp_path / "out"
    epiblend("ensemble", three, "--from", ROUND, "--to", "2024-12-31", "--out", out).ok()
    assert validate(out).ok
    record = json.loads((out / "run.json").read_text())
    assert (record["version"], [len(run["inputs"]) for run in record["runs"]]) == (1, [3, 1])


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        (["--round", "2024-12-01"], ["no such round", ROUND]),
        (["--target", "case"], ["Did you mean 'cases'", "trend, peak"]),
        (["--method", "mode"], ["linear-pool, mean, median"]),
        (["--members", "nowhere.csv"], ["nowhere.csv"]),
        (["--team", "../up"], ["team name"]),
    ],
)
def test_bad_arguments(three, tmp_path, options, phrases):
    epiblend("ensemble", three, "--out", tmp_path / "e.csv", *options).refused(*phrases)
    assert not (tmp_path / "e.csv").exists()


def test_no_such_hub(tmp_path):
    epiblend("ensemble", tmp_path / "nowhere", "--out", "e.csv").refused("no hub at")
    epiblend("ensemble", tmp_path, "--out", "e.csv").refused("is not a hub")


@given(
    st.lists(
        st.text(st.characters(codec="utf-8"), min_size=1), min_size=1, max_size=4, unique=True
    ),
    st.lists(st.floats(0, 1e300), min_size=3, max_size=3).map(sorted),
    st.sampled_from(["csv", "parquet"]),
)
def test_what_is_written_reads_back_equal(tmp_path_factory, locations, quantiles, file_format):
    task = model_task("cases", {"quantile": output(LEVELS)}, location=optional(locations))
    hub = TestHub(tmp_path_factory.mktemp("hub"), [task])
    table = [row for location in locations for row in rows(quantiles, location=location)]
    file = hub.submit("a-a", pd.DataFrame(table, columns=COLUMNS), suffix="parquet")
    first = open_hub(hub).read(ROUND)
    file.unlink()
    if file_format == "csv" and locations != list(map(spreadsheet_safe, locations)):
        with pytest.raises(InputError, match="formula"):
            open_hub(hub).encode(first, file_format)
        return
    file.with_suffix(f".{file_format}").write_bytes(open_hub(hub).encode(first, file_format))
    second = open_hub(hub).read(ROUND).to_frame()
    pd.testing.assert_frame_equal(second, first.to_frame(), check_exact=True)
    assert set(second.location) == set(locations)
    np.testing.assert_array_equal(second.value[:3], quantiles)


def test_a_v2_hub_with_listed_sample_ids_and_na_for_null(tmp_path):
    outputs = {"sample": {"output_type_id": {"required": [1, 2]}, "value": {"type": "double"}}}
    tasks = [
        model_task("cases", outputs),
        model_task("peak", outputs, False, horizon=optional(["NA"])),
    ]
    hub = TestHub(tmp_path / "hub", tasks)
    for model_id, start in (("a-a", 10), ("b-b", 20)):
        own = [start, start + 1], [1, 2]
        hub.submit(model_id, sampled(*own) + sampled(*own, target="peak", horizon=None))
    assert values(hub, method="linear-pool", out=tmp_path / f"{ROUND}-a-a.csv") == [10, 20] * 2
    assert validate(hub).ok
    assert validate(hub, tmp_path / f"{ROUND}-a-a.csv").ok
    hub.submit("a-a", sampled([1, 2], [1, 3]))
    assert {problem.check for problem in validate(hub).problems} == {"output_type_id", "required"}


def test_an_empty_cell_among_the_weights_stands_for_all(three):
    weights = three.write("w.csv", "model_id,location,weight\na-a,,1\nb-b,,0\nb-b,36,9\nc-c,,0\n")
    assert values(three, weights=weights)[::3] == [10, 20]
    epiblend("ensemble", three, "--weights", weights, "--out", weights).refused("overwritten")


@pytest.mark.parametrize(
    "path",
    [
        f"auxiliary-data/weekly-model-submissions/{ROUND}-models-submitted-to-hub.csv",
        f"ensemble-weights/Hub-ensemble/models-included-in-ensemble-{ROUND}.csv",
    ],
)
def test_a_round_takes_the_hubs_list_of_that_day(three, path, caplog):
    caplog.set_level("INFO")
    three.write(path, "model_id\na-a\nb-b\n")
    assert values(three)[0] == 15
    assert path in caplog.text
    assert values(three, members="metadata")[0] == 20


def test_an_ensemble_of_the_hubs_models_is_no_member_even_if_designated(three):
    three.write("model-metadata/c-c.yml", "designated_model: true\nensemble_of_hub_models: true\n")
    assert values(three)[0] == 15


@pytest.mark.parametrize(
    ("text", "medians"),
    [
        ("model,horizon\na-a,0\nb-b,1\nc-c,\n", [36, 41]),
        (f"model,reference_date\na-a,{ROUND}\nb-b,2024-12-07\n", [11, 11]),
        (f"model,round,note\na-a,2024-12-07,late\nb-b,{ROUND},\n", [21, 21]),
        ("model,horizon,included\na-a,,yes\na-a,1,no\nb-b,,yes\n", [16, 21]),
        ("model,output_type\na-a,quantile\nb-b,mean\n", [11, 11]),
        ("model,weight\na-a,1\nb-b,9\n", [21, 21]),
    ],
)
def test_every_column_of_a_member_list_is_honoured(hub, text, medians):
    for model_id, start in (("a-a", 10), ("b-b", 20), ("c-c", 60)):
        own = [start, start + 1, start + 2]
        hub.submit(model_id, rows(own) + rows(own, horizon=1))
    assert values(hub, members=hub.write("members.csv", text))[1::3] == medians
    with pytest.raises(InputError, match="'status' is not understood"):
        ensemble(hub, members=hub.write("members.csv", "model,status\na-a,withdrawn\n"))


def test_members_with_other_optional_ids_do_not_push_each_other_out(tmp_path):
    def some_optional(required, optional):
        return {"output_type_id": {"required": required, "optional": optional}, "value": {}}

    tasks = [
        model_task("cases", {"quantile": some_optional([0.5], [0.1, 0.25, 0.75, 0.9])}),
        model_task("trend", {"pmf": some_optional(["low"], ["mid", "high"])}),
    ]
    hub = TestHub(tmp_path, tasks)
    hub.submit("a-a", rows([1, 2, 3], [0.1, 0.5, 0.9]) + pmf([0.5, 0.5], ["low", "mid"]))
    hub.submit("b-b", rows([3, 4, 5]) + pmf([0.5, 0.5], ["low", "high"]))
    result = ensemble(hub)
    assert result.forecasts.value.tolist() == [3, 0.5, 0.25, 0.25]
    assert result.left_out.empty
