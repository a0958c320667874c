"""Counts in which a step without a row is a zero."""

from dataclasses import replace

import numpy as np

from epiblend import DateArray, Signal
from epiblend.builtin.table.cells import Cells
from epiblend.contracts.steps import shifted, steps_between


def with_zeros(signal: Signal, cells: Cells, versions: DateArray | None) -> Signal:
    """Zeros from a series' first row to the last row of any, in each version as it then stood.

    Before its first row a place may not have been reporting, except in a line list, which has
    every case from its start.
    """
    dates = shifted(cells.dates, signal.step, 0)
    published = dates if versions is None else versions
    vintages = signal.values[np.newaxis] if signal.vintages is None else signal.vintages
    stated = np.zeros(vintages.shape, bool)
    stated[
        0 if versions is None else np.searchsorted(signal.versions, versions),
        np.searchsorted(signal.locations, cells.series),
        steps_between(signal.dates[0], dates, signal.step),
    ] = True
    stated = np.logical_or.accumulate(stated, axis=0)
    begun = np.logical_or.accumulate(stated, axis=2)
    if signal.tallied:
        begun = np.any(begun, axis=1, keepdims=True) & begun[..., -1:]
    covered = np.logical_or.accumulate(np.any(stated[..., ::-1], axis=1, keepdims=True), axis=2)
    vintages = np.where(begun & covered[..., ::-1] & ~stated, 0, vintages)
    return replace(
        signal,
        values=vintages[-1],
        vintages=None if versions is None else vintages,
        row_dates=np.unique(np.column_stack([dates, published]).astype(int), axis=0),
    )
