"""Two copies of one table, and the versions that they make."""

from datetime import date

import numpy as np

from epiblend import Registry
from epiblend.engine.planning.sources import open_source

FIRST = "date,location,cases\n2024-01-06,a,1\n2024-01-13,a,2\n"
SECOND = "date,location,cases\n2024-01-13,A,5\n2024-01-20,A,3\n2024-01-20,b,9\n"


def read(source, **options):
    return open_source(source, Registry(kinds=["source"]), options=options).observations


def assert_two_versions(signal):
    assert signal.versions.tolist() == [date(2024, 1, 17), date(2024, 1, 24)]
    assert signal.as_of(date(2024, 1, 23)).values.tolist() == [[1, 2]]
    assert signal.locations == ("a", "b")
    np.testing.assert_equal(signal.values, [[1, 5, 3], [np.nan, np.nan, 9]])
