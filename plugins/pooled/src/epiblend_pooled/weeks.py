"""Brings the target and other signals to whole weeks. Months stay months."""

from dataclasses import replace

import numpy as np

from epiblend import DateArray, FloatArray, Panel, Signal
from epiblend_pooled.series import Weeks

_QUORUM = 0.2  # of the locations that reported the step before


def target_weeks(panel: Panel, values: FloatArray) -> Weeks:
    """`values` stands in for the panel's. Days give means over weeks that end on the last date."""
    known = np.where(np.isnan(panel.values), np.nan, np.maximum(values, 0))
    unit = float(panel.is_counted)
    if panel.step != "day":
        return filled_weeks(panel.dates, known, unit, panel.step == "month")
    unit = unit / 7 if panel.kind == "incident" else unit
    return filled_weeks(panel.dates[::-7][::-1], weekly_means(known), unit, monthly=False)


def weekly_means(daily: FloatArray) -> FloatArray:
    """[location, week] over the days that were reported. The last week ends on the last day."""
    padded = np.pad(daily, [(0, 0), (-daily.shape[1] % 7, 0)], constant_values=np.nan)
    days = padded.reshape(len(daily), -1, 7)
    count = np.count_nonzero(~np.isnan(days), axis=2)
    return np.nansum(days, axis=2) / np.where(count > 0, count, np.nan)


def signal_weeks(signal: Signal, monthly: bool) -> Weeks | None:
    """A signal's weeks or months, or its increments. None if it has no whole one."""
    if signal.step == ("week" if monthly else "month"):
        return None
    unit = float(signal.is_counted)
    signal = signal.by("month" if monthly else "week")
    is_total = signal.kind == "cumulative"
    values = np.diff(signal.values, prepend=np.nan) if is_total else signal.values
    has_data = ~np.isnan(values).all(axis=1)
    rows = sorted(np.flatnonzero(has_data), key=signal.locations.__getitem__)
    if not rows:
        return None
    return filled_weeks(signal.dates, np.maximum(values[rows], 0), unit, monthly)


def filled_weeks(dates: DateArray, values: FloatArray, unit: float, monthly: bool) -> Weeks:
    panel = Panel(locations=("",) * len(values), dates=dates, values=values, ahead=0)
    return Weeks(dates, panel.filled(), ~np.isnan(values), unit, monthly)


def with_rows(panel: Panel, rows: list[int]) -> Panel:
    """The panel of these locations, in this order."""
    return replace(
        panel,
        locations=tuple(panel.locations[row] for row in rows),
        values=panel.values[rows],
        signals={name: values[rows] for name, values in panel.signals.items()},
        beyond={name: values[rows] for name, values in panel.beyond.items()},
    )


def without_early_step(panel: Panel) -> Panel:
    """Without a last week or month that only a few locations have sent, and so a step further.

    Their changes would pass for everyone's, and such early reports are often partial.
    """
    reports = np.count_nonzero(~np.isnan(panel.values[:, -2:]), axis=0)
    is_only_report = np.isnan(panel.values[:, :-1]).all(axis=1).any()
    if panel.step == "day" or is_only_report or not 0 < reports[-1] < _QUORUM * reports[0]:
        return panel
    newer = panel.newer
    return replace(
        panel,
        values=panel.values[:, :-1],
        dates=panel.dates[:-1],
        ahead=panel.ahead + 1,
        signals={name: values[:, :-1] for name, values in panel.signals.items()},
        beyond={name: np.hstack([now[:, -1:], newer[name]]) for name, now in panel.signals.items()},
    )


def weeks_ahead(panel: Panel) -> FloatArray:
    """[step]. A week's mean stands for its middle day."""
    steps = np.arange(1.0, panel.ahead + 1)
    return (steps + 3) / 7 if panel.step == "day" else steps
