"""What holds for all readers, and for all treatments of falls and spikes."""

import contextlib
import itertools
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiblend import InputError
from epiblend_sources import epiblend_sources
from epiblend_sources.counts import is_spike
from epiblend_sources.publishers.nyt import Nyt

NAN = np.nan
START = date(2001, 1, 7)
TREATMENTS = list(
    itertools.product(["keep", "hold", "zero", "missing"], ["keep", "cap", "missing"])
)
SOURCES = [source() for source in epiblend_sources()]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("sources")


def read_counties(folder, totals, **options):
    """`totals` is [day][county]; None leaves the row out."""
    counties = ("Kent,Delaware,10001", "Sussex,Delaware,10005", "Unknown,Delaware,")
    rows = [
        f"{START + timedelta(day)},{county},{total},0"
        for day, counts in enumerate(totals)
        for county, total in zip(counties, counts, strict=False)
        if total is not None
    ]
    (path := folder / "counties.csv").write_text(
        "\n".join(["date,county,state,fips,cases,deaths", *rows])
    )
    return Nyt(**options).read(str(path))


@pytest.mark.parametrize(
    ("falls", "cases", "totals"),
    [
        ("keep", [10, -4, 3, 5], [20, 16, 19, 24]),
        ("hold", [10, 0, 0, 4], [20, 20, 20, 24]),
        ("zero", [10, 0, 3, 5], [20, 20, 23, 28]),
        ("missing", [10, NAN, 3, 5], [20, 16, 19, 24]),
    ],
)
def test_falls(folder, falls, cases, totals, caplog):
    observations = read_counties(folder, [[10], [20], [16], [19], [24]], falls=falls)
    np.testing.assert_array_equal(observations["cases"].values[0, 1:], cases)
    np.testing.assert_array_equal(observations["cumulative_cases"].values[0, 1:], totals)
    assert f"1 fall, up to -4 in 10001 on 2001-01-09 (nyt.falls={falls})" in caplog.text


@pytest.mark.parametrize(("spikes", "last"), [("keep", 900), ("cap", 10), ("missing", NAN)])
def test_spikes(folder, spikes, last, caplog):
    totals = np.cumsum([*[10] * 20, 900])[:, np.newaxis]
    cases = read_counties(folder, totals, spikes=spikes)["cases"].values[0]
    np.testing.assert_array_equal(cases[-2:], [10, last])
    assert "1 spike, up to +900" in caplog.text


def test_weekly_reporting_and_growth_are_no_spikes():
    weekly = np.tile([0, 0, 0, 0, 0, 0, 7000.0], 8)
    assert not is_spike(np.array([weekly, 1.4 ** np.arange(56)])).any()


def test_an_unfinished_week_is_no_week(folder):
    cases = read_counties(folder, [[day] for day in range(1, 20)])["cases"]
    for week_end, expected in ((date(2001, 1, 20), [NAN, 7]), (date(2001, 1, 21), [NAN, 7, 7])):
        np.testing.assert_array_equal(cases.weekly(week_end).values[0], expected)


@given(
    steps=st.lists(
        st.tuples(*[st.sampled_from([0, 1, 9, 12, -5, 700, None])] * 3), min_size=18, max_size=40
    ),
    cut=st.integers(1, 40),
    treatment=st.sampled_from(TREATMENTS),
    level=st.sampled_from(["county", "state"]),
)
def test_later_rows_change_nothing_earlier(folder, steps, cut, treatment, level):
    counts = np.array([(1, None, None), (1, None, None), *steps], float)
    totals = np.where(np.isnan(counts), None, np.nancumsum(counts, axis=0))
    options = {"falls": treatment[0], "spikes": treatment[1], "level": level}
    day = START + timedelta(cut)
    whole = read_counties(folder, totals, **options).as_of(day)
    early = read_counties(folder, totals[: cut + 1], **options).as_of(day)
    assert list(whole.signals) == list(early.signals)
    for name, signal in whole.signals.items():
        assert signal.locations == early[name].locations
        np.testing.assert_array_equal(signal.values, early[name].values)


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.name)
@given(place=st.floats(0, 1), length=st.integers(0, 9), noise=st.text(',;"\n-.09xé', max_size=3))
def test_a_damaged_file_is_read_or_refused(folder, source, place, length, noise):
    path = Path(source.write_example(folder))
    text = "\n".join(path.read_text(encoding="utf-8").splitlines()[:6])
    at = int(place * len(text))
    path.write_text(text[:at] + noise + text[at + length :], encoding="utf-8")
    with contextlib.suppress(InputError):
        observations = source.read(str(path))
        assert observations.signals or observations.facts


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.name)
def test_a_reader_takes_its_own_layout_and_no_other(folder, source):
    for other in SOURCES:
        path = other.write_example(folder)
        if other is source:
            assert source.read(path).facts
        else:
            with pytest.raises(InputError, match=Path(path).name):
                source.read(path)
