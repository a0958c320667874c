"""Combines the files of one round at a time, and keeps the record of who was in."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

from epiblend import InputError
from epiblend.hub import Block, Forecast, Hub, Outcomes, Run, required_gaps
from epiblend_ensemble.blending.blend import Blender
from epiblend_ensemble.blending.integers import Integers, rounded
from epiblend_ensemble.blending.membership import Membership, Roll
from epiblend_ensemble.blending.past import Past
from epiblend_ensemble.runs.announcer import Announcer

logger = logging.getLogger("epiblend")

Combined: TypeAlias = tuple[Forecast, dict[str, Any]]
"""A round's ensemble, and its entry for `run.json`."""


class NoMembers(InputError):
    pass


class RoundCombiner:
    def __init__(
        self,
        hub: Hub,
        blender: Blender,
        membership: Membership,
        targets: Sequence[str],
        integers: Integers | None,
        grace: int,
    ) -> None:
        self.hub, self.blender = hub, blender
        self._membership, self.targets, self._integers = membership, targets, integers
        self._grace = grace
        self._announcer = Announcer()
        self._past = Past(
            hub, blender.combiner.lookback, lambda round_id: self._read(round_id, ["quantile"])[0]
        )

    def _read(self, round_id: str, output_types: Sequence[str]) -> tuple[Forecast, Roll]:
        roll = self._membership.of(round_id)
        files = [file for file in self.hub.submissions(round_id) if not roll.refusal(file.model_id)]
        forecast = self.hub.read(
            round_id, files, targets=self.targets, output_types=output_types, wanted=roll.includes
        )
        return roll.restrict(forecast), roll

    def combine(self, round_id: str, about: dict[str, Any], out: Path | None = None) -> Combined:
        round_ = self.hub.config.round(round_id)
        files = self.hub.submissions(round_id)
        specs = [spec for task in round_.model_tasks for spec in task.outputs.values()]
        types = {*self.blender.combiner.output_types, *(s.output_type for s in specs if s.required)}
        if self.blender.samples:
            types.add("sample")
        members, roll = self._read(round_id, sorted(types))
        for file in files:
            if (
                out
                and not roll.refusal(file.model_id)
                and Path(file.origin).resolve() == out.resolve()
            ):
                raise InputError(
                    f"{out} is a member's file. Choose another --out, or --exclude it."
                )
        if roll.kept:
            logger.info(
                "Round %s takes its members from the hub's list of that day, %s. To go by today's "
                "metadata, give --members metadata.",
                *(round_id, roll.kept),
            )
        left_out = roll.left_out([file.model_id for file in files])
        self._past.remember(members)

        def outcomes_of(block: Block) -> Outcomes:
            return Outcomes.known_to(self.hub, block.target.name, round_id, self._grace)

        blend = self.blender.blend(members, self._past.before(round_id, outcomes_of))
        forecast = rounded(blend.forecast, self._integers)
        notes = blend.notes + [
            f"'{self.blender.combiner.name}' does not combine {name} rows, so there are none."
            for name in members.unread_types
        ]
        self._announcer.announce([*left_out, *blend.left_out], notes)
        if not forecast.blocks:
            raise NoMembers(
                f"Round {round_id} has nothing to combine: no member's forecast is eligible. "
                "Check --target, --members, --exclude and --min-members."
            )
        if gaps := required_gaps(forecast):
            notes.append(
                f"The hub requires {gaps[0]} ({len(gaps)} such gaps), which no member has."
            )
            self._announcer.announce([], notes)
        run = {
            "round": round_id,
            "models": [self.blender.model_id],
            "targets": sorted({block.target.name for block in forecast.blocks}),
            "inputs": members.hashes,
            "member_list": roll.kept or None,
            "weights": blend.weights,
            "left_out": [*left_out, *blend.left_out],
            "notes": notes,
        }
        return forecast, Run.model_validate(about | run).to_dict()
