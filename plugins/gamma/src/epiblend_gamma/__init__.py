"""The three models of Graur, Jamgochian, Lange and Lotidis (2021), and their error model."""

from collections.abc import Sequence

from epiblend import hookimpl


@hookimpl
def epiblend_models() -> Sequence[type]:
    from epiblend_gamma.autoregression import LassoAR
    from epiblend_gamma.gamma import Gamma
    from epiblend_gamma.sird import SIRD

    return [LassoAR, Gamma, SIRD]


@hookimpl
def epiblend_intervals() -> Sequence[type]:
    from epiblend_gamma.process_noise import ProcessNoise

    return [ProcessNoise]
