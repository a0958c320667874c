"""Target data, made to fit the forecasts that it is drawn beside."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from epiblend import FloatArray, Signal


def as_shares(signal: Signal, part: int) -> Signal:
    """Each series over the total of those that differ from it only in their `part`-th label."""
    labels = (series.split("|") for series in signal.locations)
    others = ["|".join([*each[:part], *each[part + 1 :]]) for each in labels]
    whole = np.unique(others, return_inverse=True)[1]

    def shares(counts: FloatArray) -> FloatArray:
        totals = np.zeros((whole.max() + 1, *counts.shape[1:]))
        np.add.at(totals, whole, np.nan_to_num(counts))
        return counts / np.where(totals > 0, totals, np.nan)[whole]

    return _mapped(signal, signal.locations, shares)


def on_series(signal: Signal, series: Sequence[str]) -> Signal:
    """Data that has no column for a scenario, say, serves every scenario."""
    rows = {name: row for row, name in enumerate(signal.locations)}
    labelled = {at for name in rows for at, label in enumerate(name.split("|")) if label}

    def source(name: str) -> str:
        labels = (label if at in labelled else "" for at, label in enumerate(name.split("|")))
        return "|".join(labels).rstrip("|")

    shared = {n: rows[source(n)] for n in series if n not in rows and source(n) in rows}
    if not shared:
        return signal
    return _mapped(signal, tuple(shared), lambda values: values[list(shared.values())])


def _mapped(
    signal: Signal, locations: tuple[str, ...], change: Callable[[FloatArray], FloatArray]
) -> Signal:
    """`change` takes and gives arrays whose first axis is the location."""
    vintages = signal.vintages
    if vintages is not None:
        vintages = change(vintages.swapaxes(0, 1)).swapaxes(0, 1)
    return replace(signal, locations=locations, values=change(signal.values), vintages=vintages)
