"""The wave models of Syage (2020)."""

from collections.abc import Sequence

from epiblend import hookimpl


@hookimpl
def epiblend_models() -> Sequence[type]:
    from epiblend_gaussian.gaussian import AsymmetricGaussian, SeirGaussian
    from epiblend_gaussian.seir import SeirStatistical

    return [AsymmetricGaussian, SeirGaussian, SeirStatistical]
