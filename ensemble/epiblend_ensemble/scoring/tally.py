"""Running totals of scores by group and model, and the comparisons that rest on them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from epiblend import FloatArray, Scorer
from epiblend_ensemble.scoring.metrics import Metrics
from epiblend_ensemble.scoring.rounds import Scored
from epiblend_ensemble.scoring.uncertainty import margins
from epiblend_ensemble.settings import Relative
from epiblend_ensemble.skill import pair_totals, relative_skill


@dataclass
class _Totals:
    tasks: int
    forecasts: FloatArray
    """[model]"""
    sums: FloatArray
    """[scorer, model]"""
    counts: FloatArray
    """[scorer, model]"""
    pairs: FloatArray
    """`pair_totals` of the first score."""
    pairs_by_round: dict[str, FloatArray] = field(default_factory=dict)
    """The same for each round, where intervals are wanted."""


class Tally:
    """Rounds must be added in their order."""

    def __init__(
        self,
        model_ids: Sequence[str],
        metrics: Metrics,
        by: Sequence[str] = (),
        *,
        uncertainty: bool = False,
    ) -> None:
        self._model_ids, self.metrics, self._by = list(model_ids), metrics, by
        self._index = {model_id: row for row, model_id in enumerate(model_ids)}
        self._groups: dict[tuple[str | None, ...], _Totals] = {}
        self._uncertainty = uncertainty
        self._spans: dict[str, tuple[int, int]] = {}
        """By round: its day, and the last day that it forecasts, as ordinals."""

    def add(self, scored: Scored) -> None:
        rows = np.array([self._index[model_id] for model_id in scored.tasks.model_ids])
        round_id, day = scored.tasks.round_id, scored.day.toordinal() if scored.day else 0
        reach = int(scored.tasks.days.max())
        self._spans[round_id] = max(self._spans.get(round_id, (day, day)), (day, day + reach))
        for key, tasks in self._split(scored):
            counted, scores = scored.counted[:, tasks], scored.scores[:, :, tasks]
            if self.metrics.counts_units:
                counted = counted & ~np.isnan(scores[0])
            if not counted.any():
                continue
            totals = self._groups.get(key) or self._groups.setdefault(key, self._empty())
            pairs = np.zeros_like(totals.pairs)
            pairs[:, rows[:, np.newaxis], rows] = pair_totals(scores[0])
            totals.pairs += pairs
            if self._uncertainty:
                totals.pairs_by_round[round_id] = pairs + totals.pairs_by_round.get(round_id, 0)
            defined = ~np.isnan(scores)
            scores = np.where(defined, scores, 0)
            totals.tasks += int(counted.any(axis=0).sum())
            totals.forecasts[rows] += counted.sum(axis=1)
            totals.sums[:, rows] += scores.sum(axis=2)
            totals.counts[:, rows] += defined.sum(axis=2)

    def _split(self, scored: Scored) -> Iterator[tuple[tuple[str | None, ...], Any]]:
        block = scored.tasks.block
        if not self._by:
            yield (), slice(None)
            return
        tasks: dict[tuple[str | None, ...], list[int]] = {}
        columns = [
            block.tasks[n].tolist() if n in block.tasks else [None] * block.size for n in self._by
        ]
        for task, key in enumerate(zip(*columns, strict=True)):
            tasks.setdefault(key, []).append(task)
        yield from tasks.items()

    def _empty(self) -> _Totals:
        models, scorers = len(self._model_ids), len(self.metrics.scorers)
        sums, counts = np.zeros((2, scorers, models))
        return _Totals(0, np.zeros(models), sums, counts, np.zeros((2, models, models)))

    @property
    def scored_models(self) -> list[str]:
        forecasts = np.sum([totals.forecasts for totals in self._groups.values()], axis=0)
        return [self._model_ids[row] for row in np.flatnonzero(forecasts)]

    def rows(
        self, baseline: str | None, relative: Relative = "scoringutils"
    ) -> Iterator[dict[str, Any]]:
        """A row per group and model. The relative score is NaN in a group without the baseline."""
        first, leader = next(iter(self.metrics.scorers.items()))
        anchor = None if baseline is None else self._index[baseline]
        for key, totals in self._groups.items():
            with np.errstate(invalid="ignore"):
                means = totals.sums / totals.counts
            figures: dict[str, FloatArray] = {}
            interval = {}
            for (name, scorer), mean in zip(self.metrics.scorers.items(), means, strict=True):
                figures[name] = scorer.summarise(mean)
                if name == first and scorer.direction == "lower":
                    opponents = totals.pairs[1].diagonal() > 0
                    if relative == "cramer" and anchor is not None and opponents.sum() > 1:
                        opponents[anchor] = False
                    ratios_of = partial(_relative, leader, anchor, opponents)
                    column = f"relative_{name}"
                    figures[column] = ratios = ratios_of(totals.pairs)
                    if self._uncertainty:
                        factor = np.exp(self._margins(totals, ratios_of, anchor, log=True))
                        factor[(ratios == 0) | np.isinf(ratios)] = np.nan
                        interval = _bounds(column, ratios / factor, ratios * factor)
            figures["share"] = totals.forecasts / totals.tasks
            yield from self._rows(key, totals.forecasts, figures | interval)

    def importance_rows(self, ensemble: str) -> Iterator[dict[str, Any]]:
        """A row per group and member, where a member's scores are of the ensemble without it."""
        scorer, whole = next(iter(self.metrics.scorers.values())), self._index[ensemble]
        importance_of = partial(_importance, scorer, whole)
        for key, totals in self._groups.items():
            importance, counts = importance_of(totals.pairs), totals.pairs[1, whole].copy()
            with np.errstate(all="ignore"):
                score = np.abs(scorer.summarise(totals.pairs[0, whole] / counts))
                figures = {"importance": importance, "share_of_score": importance / score}
                if self._uncertainty:
                    margin = self._margins(totals, importance_of, whole)
                    margin[np.isinf(importance)] = np.nan
                    figures |= _bounds("importance", importance - margin, importance + margin)
            counts[whole] = 0
            yield from self._rows(key, counts, figures)

    def _rows(
        self, key: tuple[str | None, ...], counts: FloatArray, figures: dict[str, FloatArray]
    ) -> Iterator[dict[str, Any]]:
        for row in np.flatnonzero(counts):
            yield {
                "model_id": self._model_ids[row],
                **dict(zip(self._by, key, strict=True)),
                "n": int(counts[row]),
                **{name: float(values[row]) for name, values in figures.items()},
            }

    def _margins(
        self,
        totals: _Totals,
        statistic: Callable[[FloatArray], FloatArray],
        reference: int | None,
        *,
        log: bool = False,
    ) -> FloatArray:
        """[model], for a statistic of the pairs that compares each model with the `reference`."""
        pairs = np.array(list(totals.pairs_by_round.values()))
        rounds = np.count_nonzero(pairs[:, 1].diagonal(axis1=1, axis2=2), axis=0)
        if reference is not None:
            rounds = np.minimum(rounds, rounds[reference])
        first, last = np.array([self._spans[round_id] for round_id in totals.pairs_by_round]).T
        spanned = ((first[:, np.newaxis] <= first) & (first <= last[:, np.newaxis])).sum(axis=1)
        overlap = int(spanned.max()) if first.all() else 1  # a round may have no date
        with np.errstate(all="ignore"):
            resampled = (lambda sums: np.log(statistic(sums))) if log else statistic
            return margins(pairs, resampled, rounds, overlap)


