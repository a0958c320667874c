"""The ridge regression forecasts of Corsetti (2021), with their intervals and error measure."""

from collections.abc import Sequence

from epiblend import hookimpl


@hookimpl
def epiblend_models() -> Sequence[type]:
    from epiblend_ridge.model import PooledRidge, Ridge
    from epiblend_ridge.sir import SirRidge

    return [Ridge, PooledRidge, SirRidge]


@hookimpl
def epiblend_intervals() -> Sequence[type]:
    from epiblend_ridge.bands import FixedBands
    from epiblend_ridge.bootstrap import Bootstrap632

    return [Bootstrap632, FixedBands]


@hookimpl
def epiblend_scorers() -> Sequence[type]:
    from epiblend_ridge.scorer import WeeklyMPE

    return [WeeklyMPE]
