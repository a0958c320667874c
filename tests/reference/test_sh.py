import numpy as np
import pytest

from reproductions import sh

pytestmark = pytest.mark.usefixtures("data")


def test_belgium_after_the_peak():
    found = sh.after_peak(sh.nation(sh.provinces()))
    assert (found["first_day"], found["last_day"]) == ("2020-04-01", "2020-04-22")
    assert found["mase"] == pytest.approx(0.70, abs=0.01)
    assert found["mape"] < 0.04


def test_france_after_the_peak():
    assert sh.after_peak(sh.nation(sh.departments()))["mase"] == pytest.approx(14.07, abs=0.01)


def test_table_1_provinces():
    for name, ours in sh.percentiles(sh.provinces()).items():
        paper = sh.PAPER_PROVINCES[name]
        assert ours[:-1] == pytest.approx(paper[:-1], abs=0.01)
        assert ours[-1] <= paper[-1]


def test_table_2_departments():
    for name, ours in sh.percentiles(sh.departments()).items():
        assert ours == pytest.approx(sh.PAPER_DEPARTMENTS[name], rel=0.05, abs=0.005)


@pytest.mark.parametrize(
    ("parts", "last", "rrse", "mape"),
    [(sh.provinces, "2020-07-15", 0.09, 0.14), (sh.departments, "2020-07-17", 0.06, 0.03)],
)
def test_four_estimands_fit_the_first_wave(parts, last, rrse, mape):
    found = sh.first_wave(sh.nation(parts()), last)
    assert found["rrse"] == pytest.approx(rrse, abs=0.01)
    assert found["mape"] == pytest.approx(mape, abs=0.02)


def test_the_default_window_is_the_papers_on_the_day_that_it_closes():
    belgium = sh.nation(sh.provinces())
    known, _ = sh.between(belgium, "2020-03-15", "2020-04-22", 60)
    recent, peak = (sh.model("sh", window=window).fit(known) for window in ("recent", "peak"))
    np.testing.assert_array_equal(recent.point, peak.point)
