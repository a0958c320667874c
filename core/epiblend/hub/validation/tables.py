"""Rules for a submission's table that combining and scoring can do without."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa

from epiblend.errors import Problem, listing
from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.config.model_tasks import Round
from epiblend.hub.keys import describe
from epiblend.hub.reading.rows import Rows
from epiblend.hub.reading.sheets import Sheet
from epiblend.hub.reading.submission_file import Parsed
from epiblend.hub.validation.required import Given, gaps


def stored_type_problems(file: Parsed, config: HubConfig) -> Iterator[tuple[Problem, bool]]:
    """For formats that store types. With each comes whether the values are safe all the same."""
    for name, stored in file.stored_types.items():
        expected = "double" if name == "value" else config.types.get(name, "character")
        found = _hub_type(stored)
        if found in (expected, None) or (found, expected) == ("integer", "double"):
            continue
        harmless = found == "double" and (expected == "integer" or name == "output_type_id")
        cause = f"the column {name} is stored as {found}, and the hub's type is {expected}"
        remedy = "Cast it before writing" + (": the hubs' R checks insist." if harmless else ".")
        yield Problem(file.origin, "column_type", cause, remedy), harmless


def _hub_type(stored: pa.DataType) -> str | None:
    kind = stored.value_type if pa.types.is_dictionary(stored) else stored
    tests = {
        "character": lambda: str(kind) in ("string", "large_string", "string_view"),
        "integer": lambda: pa.types.is_integer(kind),
        "double": lambda: pa.types.is_floating(kind),
        "Date": lambda: pa.types.is_date(kind),
        "logical": lambda: pa.types.is_boolean(kind),
    }
    return (
        None
        if pa.types.is_null(kind)
        else next((n for n, test in tests.items() if test()), str(kind))
    )


def fractional_values(rows: Rows, sheet: Sheet) -> Iterator[Problem]:
    def explain(row: int) -> tuple[str, str]:
        what = f"{sheet.spec.output_type} values of '{sheet.target.name}'"
        return f"the value {rows.value[row]:g} is not an integer, as {what} must be", "Round it."

    if sheet.spec.integer:
        fractional = np.isfinite(sheet.values) & (sheet.values != np.rint(sheet.values))
        yield from rows.problems("value_type", sheet.index[fractional], explain)


def missing_ids(rows: Rows, sheet: Sheet) -> Iterator[Problem]:
    present = sheet.index >= 0
    required = np.array([label in sheet.spec.ids.required for label in sheet.ids])
    lacking = required & ~present & present.any(axis=2, keepdims=True)
    file, task = np.nonzero(lacking.any(axis=2))
    first_rows = sheet.index[file, task, present[file, task].argmax(axis=1)]

    def explain(row: int) -> tuple[str, str]:
        at = np.argmax(first_rows == row)
        ids = listing(
            str(sheet.ids[position]) for position in np.flatnonzero(lacking[file[at], task[at]])
        )
        cause = f"the task {describe(rows.tasks, row)} lacks the {sheet.spec.output_type} id {ids}"
        return cause, "Give all required ids for each task that you forecast."

    yield from rows.problems("required", first_rows, explain)


def missing_tasks(
    rows: Rows, sheets: Sequence[Sheet], config: HubConfig, round_: Round
) -> Iterator[Problem]:
    present = [sheet.index.max(axis=2) >= 0 for sheet in sheets]
    for file, origin in enumerate(rows.origins):
        given = (
            Given(
                s.model_task,
                s.spec.output_type,
                {n: key.take(own[file]) for n, key in s.tasks.items()},
            )
            for s, own in zip(sheets, present, strict=True)
            if own[file].any()
        )
        if lacking := list(gaps(config, round_, given)):
            more = f" and {len(lacking) - 3:,} more" if len(lacking) > 3 else ""
            cause = f"required rows are missing: {'; '.join(islice(lacking, 3))}{more}"
            yield Problem(origin, "required", cause, "Add them, or leave those tasks out whole.")
