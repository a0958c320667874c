"""The whole job on frames, with no folder."""

import inspect
import re
from contextlib import suppress
from datetime import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from epiblend import Fit, InputError, Model
from epiblend.builtin import Trend
from epiblend.hub import open_hub
from epiblend_ensemble import backtest, ensemble, forecast, report, score
from support import ROOT
from support.cli import epiblend
from support.hubs import COLUMNS, ROUND, pmf, read_submission, rows, sampled, weekly_table

TABLE = weekly_table(["06", "36"])
QUICK = {"models": "baseline", "jobs": 0}


@pytest.fixture(scope="module")
def result():
    models = {"stiff": Trend(damping=0.1), "loose": Trend(damping=0.9), "flat": "baseline"}
    return backtest(TABLE, start="2024-03-02", end="2024-03-16", models=models, jobs=0)


def frame(**tables):
    parts = (
        pd.DataFrame(own, columns=COLUMNS).assign(model_id=name) for name, own in tables.items()
    )
    return pd.concat(parts)


def test_settings_are_compared_under_names_of_their_own(result):
    board = result.leaderboard.set_index("model_id")
    assert board.wis.nunique() == 4
    assert board.relative_wis["epiblend-flat"] == 1
    assert result.runs[0]["components"]["loose"]["options"]["damping"] == 0.9
    with pytest.raises(InputError, match="Two different models are called 'trend'"):
        forecast(TABLE, models=[Trend(damping=0.1), Trend(damping=0.9)], jobs=0)


def test_names_and_levels_from_epiblend_toml(table, tmp_path):
    (tmp_path / "own.toml").write_text(
        'levels = [0.1, 0.5, 0.9]\n[forecast.model]\nstiff = "trend"\nusual = "trend"\n'
        "[forecast.set]\nstiff.damping = 0\n"
    )
    options = (
        "--config",
        tmp_path / "own.toml",
        "--jobs",
        0,
        "--no-report",
        "--out",
        tmp_path / "out",
    )
    epiblend("forecast", table, *options).ok()
    stiff, usual = (
        read_submission(next(tmp_path.glob(f"out/*/*-{name}/*.csv"))) for name in ("stiff", "usual")
    )
    assert set(stiff.output_type_id) == {"0.1", "0.5", "0.9"}
    assert [
        own.query("output_type_id == '0.5'").value.round(6).nunique() for own in (stiff, usual)
    ] == [2, 8]


def test_a_frame_and_a_result_give_the_same_numbers(result):
    keys = ["reference_date", "location", "horizon", "output_type_id"]
    own = result.quantiles.query("model_id == 'epiblend-ensemble'").sort_values(keys)
    for given in (result, result.forecasts, result.quantiles):
        assert ensemble(given).quantiles.sort_values(keys).value.tolist() == own.value.tolist()
    table = score(result.quantiles, observed=TABLE, by="horizon", baseline="epiblend-flat")
    pd.testing.assert_frame_equal(table, score(result, by="horizon"))
    pooled = ensemble(result.forecasts, observed=TABLE, method="trained")
    assert score(pooled).n.tolist() == [24]


def test_a_result_shows_and_plots_itself(result):
    assert "3, 2024-03-02 to 2024-03-16 (retrospective)" in repr(result)
    assert "relative_wis" in result._repr_html_()
    stiff = result.quantiles.query("model_id == 'epiblend-stiff' and output_type_id == 0.5")
    expected = stiff.query("location == '06'").value.tail(4)
    assert result.plot(location=6, model="stiff").data[-1].y == pytest.approx(tuple(expected))
    assert "epiblend-loose" in report(result).html()
    assert "epiblend-loose" in report(result.forecasts, observed=TABLE).html()


def test_frames_get_the_checks_of_a_hub_with_their_own_row_numbers():
    with pytest.raises(InputError, match=r"rows 5, 6.*8 at 0.5 to 7 at 0.75"):
        ensemble(frame(a=rows([1, 2, 3]), b=rows([4, 8, 7])))
    lacking = ensemble(frame(a=rows([1, 2, 3]), b=rows([100], [0.5])))
    assert (lacking.forecasts.value.tolist(), lacking.left_out.model_id.tolist()) == (
        [1, 2, 3],
        ["b"],
    )
    spelt = frame(a=rows([1, 10], ["0.100", "0.15"]), b=rows([3, 20], [0.1, 0.15000000000000002]))
    assert ensemble(spelt).forecasts.value.tolist() == [2, 15]


