"""Versions from dated downloads."""

from datetime import date

import numpy as np
import pytest

from epiblend import InputError
from support.copies import FIRST, SECOND, assert_two_versions, read


@pytest.fixture
def downloads(tmp_path):
    (tmp_path / "z_2024-01-17.csv").write_text(FIRST)
    (tmp_path / "20240124-flu.csv").write_text(SECOND)
    return tmp_path


def test_each_download_is_a_version(downloads):
    assert_two_versions(read(f"snapshots:{downloads}/*.csv")["cases"])
    assert read(f"snapshots:{downloads}", where=["location=a"])["cases"].locations == ("a",)


def test_a_row_that_a_later_download_has_lost_is_withdrawn(downloads):
    (downloads / "2024-01-31.csv").write_text("date,location,cases\n2024-01-13,a,5\n2024-01-27,b,1")
    signal = read(f"snapshots:{downloads}")["cases"]
    np.testing.assert_equal(signal.values, [[1, 5, np.nan, np.nan], [np.nan, np.nan, 9, 1]])


def test_a_week_that_had_not_ended_is_left_out(downloads, caplog):
    (downloads / "20240124-flu.csv").write_text(f"{SECOND}2024-01-27,A,1")
    assert str(read(f"snapshots:{downloads}")["cases"].as_of(date.max).dates[-1]) == "2024-01-20"
    assert "had not ended" in caplog.text


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("latest.csv", SECOND, "latest.csv has no date in its name"),
        ("2024-01-24-b.csv", SECOND.replace(",9", ",8"), "differ on 'cases' for b on 2024-01-20"),
        ("2024-01-31.csv", "date,cases\n2024-01-21,1\n2024-01-28,1", "does not fit the weeks"),
        ("2024-01-31.csv", "date,cases\n2024-01-27,many", "2024-01-31.csv, row 2"),
    ],
)
def test_downloads_that_do_not_fit(downloads, name, text, cause):
    (downloads / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        read(f"snapshots:{downloads}")


def test_downloads_of_a_line_list_speak_for_their_quiet_weekend(tmp_path, caplog):
    days = [
        day for day in np.arange("2024-01-01", "2024-02-10", dtype="M8[D]") if np.is_busday(day)
    ]
    (tmp_path / "2024-02-11.csv").write_text("\n".join(["date", *map(str, days)]))
    weeks = read(f"snapshots:{tmp_path}", line_list=True)["cases"].as_of(date.max).weekly()
    assert (str(weeks.dates[-1]), weeks.values[0, -1]) == ("2024-02-10", 5)
    assert "incomplete" not in caplog.text
