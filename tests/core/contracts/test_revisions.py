"""The allowance for revisions, as models get it from `nowcast`."""

import pickle
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from epiblend import Observations, Panel, Registry, Signal

END = date(2025, 1, 4)


def published(final, shares, step="week", **about):
    """A signal whose reports of age 0, 1, ... held these shares of the final values."""
    final = np.atleast_2d(np.array(final, float))
    places, length = final.shape
    dates = np.datetime64(END) - (7 if step == "week" else 1) * np.arange(length)[::-1]
    shares = np.pad(np.array(shares, float, ndmin=2), [(0, 0), (0, 1)], constant_values=1)
    age = np.arange(length)[:, np.newaxis] - np.arange(length)
    known = shares[:, np.clip(age, 0, shares.shape[1] - 1)].transpose(1, 0, 2)
    vintages = np.where(age[:, np.newaxis] >= 0, final * known, np.nan)
    return Signal(
        name="cases",
        step=step,
        locations=tuple(f"{number:02}" for number in range(places)),
        dates=dates,
        values=vintages[-1],
        versions=dates + 4,
        vintages=vintages,
        **{"kind": "incident"} | about,
    )


def panel_of(signal, **options):
    return Panel.from_observations(Observations([signal]), "cases", ahead=4, **options)


def test_reports_that_were_always_short_are_completed():
    values, doubt = panel_of(published(np.full((20, 30), 1000), [0.8, 0.95])).nowcast()
    np.testing.assert_allclose(values, 1000, rtol=0.005)
    assert doubt.max() < 0.02


def test_reports_that_were_always_too_high_are_lowered():
    values, _ = panel_of(published(np.full((20, 30), 1000), [1.25])).nowcast()
    np.testing.assert_allclose(values, 1000, rtol=0.005)


def test_a_location_is_drawn_towards_the_others_but_keeps_its_habit():
    panel = panel_of(published(np.full((10, 30), 1000), [[0.6]] + [[1.0]] * 9))
    slow, prompt = panel.nowcast()[0][:2, -1]
    assert 800 < slow < 1000 < prompt < 1030


def test_one_faulty_version_adds_doubt_but_no_correction():
    signal = published(np.full((5, 30), 1000), [1.0])
    vintages = signal.vintages.copy()
    vintages[-2, :, -2] = 9000
    values, doubt = panel_of(replace(signal, vintages=vintages)).nowcast()
    np.testing.assert_array_equal(values, 1000)
    assert (doubt[:, -1] > 0.05).all()


@pytest.mark.parametrize(
    "signal",
    [
        replace(published([5, 7, 9], [0.5]), versions=[], vintages=None),
        published([5, 7, 9], [0.5], kind="cumulative"),
        published([5], [0.5]),
        published([0, 0, 0], [0.5]),
    ],
    ids=["no versions", "cumulative", "one version", "zeros"],
)
def test_without_evidence_the_values_stand(signal):
    values, doubt = panel_of(signal).nowcast()
    np.testing.assert_array_equal(values, signal.values)
    assert not doubt.any()


def test_later_versions_change_nothing():
    signal = published(np.full((3, 30), 1000), [0.8])
    vintages = signal.vintages.copy()
    vintages[20:] *= 3
    day = signal.versions[19].item()
    altered = replace(signal, values=vintages[-1], vintages=vintages)
    np.testing.assert_array_equal(
        panel_of(signal.as_of(day)).nowcast(), panel_of(altered.as_of(day)).nowcast()
    )


def test_a_proportion_is_corrected_like_a_count_and_stays_under_its_maximum():
    final = np.full((20, 30), 0.002)
    final[0, -1] = 1.2
    values, _ = panel_of(published(final, [0.8], kind="rate", maximum=1)).nowcast()
    assert values[0, -1] == 1
    np.testing.assert_allclose(values[1:], 0.002, rtol=0.01)


def test_gaps_and_negative_values_are_no_obstacle():
    final = np.full((20, 30), 0.5)
    final[:, -4], final[:, -6] = np.nan, -0.1
    values, _ = panel_of(published(final, [0.8], kind="rate")).nowcast()
    np.testing.assert_allclose(values[:, -5:], 0.5, rtol=0.01)


def test_days_are_corrected_by_day_and_by_week():
    signal = published(np.full((20, 140), 1000), [0.6, 0.8, 0.9], step="day")
    np.testing.assert_allclose(panel_of(signal).nowcast()[0], 1000, rtol=0.01)
    weekly = panel_of(signal, step="week", week_end=END)
    assert (weekly.values[:, -1] == 6300).all()
    np.testing.assert_allclose(weekly.nowcast()[0], 7000, rtol=0.01)


def test_a_history_gets_its_own_locations_allowance_also_in_a_worker():
    panel = panel_of(published(np.full((3, 30), 1000), [[0.6], [0.9], [1.0]]))
    history = pickle.loads(pickle.dumps(panel.history("01")))
    np.testing.assert_array_equal(history.nowcast(), np.array(panel.nowcast())[:, 1])
    np.testing.assert_array_equal(history.earlier(6).nowcast()[0], history.values[:-6])


@pytest.mark.parametrize("name", ["trend", "seasonal"])
def test_built_in_models_do_not_take_a_short_report_for_a_fall(name):
    history = panel_of(published(np.full((20, 80), 1000), [0.8])).history("00")
    np.testing.assert_allclose(Registry().get("model", name).fit(history).point, 1000, rtol=0.01)
