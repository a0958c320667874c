"""A table of who is in the ensemble, perhaps by target, location or any other task column."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from epiblend import InputError, choices
from epiblend.hub import Block, Hub
from epiblend.tables import Table
from epiblend_ensemble.blending.lists import MODEL_COLUMNS, hub_labels, lookup, model_ids, task_keys

logger = logging.getLogger("epiblend")

_FLAGS = (
    *("designated_model", "designated", "included_in_ensemble", "included", "include"),
    *("in_ensemble", "member", "eligible"),
)
# The European hub's reasons, each of which a member must meet.
_CRITERIA = ("all_quantiles_all_horizons", "all_horizons", "not_excluded_manually")
_REMARKS = re.compile(
    r"notes?|comments?|remarks?|reason|description|team.*|contact|e_?mail|.*_name"
)
# Where hubs keep their lists, and what a round's is called there.
_KEPT = (
    ("auxiliary-data/weekly-model-submissions", "{round}.*"),
    ("ensemble-weights/*-ensemble", ".*included.*{round}"),
    ("ensembles/data-processed/*-ensemble/criteria", "criteria-{round}"),
    ("", "criteria-{round}"),
)


class MemberList:
    """An empty cell stands for all values, and a filled one goes before it."""

    def __init__(self, origin: str, model_ids: Sequence[str] = ()) -> None:
        self.origin = origin
        self.has_weights = False
        self.rules: dict[str, dict[tuple[str, ...], bool]] = {
            model_id: {("", ""): True} for model_id in model_ids
        }
        """By model, and by target, location and each of `further`."""
        self.further: list[str] = []

    @classmethod
    def read(cls, table: Table, hub: Hub) -> "MemberList":
        config, listed = hub.config, cls(table.origin)
        target = table.find("target", "target_variable", "target_id")
        place = table.find("location", config.location_column or "location")
        known = {name: list(filter(None, values)) for name, values in config.values.items()}
        further = {name: table.find(name) for name in (*known, "output_type")}
        further["round"] = table.find("round", "round_id")
        found = {name: own for name, own in further.items() if own not in (None, target, place)}
        flags = list(filter(None, map(table.find, (*_FLAGS, *_CRITERIA))))
        used = {table.require(*MODEL_COLUMNS), table.find("weight"), target, place}
        _account_for(table, {*used, *found.values(), *flags}, list(known))
        listed.further, listed.has_weights = list(found), table.find("weight") is not None
        known |= {"round": list(config.rounds)}
        blank = [""] * len(table)
        keys = zip(
            hub_labels(table, target, list(config.targets)) if target else blank,
            hub_labels(table, place, config.locations) if place else blank,
            *(hub_labels(table, str(own), known.get(name, [])) for name, own in found.items()),
            strict=True,
        )
        answers = np.logical_and.reduce([np.ones(len(table), bool), *map(table.flags, flags)])
        rules: dict[str, dict[tuple[str, ...], bool]] = defaultdict(dict)
        first_row: dict[tuple[str, ...], int] = {}
        rows = zip(model_ids(table), keys, answers.tolist(), table.rows.tolist(), strict=True)
        for model_id, key, included, row in rows:
            earlier = first_row.setdefault((model_id, *key), row)
            if rules[model_id].setdefault(key, included) != included:
                raise InputError(
                    f"{table.origin}, rows {earlier} and {row}: {model_id} is both in and out. "
                    "Keep one of the rows."
                )
        listed.rules = dict(rules)
        return listed

    def may_include(self, model_id: str, target: str, location: str | None) -> bool:
        """As far as target and location tell. A task without a valid location gets through, for
        the reader to refuse."""
        rules = self.rules[model_id]
        if location is not None and not self.further:
            return lookup(rules, (target, location), False)
        yes = (key for key, included in rules.items() if included and key[0] in (target, ""))
        return any(location is None or key[1] in (location, "") for key in yes)

    def includes(self, block: Block, model_ids: Sequence[str], round_id: str, place: str) -> Any:
        """[model, task], by all columns."""
        constants = {"": block.target.name, "round": round_id}
        keys, codes = task_keys(block, ["", place, *self.further], constants)
        known = [[lookup(self.rules[own], key, False) for key in keys] for own in model_ids]
        return np.array(known, bool)[:, codes]


def kept_list(hub: Hub, round_id: str) -> str | None:
    """The path of the hub's own list of a round's members, if it keeps one."""
    for pattern, name in _KEPT:
        folders = [""]
        for part in filter(None, pattern.split("/")):
            folders = [
                f"{folder}{entry}/"
                for folder in folders
                for entry in hub.folder.list(folder.rstrip("/"))
                if fnmatchcase(entry, part)
            ]
        wanted = re.compile(name.format(round=re.escape(round_id)) + r"\.csv")
        for folder in sorted(folders, key=len):
            if found := list(filter(wanted.fullmatch, hub.folder.list(folder.rstrip("/")))):
                return folder + found[0]
    return None


def _account_for(table: Table, used: set[str | None], task_columns: list[str]) -> None:
    """A column that is not understood may say who is out."""
    unused = [name for name in table.columns if name not in used]
    for name in unused:
        if table.headers[name] and not _REMARKS.fullmatch(name):
            raise InputError(
                f"{table.origin}: the column '{name}' is not understood. Name it "
                "included_in_ensemble if yes means that the model is a member, after a task "
                f"column, or 'note'; or else remove it. {choices(task_columns, name)}"
            )
    if unused:
        logger.warning("%s: remarks are not used: %s.", table.origin, ", ".join(unused))
