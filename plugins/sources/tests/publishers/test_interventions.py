"""The layout that `interventions` reads, and its traps, on made-up rows."""

from datetime import date


def test_interventions_are_hidden_until_they_begin(read):
    text = """FIPS,stay at home,stay at home rollback
        0,730490,
        01000,730500,NA
        1001,730495,730600"""
    assert read("interventions", text).as_of(date(2001, 1, 10)).facts == {
        "stay_at_home": {"US": date(2001, 1, 5), "01001": date(2001, 1, 10)}
    }
