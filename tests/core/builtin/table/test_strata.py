"""`--where` and `--by`."""

import json

import pandas as pd
import pytest

from epiblend import InputError, Registry
from epiblend.engine import Study
from support.cli import epiblend
from support.tables import NAN, WEEKS, assert_values

AGES = ["date,location,Age,cases"] + [
    f"{day},{place},{age},{size + week % 3}"
    for week, day in enumerate(WEEKS)
    for place in ("north", "south")
    for age, size in (("0-4", 10), ("65+", 90), ("total", 100))
]


def test_two_values_for_one_key_name_what_tells_them_apart(read):
    with pytest.raises(
        InputError, match=r"'Age' \(0-4, 65\+, total\).*--where Age=total.*--by Age"
    ):
        read(*AGES)


@pytest.mark.parametrize(
    ("where", "by", "first"),
    [
        (["age=TOTAL"], [], {"north": 100, "south": 100}),
        (["age=0-4", "age=65+", "location=north"], ["age"], {"north|0-4": 10, "north|65+": 90}),
        (["age!=total", "location!=north"], ["age"], {"south|0-4": 10, "south|65+": 90}),
    ],
)
def test_where_keeps_rows_and_by_keeps_groups_apart(read, where, by, first):
    signal = read(*AGES, where=where, by=by)["cases"]
    assert dict(zip(signal.locations, signal.values[:, 0], strict=True)) == first
    assert signal.groups == ("Age",) * len(by)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"where": ["age=totl"]}, "Did you mean 'total'"),
        ({"where": ["age"]}, "Write COLUMN=VALUE"),
        ({"where": ["sex=f"]}, "no column 'sex'"),
        ({"by": ["date"]}, "Leave it out of --by"),
        ({"by": ["age"], "where": ["age=total"]}, "only one group"),
    ],
)
def test_strata_that_cannot_be_had(write, options, cause):
    with pytest.raises(InputError, match=cause):
        Study(write(*AGES), "cases", Registry(kinds=["source"]), source_options=options)


def test_spellings_of_one_group_are_one_group(read, caplog):
    rows = [f"{WEEKS[1]},Total.,2", f"{WEEKS[0]},total,1", f"{WEEKS[0]},,5"]
    signal = read("date,age,cases", *rows, by="age")["cases"]
    assert_values(signal, {"all|total": [1, 2], "all|unknown": [5, NAN]})
    assert "the group 'Total.' is read as 'total'" in caplog.text
    assert_values(read("date,age,cases", *rows, where="age=total")["cases"], {"all": [1, 2]})


def test_groups_are_a_task_column_through_scores(write, tmp_path):
    out, source = tmp_path / "out", write(*AGES)
    run = [
        "forecast",
        source,
        "--model",
        "baseline",
        "--jobs",
        0,
        "--round",
        WEEKS[20],
        "--out",
        out,
    ]
    epiblend(*run, "--by", "age").ok()
    rows = pd.read_csv(next(out.glob("model-output/*-ensemble/*.csv")))
    medians = rows[(rows.output_type_id == 0.5) & (rows.horizon == 0) & (rows.location == "north")]
    assert dict(zip(medians.Age, medians.value, strict=True)) == {
        "0-4": 11,
        "65+": 91,
        "total": 101,
    }
    epiblend("validate", out).ok()
    scores = json.loads(epiblend("score", out, "--by", "Age", "--format", "json").ok().out)
    assert {row["Age"] for row in scores} == {"0-4", "65+", "total"}
    epiblend(*run, "--where", "age=total").refused("another --by")
