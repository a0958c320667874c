"""Small tables of observations, and what is read from them."""

from datetime import date, timedelta

import numpy as np

from epiblend.builtin.table.source import TableSource

NAN = np.nan
WEEKS = [date(2024, 1, 6) + timedelta(weeks=week) for week in range(30)]


def assert_values(signal, expected):
    found = dict(zip(signal.locations, signal.values.tolist(), strict=True))
    np.testing.assert_equal(found, expected)


def column(cells, name="x", separator=";", **options):
    lines = [f'{row}{separator}"{cell}"' for row, cell in enumerate(cells)]
    return TableSource(**options).table("\n".join([f"id{separator}{name}", *lines]).encode())
