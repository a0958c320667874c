"""A hidden Markov model per cluster of curves: Bao, Chen, Gowda and Mudide (2020), section 5.1.

    z = (count - mean) / standard deviation          each location, from its first count on
    clusters: hierarchical, by dynamic time warping between the z
    z(t) ~ normal, with the mean and variance of a hidden state          one chain per cluster

The paper stops at a forecast for the whole cluster. Undoing z gives each location its own.
"""

import logging
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from importlib.util import find_spec
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from epiblend import Decline, Fit, FloatArray, Panel, PanelModel
from epiblend_pecaiqr.clustering.elbow import elbow
from epiblend_pecaiqr.low_counts import Draw, LazyFits

_FEWEST_DAYS = 14
_STALEST_DAYS = 7
_MOST_CLUSTERS = 20
_STATES = (1, 2, 3, 4, 6, 8)
_DAYS_PER_STATE = 15
_TRAINING_SERIES = 100
_LIBRARIES = ("dtaidistance", "hmmlearn")


def warped_clusters(series: Sequence[FloatArray], warp: int, count: int | None) -> NDArray[Any]:
    """[series]: cluster ids from 1, by Ward's linkage of the warped distances."""
    from dtaidistance import dtw
    from scipy.cluster.hierarchy import fcluster, linkage

    if len(series) < 2:
        return np.ones(len(series), int)
    distances = dtw.distance_matrix(
        list(series), window=warp + 1, compact=True, use_c=True, parallel=False
    )
    tree = linkage(np.asarray(distances), "ward")
    # Each of Ward's merges adds half its squared height to the sum of squares within clusters.
    within = np.cumsum(tree[:, 2] ** 2 / 2)[::-1][:_MOST_CLUSTERS]
    return fcluster(tree, count or 1 + elbow(within), "maxclust")


def trained_chain(series: Sequence[FloatArray], states: int | None) -> Any:
    """A `GaussianHMM`, with the number of states at the elbow of the likelihood."""
    from hmmlearn.hmm import GaussianHMM

    # With priors the likelihood can dip between iterations, which hmmlearn would warn of.
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    sample = series[:: -(-len(series) // _TRAINING_SERIES)]
    values, lengths = np.concatenate(sample)[:, np.newaxis], [len(scores) for scores in sample]

    def trained(count: int) -> Any:
        # The priors keep a state that is never visited, or never left, well defined.
        chain = GaussianHMM(
            count,
            startprob_prior=1.1,
            transmat_prior=1.1,
            means_weight=1e-3,
            n_iter=30,
            tol=1e-3 * len(values),
            init_params="",
        )
        chain.n_features = 1
        chain.startprob_ = np.full(count, 1 / count)
        chain.transmat_ = (np.eye(count) + 1 / count) / 2
        levels = (np.arange(count) + 0.5) / count
        chain.means_ = np.quantile(np.unique(values), levels)[:, np.newaxis]
        chain.covars_ = np.full((count, 1), 1 / count)
        return chain.fit(values, lengths)

    most = max(len(values) // _DAYS_PER_STATE, 1)
    tried = [states] if states else [count for count in _STATES if count <= most]
    chains = [trained(count) for count in tried]
    return chains[elbow([-chain.score(values, lengths) for chain in chains])]


def sampled(chain: Any, state: FloatArray, panel: Panel, rng: np.random.Generator) -> FloatArray:
    """[sample, ahead], from each state's chance on the last day.

    All paths at once; hmmlearn's `sample` takes one step of one path at a time.
    """
    thresholds = chain.transmat_.cumsum(axis=1)[:, :-1]
    states = np.empty((panel.ahead + 1, panel.samples), int)
    states[0] = rng.choice(chain.n_components, panel.samples, p=state)
    for day in range(panel.ahead):
        states[day + 1] = (rng.random((panel.samples, 1)) > thresholds[states[day]]).sum(axis=1)
    means, deviations = chain.means_.ravel(), np.sqrt(chain.covars_.ravel())
    return rng.normal(means[states[1:].T], deviations[states[1:].T])


class ClusterHmm(PanelModel):
    """A Gaussian hidden Markov model for each cluster of locations with similar curves."""

    name = "cluster_hmm"
    kinds = ("incident",)
    steps = ("day",)
    min_history = _FEWEST_DAYS
    designated = False

    days: int = Field(default=90, ge=_FEWEST_DAYS, le=365, description="The most to train on.")
    warp: int = Field(
        default=14, ge=0, le=365, description="The most days by which warping shifts a curve."
    )
    clusters: int | None = Field(default=None, ge=1, description="By default, at the elbow.")
    states: int | None = Field(default=None, ge=1, le=30, description="By default, at the elbow.")
    start: Literal["filtered", "last_value"] = Field(
        default="filtered",
        description="What tells the state on the last day: the whole series, or as in the paper "
        "the last value alone.",
    )

    def fit_panel(self, panel: Panel) -> Mapping[str, Fit | Decline]:
        if not all(map(find_spec, _LIBRARIES)):
            raise Decline('needs more libraries: pip install "epiblend-pecaiqr[clustering]"')
        forecasts: dict[str, Draw | Decline] = {}
        varying = {}
        recent = np.maximum(panel.filled()[:, -self.days :], 0)
        for location, reports, counts in zip(panel.locations, panel.values, recent, strict=True):
            if np.isnan(reports[-_STALEST_DAYS:]).all():
                forecasts[location] = Decline(f"needs a report in the last {_STALEST_DAYS} days")
                continue
            first = max(np.argmax(counts > 0), np.argmin(np.isnan(reports[-self.days :])))
            counts = counts[max(min(int(first), len(counts) - _FEWEST_DAYS), 0) :]
            if counts.std() > 1e-9 * counts.max():
                varying[location] = counts
            else:
                forecasts[location] = partial(self._fit, panel, counts, 0, None)
        return LazyFits(panel, forecasts | dict(self._forecasts(panel, varying)))

    def _forecasts(self, panel: Panel, counts: dict[str, FloatArray]) -> Iterator[tuple[str, Draw]]:
        # In order of their values, so that ties do not depend on the order of the locations.
        locations = sorted(counts, key=lambda place: (counts[place].tolist(), place))
        scores = {place: _standardised(counts[place]) for place in locations}
        clusters = warped_clusters(list(scores.values()), self.warp, self.clusters)
        for cluster in np.unique(clusters).tolist():
            members = [locations[at] for at in np.flatnonzero(clusters == cluster)]
            chain = trained_chain([scores[place] for place in members], self.states)
            for place in members:
                yield place, partial(self._fit, panel, counts[place], cluster, chain)

    def _fit(
        self, panel: Panel, counts: FloatArray, cluster: int, chain: Any, rng: np.random.Generator
    ) -> Fit:
        """Cluster 0 has counts that never change, and no chain."""
        if chain is None:
            values = np.full((panel.samples, panel.ahead), counts[0])
        else:
            state = self._last_state(chain, _standardised(counts))
            values = counts.mean() + counts.std() * sampled(chain, state, panel, rng)
        paths = panel.clip(np.floor(values + 0.5))
        parameters = {"cluster": cluster, "states": chain.n_components if chain else 0}
        return Fit(point=paths.mean(axis=0), paths=paths, parameters=parameters)

    def _last_state(self, chain: Any, scores: FloatArray) -> FloatArray:
        if self.start == "filtered":
            return chain.predict_proba(scores[:, np.newaxis])[-1]
        return np.eye(chain.n_components)[np.abs(chain.means_ - scores[-1]).argmin()]


def _standardised(counts: FloatArray) -> FloatArray:
    return (counts - counts.mean()) / counts.std()
