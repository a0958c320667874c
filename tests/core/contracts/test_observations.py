"""Signals and the as-of cut."""

import pickle
from datetime import date

import numpy as np
import pytest

from epiblend import InputError, Observations, Panel, Signal
from epiblend.builtin.simulated import Simulated


def signal(dates, values=None, **fields):
    values = np.ones(len(dates)) if values is None else values
    return Signal.from_rows(
        "cases", locations=["a"] * len(dates), dates=dates, values=values, **fields
    )


def test_a_version_may_state_only_what_changed():
    dates = ["2025-01-04", "2024-12-28", "2025-01-04", "2025-01-11"]
    versions = ["2025-01-08", "2025-01-08", "2025-01-15", "2025-01-15"]
    cases = signal(dates, [100, 90, 150, 7], versions=versions)
    assert cases.values.tolist() == [[90, 150, 7]]
    assert cases.as_of(date(2025, 1, 14)).values.tolist() == [[90, 100]]
    assert cases.as_of(date(2025, 1, 7)).locations == ()


def test_the_cut_is_read_only_and_shares_no_memory_with_the_future():
    whole = Simulated().read()
    panel = Panel.from_observations(whole.as_of(date(2024, 6, 1)), "admissions", ahead=1)
    cut, full = panel.observations["admissions"], whole["admissions"]
    for name in ("values", "vintages", "dates", "versions"):
        assert not np.shares_memory(getattr(cut, name), getattr(full, name))
    sent = pickle.loads(pickle.dumps(panel))
    with pytest.raises(ValueError, match="read-only"):
        sent.history("place-1").values[0] = 1


def test_a_dated_fact_is_hidden_until_its_day():
    known = Observations(facts={"lockdown": {"a": date(2020, 3, 20), "b": date(2020, 4, 1)}})
    assert list(known.as_of(date(2020, 3, 31)).facts["lockdown"]) == ["a"]


@pytest.mark.parametrize(("kind", "expected"), [("incident", 42), ("cumulative", 9), ("census", 6)])
def test_only_whole_weeks_are_made_of_days(kind, expected):
    weekly = signal(np.datetime64("2025-01-02") + np.arange(13), np.arange(13), kind=kind).weekly()
    assert (str(weekly.dates[-1]), weekly.values[0, -1]) == ("2025-01-11", expected)
    assert np.isnan(weekly.values[0, 0]) == (kind != "cumulative")


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["2024-01-06", "2024-01-13", "20024-01-20"], "row 3.*150 years"),
        (["2024-01-06", "2024-01-13", "2024-01-21", "2024-01-27"], "row 3.*not a Saturday"),
        (["2024-01-15", "2024-02-15", "2024-03-15"], "daily or weekly"),
        (["2024-01-31", "2024-02-29", "2024-03-30"], "row 3.*start or end"),
        (["2024-01-06", "2024-01-13", "2024-01-20", "2024-01-21", "2024-01-22"], "row 4.*Saturday"),
        (["2024-01-06", "2024-01-13", "2024-01-06"], "rows 1 and 3"),
    ],
)
def test_impossible_dates(dates, message):
    with pytest.raises(InputError, match=message):
        signal(dates)


def test_simulated_data_is_seeded_and_revised_upwards():
    first, again, other = (Simulated(seed=seed).read()["admissions"] for seed in (1, 1, 2))
    assert np.array_equal(first.values, again.values)
    assert not np.array_equal(first.values, other.values)
    assert 0.85 < first.vintages[-5, :, -5].sum() / first.values[:, -5].sum() < 0.95
