"""What becomes of a round's forecasts, whoever made them: blended, rounded, recorded and stored.

`forecast` and `backtest` feed it from `models`, and `ensemble` from `submissions`.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from epiblend.engine.outputs.consistency import consistent
from epiblend.engine.outputs.output_group import Answers, OutputGroup
from epiblend.errors import NothingToForecast
from epiblend.hub import Block, Forecast, Hub, LeftOut, Outcomes, OutputHub, Run, required_gaps
from epiblend.hub.output.record import Provenance
from epiblend_ensemble.blending.blend import Blender
from epiblend_ensemble.blending.integers import rounded
from epiblend_ensemble.blending.past import PastRounds
from epiblend_ensemble.runs.notices import warn, warn_of_left_out
from epiblend_ensemble.settings import Integers


@dataclass(frozen=True, kw_only=True)
class RoundInput:
    members: Forecast
    provenance: Provenance
    integers: Integers | None
    outcomes: Callable[[Block], Outcomes]
    """A block's outcomes as the round knew them, for a combiner that learns."""
    earlier_members: Callable[[str], Forecast | None]
    """Likewise the members of an earlier round, by its id."""
    if_empty: str
    """The remedy for a round that gets no ensemble."""
    left_out: Sequence[LeftOut] = ()
    notes: Sequence[str] = ()

    # Only models that were run here have the rest.
    models: Forecast | None = None
    """Members or not, they are stored beside the ensemble."""
    answers: Mapping[OutputGroup, Answers] = field(default_factory=dict)
    unwanted_target: str | None = None
    """A series that was forecast only for what follows from it."""
    expected_left_out: Sequence[LeftOut] = ()
    """Recorded, but no cause for a warning."""
    remarks: Sequence[str] = ()
    fingerprint: str | None = None


@dataclass(frozen=True)
class CombinedRound:
    given: RoundInput
    ensemble: Forecast
    weights: list[dict[str, Any]]
    left_out: list[LeftOut]
    notes: list[str]


@dataclass(frozen=True)
class FinishedRound:
    forecast: Forecast
    """The ensemble, and any models that were run for it."""
    run: Run


class RoundPipeline:
    """`methods` describes each model that is stored, for its metadata."""

    def __init__(self, hub: Hub, blender: Blender, methods: Mapping[str, str]) -> None:
        self._config, self._blender, self._methods = hub.config, blender, methods
        self._past = PastRounds(hub, blender.combiner.lookback)

    def combine(self, given: RoundInput) -> CombinedRound:
        members = given.members
        self._past.remember(members)
        past = self._past.before(members.round_id, given.outcomes, given.earlier_members)
        blend = self._blender.blend(members, past)
        ensemble = rounded(blend.forecast, given.integers)
        ensemble = rounded(consistent(ensemble, given.answers, members.model_ids), given.integers)
        ensemble = without_target(ensemble, given.unwanted_target)
        left_out, notes = [*given.left_out, *blend.left_out], [*given.notes, *blend.notes]
        warn_of_left_out(left_out)
        warn(notes)
        warn(given.remarks, logging.INFO)
        if not ensemble.blocks:
            why = "; ".join(map(str, left_out[-3:])) or "there is no member"
            raise NothingToForecast(
                f"Round {members.round_id} has no ensemble, and nothing is written for it ({why}). "
                + given.if_empty
            )
        return CombinedRound(given, ensemble, blend.weights, left_out, notes)

    def store(self, output: OutputHub, finished: FinishedRound) -> None:
        run = finished.run
        for model_id in run.models:
            is_member, is_ensemble = model_id in run.members, model_id == run.ensemble
            output.describe(
                model_id, self._methods[model_id], member=is_member, ensemble=is_ensemble
            )
        output.add(finished.forecast, run)

    def withdraw(
        self, output: OutputHub, round_id: str, targets: Sequence[str], command: str, team: str
    ) -> None:
        """Remove what an earlier run made of a round that this one cannot make."""
        run = Run(round=round_id, command=command, team=team, models=[], targets=list(targets))
        output.add(Forecast(self._config, round_id, (), ()), run)


def record(
    parts: Sequence[CombinedRound], unserved: Sequence[LeftOut] = (), *, is_whole: bool = True
) -> list[FinishedRound]:
    """An entry of `run.json` for each part. A round's first also says what the round lacks.

    `is_whole` is false where other targets of the round are made apart.
    """
    ensembles: dict[str, list[Forecast]] = defaultdict(list)
    for part in parts:
        ensembles[part.ensemble.round_id].append(part.ensemble)
    warn_of_left_out(unserved)
    finished = []
    for part in parts:
        of_round = ensembles[part.ensemble.round_id]
        is_first = part.ensemble is of_round[0]
        gaps = _required_gaps(of_round) if is_first and is_whole else []
        warn(gaps)
        finished.append(_finished(part, unserved if is_first else (), gaps))
    return finished


def _required_gaps(ensembles: Sequence[Forecast]) -> list[str]:
    first = ensembles[0]
    # Each target of a table has a hub of its own, which requires nothing of the others.
    if any(ensemble.config is not first.config for ensemble in ensembles):
        return []
    blocks = tuple(block for ensemble in ensembles for block in ensemble.blocks)
    gaps = required_gaps(replace(first, blocks=blocks))
    return [
        f"The hub requires {gap} ({len(gaps)} such gaps), which no member has." for gap in gaps[:1]
    ]


def _finished(
    part: CombinedRound, unserved: Sequence[LeftOut], gaps: Sequence[str]
) -> FinishedRound:
    given, [ensemble_id] = part.given, part.ensemble.model_ids
    forecast = given.models.beside(part.ensemble) if given.models else part.ensemble
    targets = sorted({block.target.name for block in forecast.blocks})
    run = Run(
        **given.provenance.to_dict(),
        models=list(forecast.model_ids),
        ensemble=ensemble_id,
        targets=targets,
        weights=[entry for entry in part.weights if entry["target"] in targets],
        left_out=[*part.left_out, *given.expected_left_out, *unserved],
        notes=[*part.notes, *given.remarks, *gaps],
        fingerprint=given.fingerprint,
    )
    return FinishedRound(forecast, run)


def without_target(forecast: Forecast, target: str | None) -> Forecast:
    if target is None:
        return forecast
    blocks = tuple(block for block in forecast.blocks if block.target.name != target)
    rows = sorted({row for block in blocks for row in block.present.nonzero()[0].tolist()})
    return replace(forecast, blocks=blocks).only([forecast.model_ids[row] for row in rows])
