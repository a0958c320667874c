"""What R refuses in how a submission is written, though its meaning is certain."""

from collections.abc import Iterator

import numpy as np

from epiblend.errors import Problem
from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.config.model_tasks import NULL_WORDS, same_spelling
from epiblend.hub.reading.submission_file import Parsed, as_written
from epiblend.hub.validation.column_types import stored_type_problems, text_problems


def type_problems(file: Parsed, config: HubConfig) -> Iterator[Problem]:
    yield from stored_type_problems(file, {**config.types, "output_type": "character"})
    id_type = config.types["output_type_id"]
    if not file.stored_types and id_type != "character":
        # All other ids, and task values, must be listed ones, which have the type.
        ids = file.keys["output_type_id"].null_where(~file.keys["output_type"].equals("sample"))
        yield from text_problems(file, "output_type_id", ids, id_type)


def whole_number_problems(file: Parsed, content: bytes) -> Iterator[Problem]:
    """In a CSV file of a hub whose values are all integers, `3.0` is none."""
    text = as_written(content, file.origin, "value").take(file.row - 2)
    whole = np.isfinite(file.value) & (file.value == np.rint(file.value))
    yield from text_problems(file, "value", text.null_where(~whole), "integer")


def misspelt_keys(file: Parsed, config: HubConfig) -> Iterator[Problem]:
    for name, listed in config.values.items():
        if name not in file.keys or config.types[name] == "logical":
            continue
        for label in sorted({*file.keys[name].labels} - listed.keys(), key=str):
            meant = config.label(name, label)
            if meant not in listed or same_spelling(label, meant):
                continue
            if meant is not None or file.stored_types:
                cause = f"{name} {label!r} is not spelt as in tasks.json"
                remedy = f"Write {meant or 'a null'}: values are compared as text."
                yield from file.faults("task_value", file.keys[name].equals(label), cause, remedy)
    ids = file.keys["output_type_id"]
    if file.stored_types and not {*NULL_WORDS}.isdisjoint(ids.labels):
        points = file.keys["output_type"].where(("mean", "median").__contains__)
        faulty = points & ids.where(NULL_WORDS.__contains__)
        cause = "the output_type_id of a mean or median is stored as text"
        yield from file.faults("output_type_id", faulty, cause, "Store a null.")