def _bounds(name: str, lower: FloatArray, upper: FloatArray) -> dict[str, FloatArray]:
    return {f"{name}_lower": lower, f"{name}_upper": upper}


def _relative(
    scorer: Scorer, baseline: int | None, opponents: Any, pairs: FloatArray
) -> FloatArray:
    """The geometric mean of a model's score ratios to all opponents, over the baseline's."""
    skill = relative_skill(pairs, scorer.summarise, opponents)
    if baseline is None:
        return skill
    reference = skill[..., baseline, np.newaxis]
    with np.errstate(all="ignore"):
        # Two perfect scores are equal, but of two infinite ones nothing can be said.
        ratios = np.where((skill == 0) & (reference == 0), 1.0, skill / reference)
    ratios[..., baseline] = np.where(pairs[..., 1, baseline, baseline], 1.0, np.nan)
    return ratios


def _importance(scorer: Scorer, whole: int, pairs: FloatArray) -> FloatArray:
    """How much worse each model's score is than that of the `whole`, on the tasks of both."""
    totals, shared = np.moveaxis(pairs, -3, 0)
    with np.errstate(all="ignore"):
        without = scorer.summarise(totals[..., whole] / shared[..., whole])
        rise = without - scorer.summarise(totals[..., whole, :] / shared[..., whole])
    return rise if scorer.direction == "lower" else -rise
