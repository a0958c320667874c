"""Numbered weeks."""

import pytest

from support.tables import column


@pytest.mark.parametrize(
    ("name", "cell", "options", "end", "warned"),
    [
        ("epiweek", "202553", {}, "2026-01-03", False),
        ("mmwr_week", "2026-W01", {}, "2026-01-10", False),
        ("iso_week", "2026-01", {}, "2026-01-04", False),
        ("week", "2026-W01", {}, "2026-01-04", True),
        ("week", "202601", {}, "2026-01-10", True),
        ("week", "202601", {"weeks": "iso"}, "2026-01-04", False),
    ],
)
def test_weeks(name, cell, options, end, warned, caplog):
    assert str(column([cell], name, **options).dates(name)[0]) == end
    assert ("--set table.weeks=" in caplog.text) == warned
