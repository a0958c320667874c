"""PECAIQR and its companions, from Bao, Chen, Gowda and Mudide (2020)."""

from collections.abc import Callable, Sequence

from epiblend import hookimpl


@hookimpl
def epiblend_models() -> Sequence[type]:
    from epiblend_pecaiqr.clustering.hmm import ClusterHmm
    from epiblend_pecaiqr.gaussian_process import GaussianProcess
    from epiblend_pecaiqr.low_counts import LowCounts
    from epiblend_pecaiqr.model import Pecaiqr

    return [Pecaiqr, GaussianProcess, LowCounts, ClusterHmm]


@hookimpl
def epiblend_intervals() -> Sequence[type]:
    from epiblend_pecaiqr.parameter_sampling import ParameterSampling
    from epiblend_pecaiqr.slope_ratio import SlopeRatio

    return [ParameterSampling, SlopeRatio]


@hookimpl
def epiblend_scorers() -> Sequence[type]:
    from epiblend_pecaiqr.pinball import DecilePinball

    return [DecilePinball]


@hookimpl
def epiblend_commands() -> Sequence[Callable[..., None]]:
    from epiblend_pecaiqr.command import clusters, resources

    return [resources, clusters]
