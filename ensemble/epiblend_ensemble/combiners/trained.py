"""Weights from the members' scores in earlier rounds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pydantic import Field

from epiblend import Combiner, FloatArray, Members, PastRound
from epiblend_ensemble.combiners.averages import Mean, Median
from epiblend_ensemble.combiners.linear_pool import LinearPool
from epiblend_ensemble.skill import pair_totals, relative_skill

_WEEKS = {"skill": 20, "ray": 12}
_MEMORY = 0.95  # the weight of a round relative to the next week's
_PRIOR_ROUNDS = 1.0  # rounds of ordinary skill that every member starts with
_LARGEST_RATIO = 3.0  # no record counts as better or worse than this many times the usual score

_RAY_MEMBERS = 10
_RAY_CAP = 0.3
_RAY_THETAS = (0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24)


class Trained(Combiner):
    """Favours the members that scored well in recent rounds, on the outcomes known on the day."""

    name = "trained"

    scheme: Literal["skill", "ray"] = Field(
        default="skill",
        description="'skill' blends a weighted pool and mean; 'ray' is Ray and others (2023).",
    )
    weeks: int | None = Field(
        default=None, ge=1, le=520, description="Weeks to look back: 20, or 12 for 'ray'."
    )
    sharpness: float = Field(
        default=5.0,
        ge=0,
        le=50,
        description="'skill' weighs by relative score to minus this power.",
    )

    @property
    def lookback(self) -> int:
        return 7 * (self.weeks or _WEEKS[self.scheme])

    def weigh(self, members: Members) -> FloatArray:
        past = _record_of_those_present(members)
        if not past:
            return members.weights
        if self.scheme == "ray":
            merit = _ray_weights(past, members.levels)
        else:
            merit = _relative_scores(past, members.levels) ** -self.sharpness
        return _rescaled(members.weights * merit[:, np.newaxis], otherwise=members.weights)

    def combine(self, members: Members) -> FloatArray:
        if members.output_type != "quantile":
            return Mean().combine(members)
        if self.scheme == "ray":
            return Median().combine(members)
        # The pool widens where members disagree, often too much; the mean never does.
        roots = Mean().combine(replace(members, values=_power(members.values, 0.5)))
        blend = (_power(roots, 2) + LinearPool().combine(members)) / 2
        blend = np.clip(blend, np.nanmin(members.values, axis=0), np.nanmax(members.values, axis=0))
        return np.clip(np.maximum.accumulate(blend, axis=1), members.minimum, members.maximum)


def _record_of_those_present(members: Members) -> list[PastRound]:
    """Those who have left are forgotten, so that they cannot move the others' weights."""
    is_present = np.reshape(members.weights.any(axis=1), (-1, 1, 1))
    record = []
    for past in members.past:
        values = np.where(is_present, past.values, np.nan)
        scored = ~np.isnan(values[..., 0]).all(axis=0) & ~np.isnan(past.observed)
        if scored.any():
            record.append(on_tasks(past, values, scored))
    return record


def on_tasks(past: PastRound, values: FloatArray, tasks: Any) -> PastRound:
    """With other `values`, and only these of its tasks."""
    return PastRound(
        age=past.age,
        values=values[:, tasks],
        observed=past.observed[tasks],
        locations=tuple(np.array(past.locations)[tasks].tolist()),
        horizons=past.horizons[tasks],
    )


def _relative_scores(record: Sequence[PastRound], levels: FloatArray) -> FloatArray:
    """[member]: recent WIS over the median member's on the same tasks, shrunk towards 1.

    Scoring fourth roots lets small locations and quiet weeks count, in any unit.
    """
    member_wis, usual, rounds = np.zeros((3, len(record[0].values)))
    most_tasks = max(len(past.observed) for past in record)
    for past in record:
        scores = _wis(_power(past.values, 0.25), _power(past.observed, 0.25), levels)
        took_part = ~np.isnan(scores)
        weight = _MEMORY ** (past.age / 7 - 1)
        member_wis += weight * np.nansum(scores, axis=1)
        usual += weight * (took_part * np.nanmedian(scores, axis=0)).sum(axis=1)
        rounds += weight * took_part.sum(axis=1) / most_tasks
    ratio = np.divide(member_wis, usual, out=np.where(member_wis > 0, np.inf, 1.0), where=usual > 0)
    ratio = np.clip(ratio, 1 / _LARGEST_RATIO, _LARGEST_RATIO)
    return ratio ** (rounds / (rounds + _PRIOR_ROUNDS))


def _ray_weights(record: Sequence[PastRound], levels: FloatArray) -> FloatArray:
    """[member]: exp(-theta x relative WIS) for the ten best, with the theta that did best."""
    values = np.concatenate([past.values for past in record], axis=1)
    observed = np.concatenate([past.observed for past in record])
    scores = _wis(values, observed, levels)
    scores += 1e-12 * np.nanmax(scores) or 1.0  # a perfect score must not divide by zero
    # Rounded, so that members with equal records tie whatever their order.
    relative = relative_skill(pair_totals(scores)).round(9)
    ranked = np.sort(relative[~np.isnan(relative)])
    chosen = relative <= ranked[:_RAY_MEMBERS][-1]
    covered = ~np.isnan(values[chosen, :, 0]).all(axis=0)
    values, observed = values[chosen][:, covered], observed[covered]

    def loss(shares: FloatArray) -> float:
        weights = np.broadcast_to(shares[:, np.newaxis], values.shape[:2])
        median = Median().combine(Members(values=values, weights=weights, levels=levels))
        return float(_wis(median, observed, levels).sum())

    behind = relative[chosen] - ranked[0]
    candidates = [np.maximum(np.exp(-theta * behind), 1e-12) for theta in _RAY_THETAS]
    # Equal weights are always allowed: fewer than four members cannot keep under the cap.
    allowed = candidates[:1] + [w for w in candidates[1:] if w.max() <= _RAY_CAP * w.sum()]
    weights = np.zeros(len(relative))
    weights[chosen] = min(allowed, key=loss)
    return weights


def _wis(quantiles: FloatArray, observed: FloatArray, levels: FloatArray) -> FloatArray:
    """Twice the mean pinball loss, which needs no mirrored levels."""
    miss = observed[:, np.newaxis] - quantiles
    return 2 * np.maximum(levels * miss, (levels - 1) * miss).mean(axis=-1)


def _power(values: FloatArray, power: float) -> FloatArray:
    return np.sign(values) * np.abs(values) ** power


def _rescaled(weights: FloatArray, otherwise: FloatArray) -> FloatArray:
    """Totals of 1 per task. A task that only newcomers forecast keeps the weights it had."""
    weights = np.where(weights.any(axis=0), weights, otherwise)
    return weights / weights.sum(axis=0)
