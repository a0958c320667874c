"""The `table` source in a run."""

import pandas as pd
import pytest

from epiblend import Registry
from epiblend.engine import Study
from epiblend_ensemble import forecast
from support.tables import WEEKS


@pytest.mark.parametrize(
    ("early", "later", "options"),
    [
        (["{},north,4,1"], ["{},NORTH,4,1"], {}),
        (["{},6,4,1", "{},36,4,1"], ["{},06,4,1", "{},US,4,1"], {}),
        (["{},a,4,1"], ["{},a,4,none yet", "{},b,4,none yet"], {}),
        (["{},a,4,0.5"], ["{},a,4,7"], {}),
        (["{},a,4,1"], ["{},b,4,1"], {"table.absent": "zero"}),
        (["{},a,4,1"], ["{},b,4,1"], {"table.line_list": "true", "table.step": "week"}),
    ],
)
def test_rows_after_the_cut_change_nothing(write, early, later, options):
    # The last two weeks before the round have no rows.
    known = ["date,location,cases,prop"] + [row.format(day) for day in WEEKS[:10] for row in early]
    more = [row.format(day) for day in WEEKS[12:] for row in later]
    settings = {"round": WEEKS[12], "models": "baseline", "jobs": 0, "options": options}
    first, second = (forecast(write(*rows), "cases", **settings) for rows in (known, known + more))
    pd.testing.assert_frame_equal(first.forecasts, second.forecasts)
    assert first.runs == second.runs


def test_options_for_the_main_table_leave_a_further_one_alone(write):
    main = write("A title", "onset;ward;n", *(f"{day:%d/%m/%Y};a;1,5" for day in WEEKS))
    other = write("date,location,visits", *(f"{day},a,2.5" for day in WEEKS), name="other.csv")
    options = {"date_column": "onset", "location_column": "ward", "value_columns": "n"}
    options |= {"header_row": 2, "decimal": "comma", "kind": "census", "dated_by": "start"}
    registry = Registry(options={f"table.{name}": value for name, value in options.items()})
    found = Study(main, "n", registry, with_=[other]).observations
    assert (found["n"].kind, found["n"].values[0, 0]) == ("census", 1.5)
    visits = found["visits"]
    assert (visits.kind, visits.values[0, 0], visits.dates[0]) == ("incident", 2.5, WEEKS[0])
