"""Who may be in a hub's ensemble: by a member list, or else by the models' metadata."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import cache
from typing import Any

from epiblend import InputError
from epiblend.hub import Hub, LeftOut
from epiblend.tables import Table, read_table
from epiblend_ensemble.blending.lists import MODEL_COLUMNS, hub_labels, model_ids

logger = logging.getLogger("epiblend")

_FLAG_COLUMNS = (
    *("designated_model", "designated", "included_in_ensemble", "included", "include"),
    *("in_ensemble", "member", "eligible"),
)
_TARGET_COLUMNS = ("target", "target_variable", "target_id")


class Membership:
    def __init__(
        self, hub: Hub, members: Any = None, exclude: Sequence[str] = (), *, weighted: bool = False
    ) -> None:
        self._hub, self._exclude = hub, exclude
        self._metadata = cache(lambda model_id: hub.metadata(model_id) or {})
        self._listed: dict[str, dict[tuple[str, str], bool]] | None = None
        if isinstance(members, list | tuple | set):
            self._listed = {model_id: {("", ""): True} for model_id in members}
        elif members is not None:
            self._listed = self._read(read_table(members), weighted)
        self._everyone = hub.model_ids
        for pattern in exclude:
            if not any(fnmatchcase(model_id, pattern) for model_id in self._everyone):
                logger.warning("--exclude %r matches no model of the hub.", pattern)
        self._designates: bool | None = None
        self._passed_over: dict[tuple[str, str, str], set[str | None]] = defaultdict(set)

    def refusal(self, model_id: str) -> str | None:
        """Why a model is in no part of the ensemble, if that is so."""
        for pattern in self._exclude:
            if fnmatchcase(model_id, pattern):
                return f"excluded by {pattern!r}"
        if self._listed is not None:
            if model_id not in self._listed:
                return "not on the member list"
            return None if any(self._listed[model_id].values()) else "marked no on the member list"
        about = self._metadata(model_id)
        if self._hub_designates():
            if not about:
                return "has no metadata file"
            return None if about.get("designated_model") is True else "not a designated model"
        if "baseline" in model_id.lower():
            return "a baseline"
        return "an ensemble of the hub's models" if self.is_hub_ensemble(model_id) else None

    def is_hub_ensemble(self, model_id: str) -> bool:
        """Not every team's own ensemble: only one that is made of the hub's other models."""
        about = self._metadata(model_id)
        if about.get("ensemble_of_hub_models") in (True, "true"):
            return True
        designation = about.get("team_model_designation")
        if designation == "ensemble" or re.search("hub.*ensemble", model_id.lower()):
            return True
        vouched_for = designation in ("primary", "secondary") or "ensemble_of_hub_models" in about
        return model_id.lower().endswith("-ensemble") and not vouched_for

    def _hub_designates(self) -> bool:
        if self._designates is None:
            found = ("designated_model" in self._metadata(model_id) for model_id in self._everyone)
            self._designates = any(found)
        return self._designates

    def includes(self, model_id: str, target: str, location: str | None) -> bool:
        """Whether a member counts here. A no is remembered, for `take_left_out`."""
        if self._listed is not None:
            rules = self._listed[model_id]
            keys = ((target, location or ""), (target, ""), ("", location or ""), ("", ""))
            # A task without a valid location gets through, for the reader to refuse.
            unplaced = location is None and any(
                t in (target, "") and yes for (t, _), yes in rules.items()
            )
            included = next((rules[key] for key in keys if key in rules), unplaced)
            reason = "not included there by the member list"
        else:
            designated = self._metadata(model_id).get("designated_targets", target)
            included = target in (designated if isinstance(designated, list) else [designated])
            reason = "not among its designated_targets"
        if not included:
            by_location = self._listed is not None and any(
                place for _, place in self._listed[model_id]
            )
            self._passed_over[model_id, target, reason].add(location if by_location else None)
        return included

    def take_left_out(self, submitted: Sequence[str]) -> list[LeftOut]:
        """The record for the round that was read since the last call."""
        record = [LeftOut(own, reason) for own in submitted if (reason := self.refusal(own))]
        record += [
            LeftOut(model_id, "on the member list, but has no file for this round")
            for model_id in self._listed or ()
            if model_id not in submitted and not self.refusal(model_id)
        ]
        record += [
            LeftOut(model_id, reason, target, locations=tuple(sorted(filter(None, places))))
            for (model_id, target, reason), places in self._passed_over.items()
        ]
        self._passed_over.clear()
        return record

    def _read(self, table: Table, weighted: bool) -> dict[str, dict[tuple[str, str], bool]]:
        config = self._hub.config
        target = table.find(*_TARGET_COLUMNS)
        location = table.find("location", (config.location_column or "location").lower())
        flags = list(filter(None, map(table.find, _FLAG_COLUMNS)))
        _account_for(
            table,
            {table.require(*MODEL_COLUMNS), target, location, table.find("weight"), *flags},
            flags,
        )
        if table.find("weight") and not weighted:
            logger.warning("%s: the weights are not used. Pass it as --weights too.", table.origin)
        blank = [""] * len(table)
        rows = zip(
            model_ids(table),
            hub_labels(table, target, list(config.targets)) if target else blank,
            hub_labels(table, location, config.locations) if location else blank,
            zip(*(table.flags(name).tolist() for name in flags), blank, strict=True),
            table.rows.tolist(),
            strict=True,
        )
        listed: dict[str, dict[tuple[str, str], bool]] = defaultdict(dict)
        first_row: dict[tuple[str, str, str], int] = {}
        for model_id, of_target, place, (*answers, _), row in rows:
            earlier = first_row.setdefault((model_id, of_target, place), row)
            if listed[model_id].setdefault((of_target, place), all(answers)) != all(answers):
                raise InputError(
                    f"{table.origin}, rows {earlier} and {row}: {model_id} is both in and out. "
                    "Keep one of the rows."
                )
        return dict(listed)


def _account_for(table: Table, used: set[str | None], flags: list[str]) -> None:
    """No column is passed over in silence, least of all one that may say who is out."""
    unused = [name for name in table.columns if name not in used]
    for name in unused if not flags else ():
        try:
            table.flags(name)
        except InputError:
            continue
        raise InputError(
            f"{table.origin}: the yes/no column '{name}' is not understood. Name it "
            "included_in_ensemble if yes means that the model is a member, or else remove it."
        )
    if unused:
        decides = f" {' and '.join(flags)} decides." if flags else ""
        logger.warning("%s: not used: %s.%s", table.origin, ", ".join(unused), decides)
