"""Who may be in a hub's ensemble: by a member list, or else by the models' metadata."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache, cached_property
from typing import Any

import numpy as np

from epiblend.hub import Forecast, Hub, LeftOut
from epiblend.tables import read_table
from epiblend_ensemble.blending.member_list import MemberList, kept_list

logger = logging.getLogger("epiblend")

BY_METADATA = "metadata"
"""As `members`: today's metadata decides, even where the hub keeps lists."""
_NOT_THERE = "not included there by the member list"


class Membership:
    def __init__(self, hub: Hub, members: Any = None, exclude: Sequence[str] = ()) -> None:
        self.hub, self.exclude = hub, exclude
        self.metadata = cache(lambda model_id: hub.metadata(model_id) or {})
        self._uses_kept_lists = members is None
        self.given: MemberList | None = None
        if isinstance(members, list | tuple | set):
            self.given = MemberList("the member list", list(members))
        elif members is not None and not (isinstance(members, str) and members == BY_METADATA):
            self.given = MemberList.read(read_table(members), hub)
        for pattern in exclude:
            if not any(fnmatchcase(model_id, pattern) for model_id in hub.model_ids):
                logger.warning("--exclude %r matches no model of the hub.", pattern)

    def of(self, round_id: str) -> "Roll":
        """Metadata changes, so a round goes by the hub's list of that day where there is one."""
        path = kept_list(self.hub, round_id) if self._uses_kept_lists else None
        if path is None:
            return Roll(self, self.given)
        table = read_table(self.hub.folder.read(path), origin=self.hub.folder.name(path))
        return Roll(self, MemberList.read(table, self.hub), path)

    def refusal_by_metadata(self, model_id: str) -> str | None:
        about = self.metadata(model_id)
        if about.get("team_model_designation") == "other":
            return "designated as 'other'"
        if self._hub_designates:
            if about.get("designated_model") is not True:
                return "not a designated model" if about else "has no metadata file"
            is_ensemble = _says_hub_ensemble(about)
        elif "baseline" in model_id.lower():
            return "a baseline"
        else:
            is_ensemble = self.is_hub_ensemble(model_id)
        return "an ensemble of the hub's models" if is_ensemble else None

    def is_hub_ensemble(self, model_id: str) -> bool:
        """Not every team's own ensemble: only one that is made of the hub's other models."""
        about = self.metadata(model_id)
        if _says_hub_ensemble(about) or re.search("hub.*ensemble", model_id.lower()):
            return True
        designation = about.get("team_model_designation")
        vouched_for = designation in ("primary", "secondary") or "ensemble_of_hub_models" in about
        return model_id.lower().endswith("-ensemble") and not vouched_for

    @cached_property
    def _hub_designates(self) -> bool:
        return any("designated_model" in self.metadata(own) for own in self.hub.model_ids)


class Roll:
    """The members of one round. It remembers each no, for `left_out`."""

    def __init__(self, membership: Membership, listed: MemberList | None, kept: str = "") -> None:
        self.kept = kept
        """The path of the hub's own list, if that is what decides."""
        self._membership, self._listed = membership, listed
        self._passed_over: dict[tuple[str, str, str], set[str | None]] = defaultdict(set)

    def refusal(self, model_id: str) -> str | None:
        """Why a model is in no part of the ensemble, if that is so."""
        for pattern in self._membership.exclude:
            if fnmatchcase(model_id, pattern):
                return f"excluded by {pattern!r}"
        if self._listed is None:
            return self._membership.refusal_by_metadata(model_id)
        if model_id not in self._listed.rules:
            return "not on the member list"
        return (
            None if any(self._listed.rules[model_id].values()) else "marked no on the member list"
        )

    def includes(self, model_id: str, target: str, location: str | None) -> bool:
        """Whether a member's rows for this target and location are worth reading."""
        if self._listed is None:
            designated = self._membership.metadata(model_id).get("designated_targets", target)
            if target in (designated if isinstance(designated, list) else [designated]):
                return True
            self._passed_over[model_id, target, "not among its designated_targets"].add(None)
        elif self._listed.may_include(model_id, target, location):
            return True
        else:
            by_location = any(key[1] for key in self._listed.rules[model_id])
            self._passed_over[model_id, target, _NOT_THERE].add(location if by_location else None)
        return False

    def restrict(self, forecast: Forecast) -> Forecast:
        """Without what the list's further columns, such as the horizon, rule out."""
        if self._listed is None or not self._listed.further:
            return forecast
        config, blocks = forecast.config, []
        for block in forecast.blocks:
            included = self._listed.includes(
                block, forecast.model_ids, forecast.round_id, config.location_column or "location"
            )
            places = np.array(config.series(block.tasks, block.size))
            reason = f"{_NOT_THERE}, for some {' or '.join(self._listed.further)}"
            for model_id, out in zip(forecast.model_ids, block.present & ~included, strict=True):
                if out.any():
                    self._passed_over[model_id, block.target.name, reason] |= set(
                        places[out].tolist()
                    )
            values = np.where(included[..., np.newaxis], block.values, np.nan)
            blocks.append(replace(block, values=values))
        return replace(forecast, blocks=tuple(blocks)).only(forecast.model_ids)

    def left_out(self, submitted: Sequence[str]) -> list[LeftOut]:
        record = [LeftOut(own, reason) for own in submitted if (reason := self.refusal(own))]
        record += [
            LeftOut(model_id, "on the member list, but has no file for this round")
            for model_id in (self._listed.rules if self._listed else ())
            if model_id not in submitted and not self.refusal(model_id)
        ]
        return record + [
            LeftOut(model_id, reason, target, locations=tuple(sorted(filter(None, places))))
            for (model_id, target, reason), places in self._passed_over.items()
        ]


def _says_hub_ensemble(about: dict[str, Any]) -> bool:
    stated = str(about.get("ensemble_of_hub_models")).lower() == "true"
    return stated or about.get("team_model_designation") == "ensemble"