def test_any_task_columns_will_do():
    table = pd.DataFrame({"model_id": list("aabb"), "ward": list("xyxy"), "value": [1, 2, 3, 6]})
    made = ensemble(table.assign(output_type="mean", output_type_id=None)).forecasts
    assert made[["ward", "value"]].to_numpy().tolist() == [["x", 2], ["y", 4]]


def test_outcomes_in_the_oracles_columns_and_categories_in_their_order():
    forecasts = frame(a=pmf([0.3, 0.5, 0.2], ["mid", "high", "low"]))
    oracle = pd.DataFrame(
        {"location": ["06"], "output_type": "pmf", "output_type_id": "low", "oracle_value": 1}
    )
    assert "rps" not in score(forecasts, observed=oracle)
    ordered = pd.CategoricalDtype(["low", "mid", "high"], ordered=True)
    table = score(forecasts.astype({"output_type_id": ordered}), observed=oracle)
    assert table.rps.tolist() == pytest.approx([0.89])
    in_polars = pl.DataFrame(forecasts).cast({"output_type_id": pl.Enum(["low", "mid", "high"])})
    assert score(in_polars, observed=pl.DataFrame(oracle)).rps.tolist() == pytest.approx([0.89])
    coded = pl.DataFrame(oracle).cast({"output_type_id": pl.Categorical})
    assert score(in_polars, observed=coded).rps.tolist() == pytest.approx([0.89])


@pytest.mark.parametrize("library", [pl.DataFrame, pl.LazyFrame, pa.table])
def test_frames_of_other_libraries_work_wherever_those_of_pandas_do(result, library):
    def results(as_frame):
        rows, table = as_frame(result.forecasts), as_frame(TABLE)
        listed = as_frame(pd.DataFrame({"model_id": ["epiblend-flat", "epiblend-stiff"]}))
        weights = pd.DataFrame({"model_id": ["epiblend-flat", "epiblend-stiff"], "weight": [1, 3]})
        visits = as_frame(TABLE.rename(columns={"cases": "visits"}))
        yield forecast(table, with_=visits, **QUICK).forecasts
        yield ensemble(rows, members=listed, weights=as_frame(weights), method="mean").forecasts
        yield score(rows, observed=table, leave_out=as_frame(pd.DataFrame({"location": ["06"]})))

    for found, expected in zip(results(library), results(pd.DataFrame), strict=True):
        pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize(
    ("row", "left"),
    [
        ({"state": "6", "date": "2024-03-09"}, 22),
        ({"location": "06", "forecast_date": "09.03.2024", "reason": "backlog"}, 20),
        ({"location": "06", "epiweek": 202410}, 22),
        ({"location": "06", "mmwr_year": 2024, "mmwr_week": 10}, 22),
    ],
)
def test_what_is_left_out_may_name_its_columns_as_any_table_does(result, row, left, caplog):
    assert set(score(result, leave_out=pd.DataFrame([row])).n) == {left}
    assert "no task column" not in caplog.text
    score(result, leave_out=pd.DataFrame([row | {"ward": "east"}]))
    assert "'ward' is no task column" in caplog.text


def test_loose_files_on_the_command_line(tmp_path):
    for name, start in (("a-a", 1), ("b-b", 3)):
        table = rows([start, start + 1, start + 2]) + sampled([start, start])
        pd.DataFrame(table, columns=COLUMNS).to_csv(tmp_path / f"{ROUND}-{name}.csv", index=False)
    files = sorted(tmp_path.glob("*.csv"))
    (tmp_path / "seen.csv").write_text(f"date,location,value\n{ROUND},6,2\n")
    epiblend("ensemble", *files, "--out", tmp_path / "e.csv").ok()
    assert read_submission(tmp_path / "e.csv").value.tolist() == [2, 3, 4]
    scores = epiblend("score", *files, "--observed", tmp_path / "seen.csv", "--format", "csv").ok()
    assert scores.out.splitlines()[1].startswith("a-a,1,0.333")
    epiblend("score", *files).refused("--observed")
    epiblend("ensemble", *files, "--out", files[0]).refused("overwritten")


