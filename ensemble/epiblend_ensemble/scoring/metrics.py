"""Picks scorers by name, and applies them to a block of forecasts."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epiblend import FloatArray, InputError, Predictions, Registry, Scorer, choices
from epiblend.hub import Block, Hub

_USUAL = {
    "quantile": (
        *("wis", "overprediction", "underprediction", "dispersion"),
        *("bias", "ae_median", "coverage_50", "coverage_95"),
    ),
    "pmf": ("rps", "log_score"),
    "sample": ("crps", "ae_median", "coverage_50", "coverage_95"),
    "median": ("mae", "rmse"),
    "mean": ("rmse", "mae"),
}


@dataclass
class Metrics:
    """Scorers by the name of their column. The first one ranks the models."""

    output_type: str
    scorers: dict[str, Scorer]
    chosen_by_user: bool
    log_scale: bool = False
    skipped: Counter[str] = field(default_factory=Counter)
    """How many forecasts were passed over, by the sentence that says why."""

    @classmethod
    def pick(
        cls,
        registry: Registry,
        hub: Hub,
        target: str,
        wanted: Sequence[Any] = (),
        output_type: str | None = None,
        scale: str = "natural",
    ) -> "Metrics":
        if scale not in ("natural", "log"):
            raise InputError(f"There is no scale '{scale}'. {choices(['natural', 'log'])}")
        about = hub.config.target(target)
        tasks = [task for task in hub.config.model_tasks if about in task.targets]
        offered = [name for name in _USUAL if any(name in task.outputs for task in tasks)]
        if not offered or output_type not in (None, *offered):
            raise InputError(f"'{target}' has no such output type to score. {choices(offered)}")
        scorers = dict(_named(registry, scorer) for scorer in wanted)
        suitable = [
            name
            for name in ([output_type] if output_type else offered)
            if all(name in scorer.output_types for scorer in scorers.values())
        ]
        if not suitable:
            takes = "; ".join(f"{n} takes {', '.join(s.output_types)}" for n, s in scorers.items())
            raise InputError(
                f"No output type of '{target}' ({output_type or ', '.join(offered)}) suits the "
                f"scorers: {takes}. Choose others, or score in several runs."
            )
        if scale == "log" and suitable[0] == "pmf":
            raise InputError("Probabilities have no log scale. Leave out --scale.")
        usual = [name for name in _USUAL[suitable[0]] if (name, about.type) != ("rps", "nominal")]
        return cls(
            output_type=suitable[0],
            scorers=scorers or dict(_named(registry, name) for name in usual),
            chosen_by_user=bool(scorers),
            log_scale=scale == "log",
        )

    def apply(
        self,
        block: Block,
        model_ids: Sequence[str],
        observed: FloatArray,
        series: Sequence[str],
        days: Any,
    ) -> tuple[Any, FloatArray]:
        """Which forecasts count, [model, task], and their scores, [scorer, model, task]."""
        values, counted = block.values, block.present.copy()
        self._skip(counted, np.isnan(observed), "have no outcome yet")
        if self.log_scale:
            self._skip(counted, observed < 0, "have a negative outcome")
            self._skip(counted, (values < 0).any(axis=2), "have a negative value")
            values, observed = np.log1p(np.maximum(values, 0)), np.log1p(np.maximum(observed, 0))
        elif negative := int((counted & (observed < 0)).sum()):
            self.skipped["are scored against a negative outcome, which is kept"] += negative
        scores = np.full((len(self.scorers), *counted.shape), np.nan)
        model, task = np.nonzero(counted)
        rows = values[model, task]
        path = model * len(series) + np.unique(series, return_inverse=True)[1][task]
        if self.output_type == "pmf":
            rows = np.nan_to_num(rows)  # an optional category that is not given has no chance
        for own, ids in _by_ids_given(rows):
            predictions = Predictions(
                values=rows[own][:, ids],
                observed=observed[task[own]],
                output_type=self.output_type,
                levels=block.levels[ids] if len(block.levels) else block.levels,
                path=path[own],
                days=days[task[own]],
            )
            for number, name in enumerate(self.scorers):
                example = model_ids[model[own][0]], block.describe(task[own][0])
                scores[number, model[own], task[own]] = self._score(name, predictions, *example)
        for name, undefined in zip(
            self.scorers, np.isnan(scores[:, counted]).sum(axis=1), strict=True
        ):
            if undefined:
                self.skipped[f"have no {name}, which is undefined or lacks a level"] += int(
                    undefined
                )
        return counted, scores

    def _skip(self, counted: Any, where: Any, why: str) -> None:
        if number := int((counted & where).sum()):
            self.skipped[f"{why} and are not scored"] += number
            counted &= ~where

    def _score(self, name: str, predictions: Predictions, model_id: str, task: str) -> Any:
        try:
            scores = np.asarray(self.scorers[name].score(predictions), float)
        except InputError as error:
            # A hub without 95% intervals still gets the rest of the usual table.
            if not self.chosen_by_user and name != next(iter(self.scorers)):
                return np.nan
            raise InputError(
                f"{model_id} cannot be given a {name} for {task}: {error}. Choose another "
                "--scorer, such as pinball, or --exclude the model."
            ) from None
        except Exception as error:
            raise InputError(
                f"The scorer '{name}' raised {type(error).__name__}: {error}."
            ) from error
        if scores.shape != predictions.observed.shape:
            raise InputError(f"The scorer '{name}' did not give one score per row.")
        return scores


def _by_ids_given(rows: FloatArray) -> Iterator[tuple[Any, Any]]:
    """Indices of rows and of ids, for each set of ids that some rows have."""
    given = ~np.isnan(rows)
    if len(rows) and given.all():
        yield slice(None), slice(None)
        return
    for ids in np.unique(given, axis=0):
        yield (given == ids).all(axis=1), ids


def _named(registry: Registry, wanted: Any) -> tuple[str, Scorer]:
    """`coverage_80` is `coverage` at that level."""
    short = isinstance(wanted, str) and re.fullmatch(r"coverage_(\d+(\.\d+)?)", wanted)
    if short and wanted not in registry.names("scorer"):
        coverage: Scorer = registry.get("scorer", "coverage")
        return wanted, coverage.with_options(level=short[1])
    scorer: Scorer = registry.get("scorer", wanted)
    return scorer.name, scorer
