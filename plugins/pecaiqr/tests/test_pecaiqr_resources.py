import numpy as np
import pandas as pd
import pytest

from epiblend import Decline, InputError
from epiblend_ensemble import forecast
from epiblend_pecaiqr.alignment import Alignment
from epiblend_pecaiqr.resources import hospital_resources
from support.cli import epiblend

DAYS = np.arange(100)
DATES = pd.date_range("2031-03-01", periods=100).strftime("%Y-%m-%d")
ROUND = DATES[60]


def deaths(day):
    return 200 * np.exp(-(((day - 40) / 20) ** 2))


def hospitals():
    columns = {"deaths": deaths(DAYS), "census": 20 * deaths(DAYS + 4), "icu": 5 * deaths(DAYS - 3)}
    return pd.DataFrame({"date": DATES, "location": "north", **columns})


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("resources") / "hub"
    models = ["gaussian_process"]
    forecast(hospitals(), "deaths", round=ROUND, models=models, out=folder, jobs=0, report=False)
    return folder


@pytest.mark.parametrize("lead", [-6, 0, 9])
def test_the_papers_line_is_recovered(lead):
    days = np.arange(-30, 110)  # a whole wave, since averages shorten at the record's ends
    found = Alignment.of(300 + 20 * deaths(days + lead), deaths(days), "whole")
    assert (found.lead, found.aligned) == (lead, True)
    assert (found.intercept, found.slope, found.r_squared) == pytest.approx((300, 20, 1), rel=0.01)
    np.testing.assert_allclose(
        found.convert(deaths(DAYS))[20:70], 300 + 20 * deaths(DAYS + lead)[20:70], rtol=0.04
    )


def test_the_recent_line_follows_a_change_in_the_ratio():
    found = Alignment.of(np.where(DAYS < 70, 20, 30) * deaths(DAYS), deaths(DAYS), "recent")
    assert (found.intercept, found.slope) == pytest.approx((0, 30))


def test_a_record_that_starts_after_the_peak_is_not_aligned():
    found = Alignment.of(np.where(DAYS > 50, deaths(DAYS), np.nan), deaths(DAYS), "whole")
    assert (found.lead, found.aligned) == (0, False)


@pytest.mark.parametrize("resource", [300 - deaths(DAYS), np.ones(100)])
def test_a_resource_that_does_not_follow_deaths_is_declined(resource):
    with pytest.raises(Decline, match="risen and fallen"):
        Alignment.of(resource, deaths(DAYS), "whole")


def test_the_command_converts_every_quantile(out, tmp_path):
    hospitals().to_csv(tmp_path / "beds.csv", index=False)
    ran = epiblend("resources", out, tmp_path / "beds.csv", "--out", tmp_path / "r.csv").ok()
    assert "'ventilators' has no daily data" in ran.err
    table = pd.read_csv(tmp_path / "r.csv").pivot_table(
        "value", ["target", "target_end_date"], "output_type_id"
    )
    assert (table.diff(axis=1).iloc[:, 1:] >= 0).all(axis=None)
    # The census leads, so its last four days would need deaths beyond the forecast.
    assert list(table.loc["census"].index) == list(DATES[60:70])
    assert list(table.loc["icu"].index) == list(DATES[60:74])
    np.testing.assert_allclose(table.loc["icu"][0.5][:3], hospitals().icu[60:63], rtol=0.15)
    assert table.loc["icu"][0.9].iloc[-1] > 1.2 * table.loc["icu"][0.1].iloc[-1]


def test_later_data_changes_nothing(out):
    changed = hospitals()
    changed.loc[60:, ["deaths", "census", "icu"]] *= 50
    pd.testing.assert_frame_equal(
        hospital_resources(out, changed), hospital_resources(out, hospitals()[:60])
    )


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (hospitals(), {"round": "2031-04-01"}, ROUND),
        (hospitals(), {"model_id": "nobody"}, "epiblend-ensemble"),
        (hospitals(), {"line": "curved"}, "recent"),
        (hospitals().assign(location="south"), {}, "lacks the location"),
        (hospitals()[:30], {}, "no report in the 14 days"),
        (hospitals().drop(columns=["census", "icu"]), {}, "'census' has no daily data"),
    ],
)
def test_bad_input_is_explained(out, table, options, message):
    with pytest.raises(InputError, match=message):
        hospital_resources(out, table, **options)


def test_a_hub_without_a_record_is_refused(hub):
    with pytest.raises(InputError, match="no forecast of daily deaths"):
        hospital_resources(hub.path, hospitals())
