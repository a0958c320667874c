"""Chooses the other signals that serve as further history of the target."""

import logging
from collections.abc import Sequence

import numpy as np

from epiblend import Decline, Panel, Signal
from epiblend_pooled.inputs import signal_weeks
from epiblend_pooled.series import Series, follows_report

_MOST_NEGATIVE = 0.05  # a larger share is no matter of revisions: the signal is of another sort
_TELLING_WEEKS = 26
_LEAST_CORRELATION = 0.5


def further_history(panel: Panel, target: Series, names: Sequence[str] | None) -> list[Series]:
    """The signals named, or else those that reach further back and move as the target does."""
    others = dict(sorted(panel.observations.signals.items()))
    if names is None:
        signals = _older(list(others.values()), panel)
    elif lacking := sorted(set(names) - set(others)):
        raise Decline(f"needs the signal '{lacking[0]}'")
    else:
        signals = [signal for name, signal in others.items() if name in names]
    # Less than a year does not show how far the target ranges.
    spread = float(target.scaled[target.reported].std()) if len(target.dates) > 52 else None
    found = {
        signal.name: Series.of(weeks, spread)
        for signal in signals
        if signal.name != panel.target and (weeks := signal_weeks(signal))
    }
    unlike = [name for name in found if names is None and not _moves_alike(found[name], target)]
    if unlike:
        logging.getLogger("epiblend").warning(
            "The pooled models do not learn from %s: '%s' has moved differently in the same weeks. "
            "To insist, use their option `further`.",
            *(", ".join(map(repr, unlike)), panel.target),
        )
    return [series for name, series in found.items() if name not in unlike]


def _older(signals: Sequence[Signal], panel: Panel) -> list[Signal]:
    older = [
        signal
        for signal in signals
        if len(signal.dates)
        and signal.dates[0] <= panel.dates[0] - 364
        and (signal.values < 0).sum() <= _MOST_NEGATIVE * np.isfinite(signal.values).sum()
    ]
    # Counts that come with a rate tend to be its numerator and its denominator, which also
    # follow the number of those who report.
    with_rate = [_extent(signal) for signal in older if signal.kind == "rate"]
    return [signal for signal in older if signal.kind == "rate" or _extent(signal) not in with_rate]


def _extent(signal: Signal) -> tuple[object, ...]:
    return signal.dates[0], signal.dates[-1], set(signal.locations)


def _moves_alike(series: Series, target: Series) -> bool:
    """Judged by the common changes in the weeks that both have; true if these are too few."""
    own, other = (np.flatnonzero(follows_report(s.reported).any(axis=0)) for s in (target, series))
    offset = round(int((target.dates[0] - series.dates[0]).astype(int)) / 7)
    shared = np.intersect1d(own, other - offset)
    if len(shared) < _TELLING_WEEKS:
        return True
    # Sums over four weeks even out the noise of a single location.
    first, second = (
        np.convolve(changes, np.ones(4), "valid")
        for changes in (target.common_change[shared], series.common_change[shared + offset])
    )
    covariance = np.cov(first, second)
    return bool(covariance[0, 1] > _LEAST_CORRELATION * np.sqrt(np.diag(covariance).prod()))
