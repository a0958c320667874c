"""Tables of places and dates that are not to be scored, such as a hub's list of anomalies."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from epiblend import InputError
from epiblend.hub import Block, Hub
from epiblend.tables import Table, match_locations, read_table

logger = logging.getLogger("epiblend")

_DATES = ("target_end_date", "target_date", "date", "week_end", "week_ending_date")


class Exclusions:
    """A row leaves out the tasks that agree with all its filled cells."""

    def __init__(self, table: Table, hub: Hub) -> None:
        self.origin, self.matched, self._hub = table.origin, False, hub
        if table.find("count"):  # of what was reported before the round, as the variant hub has it
            table = table.take(table.numbers("count") != 0)
        config = hub.config
        found = {name: table.find(name) for name in config.columns}
        found[""] = table.find("target", "target_variable", "target_id")
        if config.location_column:
            found[config.location_column] = table.find(config.location_column, "location")
        dated = table.find(config.end_column or "date", *_DATES)
        self._dates = table.dates(dated) if dated else np.full(len(table), "NaT", "datetime64[D]")
        self._cells = {
            name: self._spelt(
                table, column, list(filter(None, config.values.get(name, config.targets)))
            )
            for name, column in found.items()
            if column and column != dated and (not name or column != found[""])
        }
        if not (self._cells or dated):
            raise InputError(
                f"{table.origin} names no location, date or other task column. Give it the "
                "columns location and target_end_date."
            )
        filled = np.logical_or.reduce(
            [~np.isnat(self._dates), *(cells != "" for cells in self._cells.values())]
        )
        if not filled.all():
            raise InputError(
                f"{table.origin}, row {table.rows[~filled][0]} names nothing to leave out. Remove "
                "it."
            )

    def _spelt(self, table: Table, column: str, known: Sequence[str]) -> Any:
        labels, codes = table.labels(column)
        meant = match_locations(labels.tolist(), known, self._hub.facts.get("name", {}))
        if known and (
            strange := [label for label in labels.tolist() if label and label not in meant]
        ):
            logger.warning(
                "%s: the hub has no %s %s.", table.origin, column, ", ".join(strange[:6])
            )
        return np.array([meant.get(label, label) for label in labels.tolist()], str)[codes]

    def cover(self, block: Block, round_id: str) -> Any:
        """[task]. Any day of a week, or of a month, stands for all of it."""
        ends = self._hub.calendar.end_dates(block, round_id)
        if block.target.step == "month":
            starts = ends.astype("datetime64[M]").astype("datetime64[D]")
        else:
            starts = ends - (6 if block.target.step == "week" else 0)
        near = np.isnat(self._dates) | ((self._dates >= starts.min()) & (self._dates <= ends.max()))
        keys = {name: key.map(lambda label: label or "") for name, key in block.tasks.items()}
        keys[""] = np.array([block.target.name])
        covered = np.zeros(block.size, bool)
        for row in np.flatnonzero(near):
            day = self._dates[row]
            fits = np.isnat(day) | ((starts <= day) & (day <= ends))
            for name, cells in self._cells.items():
                fits &= cells[row] == "" or keys.get(name, np.array([""])) == cells[row]
            covered |= fits
        self.matched |= bool(covered.any())
        return covered


def kept_exclusions(hub: Hub, round_id: str) -> list[Exclusions]:
    """The hub's own list for a round, if it keeps one."""
    path = f"auxiliary-data/unscored-location-dates/{round_id}.csv"
    if not hub.folder.has(path):
        return []
    return [Exclusions(read_table(hub.folder.read(path), origin=hub.folder.name(path)), hub)]
