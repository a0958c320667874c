"""The rules for `target-data/`, each with a planted fault."""

import json
from datetime import date

import pandas as pd
import pytest

from epiblend.hub import validate
from support.cli import epiblend
from support.hubs import ROUND

SERIES = "target_end_date,target,location,observation"
ORACLE = "target_end_date,target,location,output_type,output_type_id,oracle_value"
SEEN = f"{ROUND},cases,06,5"
PMF = [
    f"{ROUND},trend,06,pmf,{label},{value}"
    for label, value in zip(("low", "mid", "high"), "010", strict=True)
]


def checks(hub, *files, **options):
    return [problem.check for problem in validate(hub, files, **options).problems]


def write(hub, name, *lines):
    return hub.write(f"target-data/{name}", "\n".join([*lines, ""]))


@pytest.mark.parametrize(
    ("lines", "found"),
    [
        ([SERIES, SEEN, f"{ROUND},cases,NA,NA"], []),
        ([f"{SERIES},as_of", f"{SEEN},2024-12-01", f"{SEEN},2024-12-08"], []),
        ([f"{SERIES},reference_date", f"{SEEN},{ROUND}", f"{SEEN},2024-12-07"], []),
        (["date,target,location,observation", "1999-01-01,cases,06,5"], []),
        ([SERIES, SEEN, SEEN], ["duplicate"]),
        ([f"{SERIES},output_type", f"{SEEN},mean"], ["columns"]),
        ([SERIES.replace("observation", "count"), SEEN], ["columns"]),
        (["as_of,target,location,observation", SEEN], ["column_type"]),
        ([f"{SERIES},as_of", f"{SEEN},today"], ["column_type"]),
        ([SERIES, f"{ROUND},cases,06,many"], ["column_type"]),
        ([SERIES, f"{ROUND},cases,6,5"], ["task_value"]),
        ([SERIES, f"{ROUND},trend,06,5"], ["series_target"]),
        ([SERIES, "1999-01-02,cases,06,5"], ["series_date"]),
    ],
)
def test_series(hub, lines, found):
    assert checks(hub, write(hub, "time-series.csv", *lines)) == found


@pytest.mark.parametrize(
    ("lines", "found"),
    [
        ([ORACLE, *PMF, f"{ROUND},cases,06,quantile,NA,5", "NA,peak,06,quantile,NA,9"], []),
        (["target_end_date,target,location,oracle_value", SEEN], []),
        (["target_end_date,target,location,oracle_value", f"{ROUND},trend,06,1"], ["columns"]),
        ([f"{ORACLE},note", f"{ROUND},cases,06,mean,NA,5,x"], ["columns"]),
        (
            [f"{ORACLE},as_of", *(f"{ROUND},cases,06,mean,NA,5,2025-01-0{day}" for day in (1, 2))],
            ["duplicate"],
        ),
        ([ORACLE, f"{ROUND},cases,06,quantile,0.5,5"], ["oracle_id"]),
        ([ORACLE, *PMF[:2]], ["oracle_id"]),
        ([ORACLE, *PMF[:2], PMF[2][:-1] + "1"], ["oracle_value"]),
        ([ORACLE, f"{ROUND},peak,06,quantile,NA,9"], ["task"]),
        ([ORACLE, f"{ROUND},trend,06,mean,NA,9"], ["task"]),
        ([ORACLE, "1999-01-02,cases,06,mean,NA,5"], ["task_value"]),
    ],
)
def test_oracle(hub, lines, found):
    assert checks(hub, write(hub, "oracle-output.csv", *lines)) == found


def test_extra_dates_fail_only_a_named_series(hub):
    file = write(hub, "time-series.csv", SERIES, "1999-01-02,cases,06,5")
    epiblend("validate", hub, file, "--allow-extra-dates").ok()
    assert "warning: [series_date]" in epiblend("validate", hub).ok().out


def test_the_columns_that_the_config_states(hub):
    series = {"versioned": True, "non_task_id_schema": {"rate": "double"}}
    unit = {"date_col": "target_end_date", "observable_unit": ["target", "location"]}
    hub.write("hub-config/target-data.json", json.dumps(unit | {"time-series": series}))
    write(hub, "time-series.csv", SERIES, SEEN)
    assert "missing: 'rate', 'as_of'" in validate(hub).problems[0].cause
    write(hub, "time-series.csv", f"{SERIES},as_of,rate", f"{SEEN},{ROUND},1", f"{SEEN},{ROUND},x")
    assert sorted(checks(hub)) == ["column_type", "duplicate"]


def partition(hub, path, **columns):
    file = hub.write(f"target-data/time-series/{path}", "")
    row = {"target_end_date": [date.fromisoformat(ROUND)], "location": "06", "observation": 5}
    pd.DataFrame(row | columns).to_parquet(file)
    return file


def test_a_folder_is_one_dataset(hub):
    first = partition(hub, "target=c%61ses/a.parquet")
    assert checks(hub, "target-data/time-series") == []
    second = partition(hub, "target=cases/b.parquet")
    assert (checks(hub, first), checks(hub, "target-data")) == ([], ["duplicate"] * 2)
    second.unlink()
    assert checks(hub, partition(hub, "target=cases/b.parquet", location=36)) == ["column_type"]
    assert set(checks(hub, write(hub, "time-series/target=cases/c.csv", SERIES, SEEN))) == {
        "dataset",
        "file_format",
    }


def test_an_older_hubs_plain_table_is_listed_as_unchecked(hub):
    file = write(hub, "admissions.csv", "date,value", f"{ROUND},5")
    assert validate(hub).ignored == validate(hub, [file]).ignored == [str(file)]
