"""Runs the models for a round, and keeps the record of who gave no answer."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import as_completed
from dataclasses import dataclass, field, replace

import numpy as np

from epiblend.engine.execution.workers import Workers
from epiblend.engine.fitting.forecaster import Refusal
from epiblend.engine.fitting.question import Answer, Reply
from epiblend.engine.planning.plan import Plan
from epiblend.engine.rate_change import RateChange
from epiblend.engine.submission import Answers, Gaps, SubmissionForm
from epiblend.errors import listing
from epiblend.hub.config.hub_config import location_of
from epiblend.hub.config.model_tasks import ModelTask
from epiblend.hub.forecast import Forecast, LeftOut
from epiblend.hub.hub import Hub


@dataclass(frozen=True)
class RoundResult:
    """The models' forecasts for one round, and who gave none."""

    forecast: Forecast
    left_out: list[LeftOut]
    notes: list[str]
    parameters: list[tuple[str, str, str, float]]
    """Model id, location, name and value of each fitted number."""
    remarks: list[str] = field(default_factory=list)
    """What the models said of their fits."""
    errors: list[BaseException] = field(default_factory=list)
    """What plugins raised, where they ran in this process."""


class RoundRun:
    """Starts at once, so that the workers can be kept busy with later rounds.

    `model_ids` maps each model's name to its id in the hub.
    """

    def __init__(
        self,
        hub: Hub,
        plan: Plan,
        workers: Workers,
        model_ids: Mapping[str, str],
        *,
        seed: int = 0,
        samples: bool = False,
        rate_change: RateChange | None = None,
    ) -> None:
        self._config, self._plan, self._model_ids = hub.config, plan, model_ids
        self._form = SubmissionForm(hub, plan, samples, rate_change)
        self._batches = workers.start(self._form.question(seed), plan.series)

    def result(self, advance: Callable[[float], None] = lambda share: None) -> RoundResult:
        """Wait for the models. `advance` hears of each further share of the work that is done."""
        series = self._plan.series
        results: dict[str, dict[str, Reply]] = {own: {} for own in self._model_ids.values()}
        batches = {batch.results: batch for batch in self._batches}
        for future in as_completed(batches):
            batch = batches[future]
            own = results[self._model_ids[batch.model]]
            own.update(zip(batch.locations, future.result(), strict=True))
            advance(len(batch.locations) / len(series) / len(results))
        gaps: Gaps = defaultdict(list)
        answers = {own: self._answers(own, given, gaps) for own, given in results.items()}
        blocks = tuple(self._form.blocks(answers, gaps))
        forecast = Forecast(self._config, self._plan.round.id, tuple(answers), blocks)
        return RoundResult(
            forecast=forecast.only([own for own, given in answers.items() if given]),
            left_out=[
                replace(entry, locations=() if len(places) == len(series) else tuple(places))
                for entry, places in gaps.items()
            ],
            notes=list(self._notes(answers)),
            parameters=[
                (own, location, name, value)
                for own, given in answers.items()
                for location, answer in given.items()
                for name, value in answer.parameters.items()
            ],
            remarks=list(_remarks(answers)),
            errors=[
                reply.error
                for own in results.values()
                for reply in own.values()
                if isinstance(reply, Refusal) and reply.error
            ],
        )

    def _answers(
        self, model_id: str, results: Mapping[str, Reply], gaps: Gaps
    ) -> dict[str, Answer]:
        """Only what makes a valid submission."""
        plan, answers = self._plan, {}
        for location in plan.series:
            result = results[location]
            if not isinstance(result, Answer):
                entry = LeftOut(model_id, result.reason, plan.target.name, failed=result.failed)
                gaps[entry].append(location)
            elif self._form.lacks_required_paths(result):
                reason = "gives too few sample paths for what the hub requires"
                gaps[LeftOut(model_id, reason, plan.target.name)].append(location)
            else:
                answers[location] = result
        place = self._config.location_column
        covered = {location_of(series) for series in answers}
        required = ModelTask.union(plan.model_tasks).allowed(place).required if place else ()
        if answers and (lacking := [str(code) for code in required if code not in covered]):
            reason = f"lacks {listing(lacking)}, which the hub requires"
            gaps[LeftOut(model_id, reason, plan.target.name)] += answers
            return {}
        return answers

    def _notes(self, answers: Answers) -> Iterator[str]:
        plan, signal = self._plan, self._plan.signal
        if len(negative := np.flatnonzero((signal.values < 0).any(axis=1))):
            places = listing(signal.locations[row] for row in negative)
            yield f"'{signal.name}' has negative values in {places}. They are kept."
        if signal.maximum_assumed and signal.maximum == np.inf:
            yield (
                f"'{signal.name}' has values above {plan.target.maximum:g}, though its units are "
                f"{plan.target.units!r}. The forecasts have no maximum; check the units."
            )
        if len(over := np.flatnonzero((signal.values > signal.maximum).any(axis=1))):
            places = listing(signal.locations[row] for row in over)
            yield (
                f"'{signal.name}' is above the hub's maximum of {signal.maximum:g} in {places}, "
                "and the forecasts are capped there. Check the units of the data."
            )
        if past := np.array(plan.horizons)[plan.end_dates <= signal.dates[-1]].tolist():
            horizons = listing(map(str, past))
            yield f"Horizon {horizons} is already reported: every level gets that value."
        for model_id, given in answers.items():
            if clipped := [location for location, answer in given.items() if answer.clipped]:
                yield f"{model_id} left the target's bounds in {listing(clipped)}, and is clipped."
        for location in self._form.capped:
            yield f"Values for {location} are capped below its population, as the hub demands."


def _remarks(answers: Answers) -> Iterator[str]:
    for model_id, given in answers.items():
        places: dict[str, list[str]] = defaultdict(list)
        for location, answer in given.items():
            for note in answer.notes:
                places[note].append(location)
        for note, own in places.items():
            yield f"{model_id}{f' in {listing(own)}' * (len(own) < len(given))}: {note}"
