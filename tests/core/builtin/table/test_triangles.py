"""Reporting triangles by delay."""

from datetime import timedelta

import numpy as np
import pytest

from epiblend.builtin.table.source import TableSource
from support.tables import NAN, WEEKS, assert_values

VINTAGES = [[70, NAN, NAN], [90, 60, NAN], [100, 65, 50]]


@pytest.mark.parametrize(
    "header", ["value_0w,value_1w,value_2w", "d0w,d1w,d2w", "0,1,2", "Delay 0,Delay 1,Delay 2"]
)
@pytest.mark.parametrize("rows", ["70,20,10;60,5,;50,,", "70,90,100;60,65,;50,,"])
def test_a_wide_triangle(read, header, rows):
    lines = [f"{day},{row}" for day, row in zip(WEEKS, rows.split(";"), strict=False)]
    signal = read(f"date,{header}", *lines, target="cases", release_lag=4)["cases"]
    np.testing.assert_equal(signal.vintages[:, 0], VINTAGES)
    assert signal.versions.tolist() == [day + timedelta(4) for day in WEEKS[:3]]


def test_zeros_in_place_of_future_reports_make_no_versions(read):
    lines = f"{WEEKS[0]},70,20,10", f"{WEEKS[1]},60,5,0", f"{WEEKS[2]},50,0,0"
    signal = read("date,delay_0,delay_1,delay_2", *lines)["flu"]
    np.testing.assert_equal(signal.vintages[:, 0], VINTAGES)


@pytest.mark.parametrize("days", [1, 7])
def test_a_column_of_delays(read, days):
    cells = (0, 0, 70), (0, 1, 20), (0, 2, 10), (1, 0, 60), (1, 1, 5), (2, 0, 50)
    signal = read("date,delay,n", *(f"{WEEKS[w]},{d * days},{n}" for w, d, n in cells))["n"]
    np.testing.assert_equal(signal.vintages[:, 0], VINTAGES)


def test_an_open_ended_delay_is_seen_by_no_earlier_version(read):
    lines = [f"{day},7,1" for day in WEEKS[:3]]
    signal = read("date,delay_0,delay_1+", *lines, f"{WEEKS[3]},7,")["flu"]
    assert_values(signal.as_of(WEEKS[2]), {"all": [7, 7, 7]})
    assert_values(signal, {"all": [8, 8, 8, 7]})


def test_numbered_locations_are_no_delays(read):
    lines = [f"{day},3,2,1" for day in WEEKS[:3]]
    assert read("date,0,1,2", *lines)["flu"].locations == ("0", "1", "2")


def test_the_sari_triangle_gives_the_published_versions(data):
    source = TableSource(by=("age_group",), target="cases", release_lag=4)
    wide, long = (
        source.read(str(data / f"delays/sari-{form}.csv"))["cases"]
        for form in ("triangle", "versions")
    )
    assert wide.versions.tolist() == long.versions.tolist()
    for day in wide.versions.tolist():
        recent = wide.as_of(day).dates[-11:]
        np.testing.assert_equal(*(s.as_of(day).at(s.locations, recent) for s in (wide, long)))
