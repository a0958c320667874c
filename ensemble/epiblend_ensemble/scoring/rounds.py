"""Scores a hub one round at a time, so that memory does not grow with its history."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from epiblend import FloatArray
from epiblend.hub import Block, Forecast, Hub, Outcomes, Submission
from epiblend_ensemble.scoring.metrics import Metrics


@dataclass(frozen=True)
class Scored:
    round_id: str
    model_ids: tuple[str, ...]
    block: Block
    counted: Any
    """[model, task]: whether there is a forecast, and an outcome to score it by."""
    scores: FloatArray
    """[scorer, model, task]"""


def read_rounds(
    hub: Hub, files: Mapping[str, Sequence[Submission]], target: str, output_type: str
) -> Iterator[Forecast]:
    """Each round's forecasts, read while the caller works on the one before."""

    def read(round_id: str) -> Forecast:
        return hub.read(round_id, files[round_id], targets=[target], output_types=[output_type])

    with ThreadPoolExecutor(1) as reader:
        waiting = None
        for round_id in files:
            ready, waiting = waiting, reader.submit(read, round_id)
            if ready:
                yield ready.result()
        if waiting:
            yield waiting.result()


def score_round(
    hub: Hub,
    forecast: Forecast,
    outcomes: Outcomes,
    metrics: Metrics,
    exclude_locations: Sequence[str] = (),
) -> Iterator[Scored]:
    """Like the hubs, this leaves out negative horizons."""
    config, round_id = hub.config, forecast.round_id
    for block in forecast.blocks:
        keep = hub.horizons(block, round_id) >= 0
        if config.location_column in block.tasks:
            keep &= ~block.tasks[config.location_column].where(exclude_locations.__contains__)
        if not keep.any():
            continue
        block = block.take(keep)
        counted, scores = metrics.apply(
            block,
            forecast.model_ids,
            outcomes.of(block, round_id),
            config.series(block.tasks, block.size),
            hub.days_ahead(block, round_id),
        )
        yield Scored(round_id, forecast.model_ids, block, counted, scores)
