"""Reading the real data, cutting it into histories, and writing tables."""

import logging
from dataclasses import replace
from functools import cache

import numpy as np

from epiblend import Panel, Registry
from support import DATA

registry = cache(Registry)


def model(name, **options):
    return registry().get("model", name).with_options(**options)


@cache
def read(source, pattern, **options):
    """Observations as published. The readers' warnings about falls and spikes are expected."""
    log = logging.getLogger("epiblend")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        reader = registry().get("source", source).with_options(**options)
        return reader.read(str(DATA / "surveillance" / pattern))
    finally:
        log.setLevel(level)


def whole_history(observations, target, location):
    return Panel.from_observations(observations, target, ahead=1).history(location)


def between(history, first, last, ahead):
    """The days from `first` to `last`, and the outcomes of the `ahead` days after them."""
    start, stop = np.searchsorted(history.dates, [np.datetime64(first), np.datetime64(last) + 1])
    known = replace(
        history,
        values=history.values[start:stop],
        dates=history.dates[start:stop],
        signals={name: values[start:stop] for name, values in history.signals.items()},
        ahead=ahead,
    )
    return known, history.values[stop : stop + ahead]


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def numbers(values, style):
    return " · ".join(format(value, style) for value in values)
