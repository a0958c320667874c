"""ARIMA and exponential smoothing, on statsmodels."""

from collections.abc import Sequence

from epiblend import hookimpl


@hookimpl
def epiblend_models() -> Sequence[type]:
    from epiblend_stats.arima import Arima
    from epiblend_stats.ets import Ets

    return [Arima, Ets]
