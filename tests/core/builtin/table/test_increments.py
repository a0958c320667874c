"""Reports that add to earlier ones, and those that restate them."""

import numpy as np
import pytest

from epiblend import InputError
from support.tables import NAN, WEEKS, assert_values


def triangle(reports, version="report_date"):
    return [f"reference_date,{version},count"] + [
        f"{WEEKS[week]},{WEEKS[week + age]},{count}"
        for week in range(6)
        for age, count in enumerate(reports)
        if week + age < 6
    ]


@pytest.mark.parametrize("version", ["report_date", "as_of"])
@pytest.mark.parametrize("reports", [(700, 200, 100), (700, 900, 1000)])
def test_the_values_tell_increments_from_totals(read, reports, version):
    signal = read(*triangle(reports, version))["count"]
    assert_values(signal, {"all": [1000] * 4 + [900, 700]})
    assert_values(signal.as_of(WEEKS[1]), {"all": [900, 700]})


def test_reports_that_could_be_either_need_the_option(read):
    with pytest.raises(InputError, match=r"table\.increments=true"):
        read(*triangle((400, 300, 300)))
    assert read(*triangle((400, 300, 300)), increments=True)["count"].values[0, 0] == 1000
    assert read(*triangle((400, 300, 300)), increments=False)["count"].values[0, 0] == 300


def test_rising_reports_are_not_taken_for_totals_in_silence(read, caplog):
    read(*triangle((100, 200, 700)))
    assert "table.increments=true" in caplog.text


def test_one_faulty_release_makes_no_increments(read):
    rows = [f"{WEEKS[w]},{WEEKS[v]},{100 if v < 5 else 0}" for v in range(6) for w in range(v + 1)]
    assert read("date,as_of,cases", *rows)["cases"].values.sum() == 0


def test_a_date_without_a_report_so_far_is_zero(read, caplog):
    rows = [f"{WEEKS[a]},{WEEKS[b]},{n}" for a, b, n in ((0, 0, 5), (0, 1, -1), (2, 2, 3))]
    lines = "reference_date,report_date,count", *rows
    signal = read(*lines, increments=True, step="week")["count"]
    np.testing.assert_equal(signal.vintages[:, 0], [[5, NAN, NAN], [4, 0, NAN], [4, 0, 3]])
    assert "table.absent=missing" in caplog.text
    assert_values(read(*lines, increments=True, absent="missing")["count"], {"all": [4, NAN, 3]})


def test_repeated_increments_are_refused(read):
    with pytest.raises(InputError, match="two values"):
        read(*triangle((7, 2, 1)), f"{WEEKS[0]},{WEEKS[0]},7", increments=True)


def test_a_date_of_publication_beside_final_values_makes_no_versions(read):
    rows = [f"{day},{WEEKS[9]},5" for day in WEEKS[:3]]
    assert not len(read("date,report_date,cases", *rows)["cases"].versions)
