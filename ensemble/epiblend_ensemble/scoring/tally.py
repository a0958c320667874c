"""Running totals of scores by group and model, and the pairwise relative score."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from epiblend import FloatArray
from epiblend_ensemble.scoring.metrics import Metrics
from epiblend_ensemble.scoring.rounds import Scored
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


class Tally:
    def __init__(self, model_ids: Sequence[str], metrics: Metrics, by: Sequence[str] = ()) -> None:
        self._model_ids, self._metrics, self._by = list(model_ids), metrics, by
        self._index = {model_id: row for row, model_id in enumerate(model_ids)}
        self._groups: dict[tuple[str | None, ...], _Totals] = {}

    def add(self, scored: Scored) -> None:
        rows = np.array([self._index[model_id] for model_id in scored.model_ids])
        for key, tasks in self._split(scored):
            counted, scores = scored.counted[:, tasks], scored.scores[:, :, tasks]
            if self._metrics.counts_units:
                counted = counted & ~np.isnan(scores[0])
            if not counted.any():
                continue
            totals = self._groups.get(key) or self._groups.setdefault(key, self._empty())
            totals.pairs[:, rows[:, np.newaxis], rows] += pair_totals(scores[0])
            defined = ~np.isnan(scores)
            scores = np.where(defined, scores, 0)
            totals.tasks += int(counted.any(axis=0).sum())
            totals.forecasts[rows] += counted.sum(axis=1)
            totals.sums[:, rows] += scores.sum(axis=2)
            totals.counts[:, rows] += defined.sum(axis=2)

    def _split(self, scored: Scored) -> Iterator[tuple[tuple[str | None, ...], Any]]:
        block = scored.block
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
        models, scorers = len(self._model_ids), len(self._metrics.scorers)
        by_scorer, by_pair = (scorers, models), (2, models, models)
        return _Totals(
            0, *(np.zeros(shape) for shape in ((models,), by_scorer, by_scorer, by_pair))
        )

    @property
    def scored_models(self) -> list[str]:
        forecasts = sum(
            (totals.forecasts for totals in self._groups.values()), self._empty().forecasts
        )
        return [self._model_ids[row] for row in np.flatnonzero(forecasts)]

    def rows(
        self, baseline: str | None, relative: Relative = "scoringutils"
    ) -> Iterator[dict[str, Any]]:
        """A row per group and model. The relative score is NaN in a group without the baseline."""
        first, leader = next(iter(self._metrics.scorers.items()))
        for key, totals in self._groups.items():
            with np.errstate(invalid="ignore"):
                means = totals.sums / totals.counts
            figures: dict[str, FloatArray] = {}
            for (name, scorer), mean in zip(self._metrics.scorers.items(), means, strict=True):
                figures[name] = scorer.summarise(mean)
                if name == first and scorer.direction == "lower":
                    anchor = None if baseline is None else self._index[baseline]
                    figures[f"relative_{name}"] = _relative(
                        totals, leader.summarise, anchor, relative
                    )
            figures["share"] = totals.forecasts / totals.tasks
            for row in np.flatnonzero(totals.forecasts):
                yield {
                    "model_id": self._model_ids[row],
                    **dict(zip(self._by, key, strict=True)),
                    "n": int(totals.forecasts[row]),
                    **{name: float(values[row]) for name, values in figures.items()},
                }


def _relative(
    totals: _Totals, summarise: Any, baseline: int | None, relative: Relative
) -> FloatArray:
    """The geometric mean of a model's score ratios to all opponents, over the baseline's."""
    opponents = totals.pairs[1].diagonal() > 0
    if relative == "cramer" and baseline is not None and opponents.sum() > 1:
        opponents[baseline] = False
    skill = relative_skill(totals.pairs, summarise, opponents)
    if baseline is None:
        return skill
    with np.errstate(all="ignore"):
        # Two perfect scores are equal, but of two infinite ones nothing can be said.
        ratios = np.where((skill == 0) & (skill[baseline] == 0), 1.0, skill / skill[baseline])
    ratios[baseline] = 1.0 if totals.pairs[1, baseline, baseline] else np.nan
    return ratios
