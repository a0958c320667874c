"""The numbers by which places are compared: a table's columns, or a model's parameters."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.neighbors import BallTree

from epiblend import InputError, choices
from epiblend.engine import Forecaster, RoundRun, Study, Workers
from epiblend.tables import Table, read_table

logger = logging.getLogger("epiblend")

_LOCATIONS = ("location", "fips", "geoid", "code", "id", "county", "region", "state", "country")
_NAMES = ("location_name", "name", "area_name", "county_name", "state_name", "combined_key")
_POSITION = (("latitude", "lat"), ("longitude", "long", "long_", "lon", "lng"))
# What `pecaiqr` says about a fit, beside the rates.
_NO_PARAMETERS = ("relative_rmse", "active_weight", "deaths_averted")


@dataclass(frozen=True)
class Features:
    values: pd.DataFrame
    """A row for each location, NaN where a value is unknown."""
    names: Mapping[str, str]
    populations: Mapping[str, float]
    positions: pd.DataFrame | None = None
    """Latitude and longitude."""

    def complete(self) -> Self:
        """Without what tells no places apart, and with the holes filled (section 10)."""
        empty = self.values.index[self.values.isna().all(axis=1)]
        constant = self.values.columns[self.values.nunique() < 2]
        for what, labels in (("places with no value", empty), ("constant columns", constant)):
            if len(labels):
                logger.warning("Left out, %s (%d): %s.", what, len(labels), ", ".join(labels[:6]))
        values = self.values.drop(index=empty, columns=constant)
        if len(values) < 3 or values.columns.empty:
            raise InputError("Clusters need 3 places or more, and a column of numbers that differ.")
        for name in values.columns[values.isna().any()]:
            nearest, holes = self._nearest(values[name]), values[name].isna().sum()
            logger.warning(
                "'%s' is missing for %d places: %d take the nearest place's, and %d the median.",
                *(name, holes, len(nearest), holes - len(nearest)),
            )
            values[name] = values[name].fillna(nearest).fillna(values[name].median())
        return replace(self, values=values)

    def _nearest(self, column: pd.Series) -> pd.Series:
        if self.positions is not None:
            placed = np.radians(self.positions.reindex(column.index).dropna())
            known = column[placed.index].notna()
            if known.any() and not known.all():
                _, rows = BallTree(placed[known], metric="haversine").query(placed[~known])
                return column[placed.index[known][rows[:, 0]]].set_axis(placed.index[~known])
        return column.iloc[:0]


def from_table(source: Any, location_column: str | None, columns: Sequence[str]) -> Features:
    """A row per place, or `Result.parameters` with its row per place and parameter."""
    if isinstance(source, pd.DataFrame) and source.index.name:
        source = source.reset_index()
    table = read_table(source)
    if all(map(table.find, ("model_id", "location", "name", "value"))):
        cells = (*map(table.text, ("model_id", "location", "name")), table.numbers("value"))
        return Features(_wide(list(zip(*cells, strict=True)), columns), {}, {})
    place = table.require(location_column) if location_column else _location_column(table)
    if (unnamed := table.text(place) == "").any():
        row, count = table.rows[unnamed][0], unnamed.sum()
        logger.warning(
            "%s: %d rows with no location are left out, from row %d.", table.origin, count, row
        )
        table = table.take(~unnamed)
    index = pd.Index(table.text(place).tolist(), name="location")
    if index.has_duplicates:
        at = index.duplicated().argmax()
        raise InputError(
            f"{table.origin}, row {table.rows[at]}: '{index[at]}' stands twice in "
            f"'{table.headers[place]}'. Give one row per place, another --location-column, or "
            "--fit MODEL for a time series."
        )
    wanted = [table.require(name) for name in columns] or [
        name
        for name in table.columns
        if name != place and table.headers[name] and table.holds_numbers(name)
    ]
    position = [table.find(*spellings) for spellings in _POSITION]
    name, population = table.find(*_NAMES), table.find("population")

    def numbers(chosen: Sequence[Any]) -> pd.DataFrame:
        by_header = {table.headers[column]: table.numbers(column) for column in chosen}
        return pd.DataFrame(by_header, index)

    return Features(
        numbers(wanted),
        dict(zip(index, table.text(name).tolist(), strict=True)) if name else {},
        dict(zip(index, table.numbers(population).tolist(), strict=True)) if population else {},
        numbers(position) if all(position) else None,
    )


def _location_column(table: Table) -> str:
    texts = (name for name in table.columns if not table.holds_numbers(name))
    if found := table.find(*_LOCATIONS) or next(texts, None):
        return found
    raise InputError(
        f"{table.origin}: name the places with --location-column. {choices(table.columns)}"
    )


def from_fits(
    study: Study, model: Forecaster, as_of: date | None, columns: Sequence[str], jobs: int | None
) -> Features:
    """The parameters at each location that the model can fit: section 4.3's convergent ones."""
    plan = study.next_plan(as_of)
    with Workers([model], jobs) as workers:
        result = RoundRun(study.hub, plan, workers, {model.name: model.name}).result()
    for entry in result.left_out:
        logger.warning("%s.", entry)
    if not result.parameters:
        raise InputError(f"'{model.name}' gave no parameters. Choose another --fit or --as-of.")
    facts = plan.observations.facts
    values = _wide(result.parameters, columns)
    return Features(values, facts.get("name", {}), facts.get("population", {}))


def _wide(parameters: Sequence[tuple[Any, ...]], columns: Sequence[str]) -> pd.DataFrame:
    long = pd.DataFrame(parameters, columns=["model_id", "location", "name", "value"])
    if long["model_id"].nunique() > 1 or long.duplicated(["location", "name"]).any():
        models = choices(long["model_id"].unique())
        raise InputError(f"Keep the parameters of one model, fitted once. {models}")
    wide = long.pivot(index="location", columns="name", values="value").rename_axis(columns=None)
    for name in columns:
        if name not in wide:
            raise InputError(f"There is no parameter '{name}'. {choices(wide.columns, name)}")
    return wide[list(columns) or [name for name in wide if name not in _NO_PARAMETERS]]
