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


def test_pins_our_departments_near_table_2_and_does_not_reproduce_it():
    for name, ours in sh.percentiles(sh.departments()).items():
        assert ours == pytest.approx(sh.PAPER_DEPARTMENTS[name], rel=0.05, abs=0.005)


@pytest.mark.parametrize(
    ("parts", "last", "rrse", "mape"),
    [(sh.provinces, "2020-07-15", 0.09, 0.14), (sh.departments, "2020-07-17", 0.06, 0.03)],
)
def test_pins_our_first_wave_fit_near_figure_1_and_does_not_reproduce_it(parts, last, rrse, mape):
    found = sh.first_wave(sh.nation(parts()), last)
    assert found["rrse"] == pytest.approx(rrse, abs=0.01)
    assert found["mape"] == pytest.approx(mape, abs=0.02)


def test_the_default_window_is_the_papers_on_the_day_that_it_closes():
    belgium = sh.nation(sh.provinces())
    known, _ = sh.between(belgium, "2020-03-15", "2020-04-22", 60)
    recent, peak = (sh.model("sh", window=window).fit(known) for window in ("recent", "peak"))
    np.testing.assert_array_equal(recent.point, peak.point)


def test_figure_2_sh_excels_round_the_first_peak_and_else_is_like_the_exponential():
    mase = sh.sweep("sciensano", every=2).pivot(index="last_day", columns="model", values="mase")
    peak = mase["2020-04-14":"2020-04-22"].median()
    assert peak["sh"] < 3  # what section 6.4 calls appreciably low
    assert peak["exponential"] > 3 * peak["sh"]
    assert mase["sh"].max() > 100
    assert np.log10(mase.median()).round().tolist() == [1, 1]


def test_figures_4_and_5_gamma_stays_near_8_percent_in_belgium_and_falls_in_france():
    belgium, france = (
        sh.sweep(source, start="2020-04-15", end="2020-05-13", every=14).query("model == 'sh'")
        for source in ("sciensano", "spf")
    )
    assert belgium["gamma"].mean().round(2) == 0.08
    assert france["gamma"].is_monotonic_decreasing