def test_other_outcomes_for_a_hub(hub):
    hub.observe([(ROUND, "06", 1)])
    hub.submit("a-a", rows([5, 5, 5]))
    opened = open_hub(hub)
    observed = pd.DataFrame({"date": [ROUND], "location": 6, "cases": 3})
    assert [score(opened, "cases", observed=own).wis[0] for own in (observed, None)] == [2, 4]


@pytest.mark.parametrize(
    "day", [np.datetime64(ROUND), pd.Timestamp(ROUND), datetime(2024, 11, 30, 12), pd.Period(ROUND)]
)
def test_arrays_and_dates_of_any_type(day):
    options = {"locations": pd.Series([6]), "horizons": np.arange(2), "levels": np.array([0.5])}
    made = backtest(TABLE, start=day, end=day, **options, **QUICK).forecasts
    assert len(made) == len(forecast(TABLE, round=day, **options, **QUICK).forecasts) == 4


@pytest.mark.parametrize("wrong", [object(), -1.5, [[object()]]], ids=["object", "number", "lists"])
@pytest.mark.parametrize("function", [forecast, backtest, ensemble, score, report])
def test_every_wrong_argument_raises_an_input_error(function, wrong, hub):
    hub.observe([(ROUND, "06", 1)])
    hub.submit("a-a", rows([1, 2, 3]))
    good = {
        forecast: {"source": TABLE, **QUICK},
        backtest: {"source": TABLE, "start": ROUND, "end": ROUND, **QUICK},
        score: {"hub": hub, "target": "cases"},
    }.get(function, {"hub": hub})
    for name in [*inspect.signature(function).parameters, "misspelt"]:
        with suppress(InputError):
            function(**good | {name: wrong})
            pytest.fail(f"{name} was taken")


def test_keywords_show_in_help():
    assert {"models", "levels", "jobs"} <= inspect.signature(backtest).parameters.keys()


def test_a_plugins_own_exception_comes_through_for_debugging():
    class Broken(Model):
        name = "broken"

        def fit(self, history):
            return {}["missing"]

    with pytest.raises(KeyError) as caught:
        forecast(TABLE, models=Broken, jobs=0, strict=True)
    assert caught.traceback[-1].name == "fit"


def test_state_and_init_get_a_message_that_says_what_to_do():
    class Stateful(Model):
        name = "stateful"

        def fit(self, history):
            self.level = 1
            return Fit(point=np.ones(history.ahead))

    class Initialised(Stateful):
        def __init__(self, window=3):
            self.window = window

    class Demanding(Stateful):
        def __init__(self, window): ...

    for model, words in (
        (Stateful, "local variable"),
        (Initialised, "annotated attribute"),
        (Demanding, "annotated attribute"),
    ):
        with pytest.raises(InputError, match=words):
            forecast(TABLE, models=model, jobs=0)
    with pytest.raises(InputError, match="Did you mean 'damping'"):
        Trend(dampin=1)
    with pytest.raises(InputError, match=r"trend\.damping cannot be 5"):
        Trend(damping=5)


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for code in re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/notebook.md").read_text(), re.DOTALL
    ):
        exec(code, names)
    board = names["result"].leaderboard.set_index("model_id").relative_wis
    assert board["epiblend-regression"] < board["epiblend-flat"] == 1
    assert names["figure"].data[-1].name == "Ensemble median"
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize("spelling", ["%d.%m.%Y", "%m/%d/%Y", "%Y/%m/%d", "%d %b %Y"])
def test_a_loose_file_as_a_spreadsheet_saves_it(spelling, tmp_path):
    table = frame(a=rows([1, 2.5, 3]), b=rows([3, 4, 5]))
    saved = table.astype({"output_type_id": float})
    for name in ("reference_date", "target_end_date"):
        saved[name] = pd.to_datetime(saved[name]).dt.strftime(spelling)
    saved.columns = saved.columns.str.replace("_", " ").str.title()
    saved.to_csv(tmp_path / "saved.csv", sep=";", decimal=",", index=False)
    pd.testing.assert_frame_equal(
        ensemble(tmp_path / "saved.csv").forecasts, ensemble(table).forecasts
    )


def test_a_round_that_is_neither_a_date_nor_a_name_is_refused():
    table = frame(a=rows([1, 2, 3])).drop(columns="reference_date").assign(round="week 1/2")
    with pytest.raises(InputError, match="cannot name a round"):
        ensemble(table)
