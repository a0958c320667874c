"""What the models know of a location in a week."""

from collections.abc import Iterator

import numpy as np

from epiblend import FloatArray
from epiblend_pooled.kalman import Growth
from epiblend_pooled.seasons import Seasonality, year_angle
from epiblend_pooled.series import Series, fading_sum, lagged, relative_size, slope

LAGS = range(4)


def features(
    series: Series, usual: Seasonality, growth: Growth
) -> Iterator[tuple[str, FloatArray]]:
    """Each by name, [location, week] or [week]. One at a time, since panels can be large."""
    yield from _movement(series)
    yield from _height(series)
    yield from _growth(series, growth)
    yield "noise", series.noise
    yield "counting_noise", series.counting_noise
    yield "year_angle", year_angle(series.dates)
    yield "usual_recent", usual.recent
    yield "excess", usual.excess
    local = usual.local[:, : len(series.dates)]
    yield "local_usual", local - fading_sum(local, 0.5) / 2


def _movement(series: Series) -> Iterator[tuple[str, FloatArray]]:
    """Weekly changes: all locations' common one, a location's own beyond that, and their total."""
    total = series.level - lagged(series.level)
    parts = {"common": series.common_change, "local": total - series.common_change, "total": total}
    for part, change in parts.items():
        for lag in LAGS:
            yield f"{part}_{lag}", lagged(change, lag)
        yield f"{part}_fortnight", (change + lagged(change)) / 2
        yield f"{part}_older", np.mean([lagged(change, len(LAGS) + lag) for lag in LAGS], axis=0)
    yield "acceleration", series.common_change - lagged(series.common_change)


def _growth(series: Series, growth: Growth) -> Iterator[tuple[str, FloatArray]]:
    """The filter's estimates, brought from the log scale to that of the series."""
    state, size = growth.state, series.stretch * slope(series.level / series.stretch)
    precision = series.reported / (state.growth_variance + 0.01)
    common = (precision * state.growth).sum(axis=0) / np.maximum(precision.sum(axis=0), 1e-9)
    yield "growth", size * state.growth
    yield "others_growth", size * (common - state.growth)
    yield "height", size * (state.level - state.mean)


def _height(series: Series) -> Iterator[tuple[str, FloatArray]]:
    level, weeks = series.level, np.ones(len(series.dates))
    yield "level", level
    yield "common_level", series.common_level
    lead = level - series.common_level
    yield "lead", lead - fading_sum(lead, 0.97) / fading_sum(weeks, 0.97)
    # The last months' total stands for the immunity that ends a wave.
    burden = fading_sum(relative_size(level), 0.9) / fading_sum(weeks, 0.9)
    yield "burden", burden - burden.mean()
    yield "common_burden", burden.mean(axis=0) - burden.mean()
    peak, trough = level, level
    for span in (1, 2, 4, 8):  # doubles up to 16 weeks
        peak, trough = (
            np.maximum(peak, lagged(peak, span)),
            np.minimum(trough, lagged(trough, span)),
        )
    yield "below_peak", peak - level
    yield "above_trough", level - trough
