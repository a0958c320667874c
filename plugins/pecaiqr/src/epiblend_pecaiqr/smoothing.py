"""The moving average that the paper takes of daily deaths."""

import numpy as np

from epiblend import FloatArray


def moving_average(values: FloatArray, window: int) -> FloatArray:
    """Centred means along the last axis, of as many values as each window has. Gaps stay gaps."""
    margins = [(0, 0)] * (values.ndim - 1) + [(window // 2, (window - 1) // 2)]
    padded = np.pad(values, margins, constant_values=np.nan)
    windows = np.lib.stride_tricks.sliding_window_view(padded, window, axis=-1)
    counts = np.maximum(np.isfinite(windows).sum(axis=-1), 1)
    return np.where(np.isnan(values), np.nan, np.nansum(windows, axis=-1) / counts)
