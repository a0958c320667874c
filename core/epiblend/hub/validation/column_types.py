"""Whether a file's columns have the hub's types: stored so, or in a CSV file readable so."""

import math
import re
from collections.abc import Callable, Iterator, Mapping

import pyarrow as pa

from epiblend.errors import Problem
from epiblend.hub.config.model_tasks import NULL_WORDS, number
from epiblend.hub.keys import Column, Label
from epiblend.hub.reading.end_dates import day_number
from epiblend.hub.reading.submission_file import Parsed

_FORMS: dict[str, tuple[Callable[[str], object], str]] = {
    "integer": (re.compile(r"\s*[+-]?\d+\s*").fullmatch, "Write whole numbers, with no point."),
    "double": (lambda text: number(text.strip()) is not None, "Write it as in 1234.5."),
    "Date": (lambda text: not math.isnan(day_number(text)), "Write dates as YYYY-MM-DD."),
    "logical": (("TRUE", "FALSE", "true", "false", "1", "0").__contains__, "Write TRUE or FALSE."),
}


def stored_type_problems(file: Parsed, types: Mapping[str, str]) -> Iterator[Problem]:
    """For the columns in `types`, in the formats that store any."""
    for name, stored in file.stored_types.items():
        if name in types and (found := hub_type(stored)) != types[name]:
            cause = f"the column {name} is stored as {found}, and the hub's type is {types[name]}"
            yield Problem(file.origin, "column_type", cause, "Cast it before writing.")


def hub_type(stored: pa.DataType) -> str:
    kind = stored.value_type if pa.types.is_dictionary(stored) else stored
    tests = {
        "character": lambda: str(kind) in ("string", "large_string", "string_view"),
        "integer": lambda: pa.types.is_integer(kind),
        "double": lambda: pa.types.is_floating(kind),
        "Date": lambda: pa.types.is_date(kind),
        "logical": lambda: pa.types.is_boolean(kind),
    }
    return next((name for name, test in tests.items() if test()), str(kind))


def reads_as(label: Label, column_type: str) -> bool:
    if label is None or label in NULL_WORDS or column_type not in _FORMS:
        return True
    return bool(_FORMS[column_type][0](label))


def text_problems(file: Parsed, name: str, text: Column, column_type: str) -> Iterator[Problem]:
    """The rows of `file` in which `text`, its column `name`, does not read as the type."""
    unread = {label for label in text.labels if not reads_as(label, column_type)}
    if unread and (faulty := text.where(unread.__contains__)).any():
        first = str(text[int(faulty.argmax())])[:40]
        cause = f"the column {name} holds {first!r}, and the hub's type is {column_type}"
        yield from file.faults("column_type", faulty, cause, _FORMS[column_type][1])
