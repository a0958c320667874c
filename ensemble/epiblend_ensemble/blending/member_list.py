"""A table of who is in the ensemble, perhaps by target, location or any other task column."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from epiblend.errors import InputError, choices, log
from epiblend.hub import Hub
from epiblend.tables import Table
from epiblend_ensemble.blending.designation import Designations
from epiblend_ensemble.blending.lists import MODEL_COLUMNS, hub_labels, model_ids
from epiblend_ensemble.blending.membership import Membership, Rules

BY_METADATA = "metadata"
"""As `members`: today's metadata decides, even where the hub keeps lists."""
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
_HUB_LISTS = (
    ("auxiliary-data/weekly-model-submissions", "{round}.*"),
    ("ensemble-weights/*-ensemble", ".*included.*{round}"),
    ("ensembles/data-processed/*-ensemble/criteria", "criteria-{round}"),
    ("", "criteria-{round}"),
)


def round_membership(
    designations: Designations,
    round_id: str,
    submitted: Sequence[str],
    stated: Membership | str | None = None,
    exclude: Sequence[str] = (),
) -> Membership:
    """As `stated`, or else by the hub's list of that day, since metadata changes; or else by the
    metadata."""
    hub = designations.hub
    if isinstance(stated, Membership):
        membership = stated
    elif stated != BY_METADATA and (path := _hub_list(hub, round_id)):
        table = hub.folder.table(path)
        membership = replace(read_member_list(table, hub), hub_list=path)
    else:
        membership = designations.membership(submitted)
    excluded = {
        model_id: f"excluded by {pattern!r}"
        for pattern in reversed(exclude)
        for model_id in (*submitted, *membership.rules)
        if fnmatchcase(model_id, pattern)
    }
    return replace(membership, refusals={**membership.refusals, **excluded})


def read_member_list(table: Table, hub: Hub) -> Membership:
    config = hub.config
    target = table.find("target", "target_variable", "target_id")
    place = table.find("location", config.location_column or "location")
    known = {name: list(filter(None, values)) for name, values in config.values.items()}
    further = {name: table.find(name) for name in (*known, "output_type")}
    further["round"] = table.find("round", "round_id")
    found = {
        name: heading for name, heading in further.items() if heading not in (None, target, place)
    }
    flags = list(filter(None, map(table.find, (*_FLAGS, *_CRITERIA))))
    used = {table.require(*MODEL_COLUMNS), table.find("weight"), target, place}
    _account_for(table, {*used, *found.values(), *flags}, list(known))
    known |= {"round": list(config.rounds)}
    blank = [""] * len(table)
    keys = zip(
        hub_labels(table, target, list(config.targets)) if target else blank,
        hub_labels(table, place, config.locations) if place else blank,
        *(hub_labels(table, str(heading), known.get(name, [])) for name, heading in found.items()),
        strict=True,
    )
    answers = np.logical_and.reduce([np.ones(len(table), bool), *map(table.flags, flags)])
    rules: Rules = defaultdict(dict)
    first_row: dict[tuple[str, ...], int] = {}
    rows = zip(model_ids(table), keys, answers.tolist(), table.rows.tolist(), strict=True)
    for model_id, key, included, row in rows:
        earlier = first_row.setdefault((model_id, *key), row)
        if rules[model_id].setdefault(key, included) != included:
            raise InputError(
                f"{table.origin}, rows {earlier} and {row}: {model_id} is both in and out. "
                "Keep one of the rows."
            )
    return Membership(dict(rules), list(found))


def _hub_list(hub: Hub, round_id: str) -> str | None:
    """The path of the hub's own list of a round's members, if it keeps one."""
    for pattern, name in _HUB_LISTS:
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
        log.warning("%s: remarks are not used: %s.", table.origin, ", ".join(unused))
