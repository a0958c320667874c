"""Brings the target and any further history to whole weeks."""

from dataclasses import replace

import numpy as np

from epiblend import FloatArray, Panel, Signal
from epiblend_pooled.series import Weeks


def target_weeks(panel: Panel, values: FloatArray) -> Weeks:
    """`values` stands in for the panel's. Days give means over weeks that end on the last date."""
    known = np.where(np.isnan(panel.values), np.nan, np.maximum(values, 0))
    unit = 0.0 if panel.kind == "rate" else 1.0
    if panel.step == "week":
        return _weeks(replace(panel, values=known, signals={}), unit)
    padded = np.pad(known, [(0, 0), (-len(panel.dates) % 7, 0)], constant_values=np.nan)
    days = padded.reshape(len(known), -1, 7)
    count = np.count_nonzero(~np.isnan(days), axis=2)
    means = np.nansum(days, axis=2) / np.where(count > 0, count, np.nan)
    weekly = replace(panel, step="week", dates=panel.dates[::-7][::-1], values=means, signals={})
    return _weeks(weekly, unit / 7 if panel.kind == "incident" else unit)


def signal_weeks(signal: Signal) -> Weeks | None:
    """A signal's weeks, or its weekly increments. None if it has no whole week."""
    signal = signal.weekly()
    is_total = signal.kind == "cumulative"
    values = np.diff(signal.values, prepend=np.nan) if is_total else signal.values
    has_data = ~np.isnan(values).all(axis=1)
    rows = sorted(np.flatnonzero(has_data), key=signal.locations.__getitem__)
    if not rows:
        return None
    weekly = Panel(
        locations=tuple(signal.locations[row] for row in rows),
        dates=signal.dates,
        values=np.maximum(values[rows], 0),
        ahead=0,
    )
    return _weeks(weekly, 0.0 if signal.kind == "rate" else 1.0)


def _weeks(panel: Panel, unit: float) -> Weeks:
    return Weeks(panel.dates, panel.filled(), ~np.isnan(panel.values), unit)
