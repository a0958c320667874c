"""The built-in components, registered through the same hooks as any plugin."""

from collections.abc import Sequence

from epiblend import hookimpl


@hookimpl
def epiblend_sources() -> Sequence[type]:
    from epiblend.builtin.simulated import Simulated

    return [Simulated]


@hookimpl
def epiblend_models() -> Sequence[type]:
    from epiblend.builtin.baseline import Baseline
    from epiblend.builtin.seasonal import Seasonal
    from epiblend.builtin.trend import Trend

    return [Baseline, Trend, Seasonal]


@hookimpl
def epiblend_intervals() -> Sequence[type]:
    from epiblend.builtin.conformal import Conformal

    return [Conformal]
