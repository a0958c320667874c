"""The original COVID-19 Forecast Hub format."""

import pandas as pd
import pytest

from epiblend.hub import open_hub, validate
from epiblend_ensemble import ensemble, forecast, score
from support.hubs import read_submission

HEADER = "location,target,type,quantile,forecast_date,target_end_date,value\n"


def submit(hub, model_id, made, lines):
    folder = hub / "data-processed" / model_id
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"metadata-{model_id}.txt").write_text("team_model_designation: primary\n")
    (folder / f"{made}-{model_id}.csv").write_text(HEADER + "\n".join(lines))


def median(made, end, value, target="1 wk ahead inc death"):
    return [
        f"NA,{target},quantile,0.5,{made},{end},{value}",
        f"NA,{target},point,NA,{made},{end},0",
    ]


def test_a_round_holds_each_models_latest_file_since_tuesday(tmp_path):
    submit(tmp_path, "a-a", "2021-07-26", median("2021-07-26", "2021-07-31", 10))
    submit(tmp_path, "a-a", "2021-07-25", median("2021-07-25", "2021-07-31", 999))
    submit(tmp_path, "b-b", "2021-07-20", median("2021-07-20", "2021-07-31", 20))
    submit(tmp_path, "c-c", "2021-07-27", median("2021-07-27", "2021-08-07", 999))
    assert validate(tmp_path).ok
    ensemble(tmp_path, round="2021-07-26", out=tmp_path / "out/e.csv")
    assert (tmp_path / "out/e.csv").read_text().splitlines()[1:] == [
        "2021-07-26,1 wk ahead inc death,2021-07-31,NA,quantile,0.5,15",
        "2021-07-26,1 wk ahead inc death,2021-07-31,NA,point,NA,15",
    ]


@pytest.mark.parametrize(
    ("target", "says"),
    [("1 wk ahead inc death", "ends on 2021-08-07"), ("next week", "not of the form")],
)
def test_faulty_targets(tmp_path, target, says):
    submit(tmp_path, "a-a", "2021-07-27", median("2021-07-27", "2021-07-31", 1, target))
    [problem] = validate(tmp_path).problems
    assert (problem.rows, says in problem.cause) == ((2, 3), True)


def test_cumulative_deaths_are_forecast_from_daily_truth_and_scored(tmp_path):
    days = pd.date_range("2021-03-01", "2021-08-31")
    truth = pd.DataFrame({"date": days, "location": "NA", "value": range(0, 10 * len(days), 10)})
    (tmp_path / "hub/data-truth").mkdir(parents=True)
    truth.to_csv(tmp_path / "hub/data-truth/truth-Cumulative Deaths.csv", index=False)
    out = tmp_path / "out"
    forecast(tmp_path / "hub", "cum death", round="2021-07-26", models="baseline", jobs=0, out=out)
    assert validate(out).ok
    points = read_submission(next(out.glob("*/*-ensemble/*.csv"))).query("type == 'point'")
    assert points.target.tolist() == [f"{weeks} wk ahead cum death" for weeks in (1, 2, 3, 4)]
    assert points.value.tolist() == [1520, 1590, 1660, 1730]
    assert score(out, "cum death").wis.tolist() == [0, 0]


def test_truth_in_a_folder_per_publisher(tmp_path):
    for source, value in (("ECDC", 1), ("JHU", 2), ("NYT", 3)):
        file = tmp_path / f"data-truth/{source}/truth_{source}-Incident Deaths.csv"
        file.parent.mkdir(parents=True)
        days = "".join(f"ES,2021-03-0{day},{value}\n" for day in (1, 2, 3))
        file.write_text(f"location,date,value\n{days}")
    assert open_hub(tmp_path).observations.signals["inc death"].values.tolist() == [[2, 2, 2]]
    assert validate(tmp_path).ok
    next(tmp_path.glob("*/JHU/*")).write_text("location,date,value\nES,2021-03-01,many\n")
    assert [problem.check for problem in validate(tmp_path).problems] == ["unreadable"]


def test_a_later_publisher_carries_the_truth_on(tmp_path):
    def publish(source, dates, value):
        file = tmp_path / f"data-truth/{source}/truth_{source}-Incident Deaths.csv"
        file.parent.mkdir(parents=True, exist_ok=True)
        pd.DataFrame({"location": "ES", "date": dates, "value": value}).to_csv(file, index=False)

    publish("JHU", pd.date_range("2023-02-19", "2023-03-09"), 1)
    publish("ECDC", pd.date_range("2023-03-04", "2023-03-18", freq="7D"), 50)
    truth = open_hub(tmp_path).observations["inc death"]
    assert (str(truth.dates[0]), truth.values.tolist()) == ("2023-02-25", [[7, 7, 50, 50]])
    publish("ECDC", pd.date_range("2023-03-05", "2023-03-19", freq="7D"), 50)  # Sundays
    assert open_hub(tmp_path).observations["inc death"].values.tolist() == [[1] * 19]


def test_negative_horizons_are_read_and_combined(tmp_path):
    lines = median("2024-01-15", "2024-01-06", 10, "-1 wk ahead inc death")
    submit(tmp_path, "a-a", "2024-01-15", lines)
    assert validate(tmp_path).ok
    ensemble(tmp_path, out=tmp_path / "out/e.csv")
    assert "-1 wk ahead inc death,2024-01-06,NA,point" in (tmp_path / "out/e.csv").read_text()


def test_a_value_must_be_below_the_population(tmp_path):
    submit(tmp_path, "a-a", "2021-07-26", median("2021-07-26", "2021-07-31", 3000))
    (tmp_path / "locations.csv").write_text("location,population\nNA,2500\n")
    assert [(p.check, p.rows) for p in validate(tmp_path).problems] == [("population", (2,))]


def test_metadata_must_name_its_model(tmp_path):
    submit(tmp_path, "a-a", "2021-07-26", median("2021-07-26", "2021-07-31", 10))
    about = tmp_path / "data-processed/a-a/metadata-a-a.txt"
    about.write_text("model_abbr: a-b\n")
    for files in ([], [about]):
        assert [problem.check for problem in validate(tmp_path, files).problems] == [
            "metadata_name"
        ]


def test_locations_types_and_formats_that_the_hub_does_not_take(tmp_path):
    lines = median("2021-07-26", "2021-07-31", 10)
    submit(tmp_path, "a-a", "2021-07-26", [lines[0], lines[1].replace("point", "median")])
    (tmp_path / "data-processed/a-a/2021-07-19-a-a.xlsx").write_text("")
    (tmp_path / "locations.csv").write_text("location\nDE\n")
    checks = [problem.check for problem in validate(tmp_path).problems]
    assert checks == ["file_format", "task_value", "output_type"]


def test_a_fips_code_without_its_zero_and_a_date_that_is_not_the_files(tmp_path):
    lines = [line.replace("NA,1 wk", "1,1 wk") for line in median("2021-07-25", "2021-07-31", 1)]
    submit(tmp_path, "a-a", "2021-07-26", lines)
    assert [problem.remedy for problem in validate(tmp_path).problems] == [
        "Write 2021-07-26.",
        "Write '01'.",
    ]
