"""Tables to plant a fault in, and what `validate` then finds."""

from datetime import date

import pandas as pd

from epiblend.hub import validate
from support.hubs import (
    COLUMNS,
    rows,
)

Q = rows([1, 2, 3])
PEAK = rows([1, 2, 3], target="peak", horizon=None)


def changed(table, column, value, at=slice(None)):
    table = [list(row) for row in table]
    for row in table[at]:
        row[COLUMNS.index(column)] = value
    return table


def only_problem(hub, *files, **options):
    problems = validate(hub, files, **options).problems
    assert len(problems) == 1, "\n".join(map(str, problems))
    return problems[0]


def typed(table):
    frame = pd.DataFrame(table, columns=COLUMNS).astype({"output_type_id": str, "value": float})
    for name in ("reference_date", "target_end_date"):
        frame[name] = frame[name].map(date.fromisoformat)
    return frame


def warned(hub, *files):
    outcome = validate(hub, files)
    assert outcome.ok, str(outcome)
    return [warning.check for warning in outcome.warnings]
