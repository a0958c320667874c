"""Brings the target and any further history to whole weeks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from epiblend import Decline, FloatArray, Panel, Signal
from epiblend_pooled.series import Weeks

_MOST_NEGATIVE = 0.05  # a larger share is no matter of revisions: the signal is of another sort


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


def further_weeks(panel: Panel, names: Sequence[str] | None) -> Iterator[Weeks]:
    """The signals named, or else those that start at least a year before the target."""
    signals = panel.observations.signals
    for name in sorted(signals if names is None else set(names)):
        if name not in signals:
            raise Decline(f"needs the signal '{name}'")
        if name == panel.target or (names is None and not _reaches_back(signals[name], panel)):
            continue
        signal = signals[name].weekly()
        values = (
            np.diff(signal.values, prepend=np.nan) if signal.kind == "cumulative" else signal.values
        )
        has_data = ~np.isnan(values).all(axis=1)
        if rows := sorted(np.flatnonzero(has_data), key=signal.locations.__getitem__):
            weekly = Panel(
                locations=tuple(signal.locations[row] for row in rows),
                dates=signal.dates,
                values=np.maximum(values[rows], 0),
                ahead=0,
            )
            yield _weeks(weekly, 0.0 if signal.kind == "rate" else 1.0)


def _reaches_back(signal: Signal, panel: Panel) -> bool:
    if not len(signal.dates) or signal.dates[0] > panel.dates[0] - 364:
        return False
    return bool((signal.values < 0).sum() <= _MOST_NEGATIVE * np.isfinite(signal.values).sum())


def _weeks(panel: Panel, unit: float) -> Weeks:
    return Weeks(panel.dates, panel.filled(), ~np.isnan(panel.values), unit)
