"""A hub's rounds and task columns, and the part that each column plays."""

import re
from collections.abc import Iterable, Mapping
from datetime import date
from functools import cached_property

from epiblend.contracts.scorer import LEVEL_TOLERANCE
from epiblend.errors import InputError, choices
from epiblend.hub.config.model_tasks import NULL_WORDS, ModelTask, Round, Target, number, spell
from epiblend.hub.keys import Column, Label

OUTPUT_COLUMNS = ("output_type", "output_type_id", "value")
SERIES_SEPARATOR = "|"


class HubConfig:
    def __init__(self, rounds: Mapping[str, Round], types: Mapping[str, str]) -> None:
        self.rounds = rounds
        self.types = types
        self.columns = tuple(name for name in types if name not in OUTPUT_COLUMNS)
        # Rounds share their model tasks, and these hold long lists of dates.
        self.model_tasks: tuple[ModelTask, ...] = tuple(
            {id(task): task for round_ in rounds.values() for task in round_.model_tasks}.values()
        )
        self.targets = {t.name: t for task in self.model_tasks for t in task.targets}
        self.values: dict[str, dict[Label, None]] = {
            name: {value: None for task in self.model_tasks for value in task.allowed(name).values}
            for name in self.columns
        }

    def round(self, round_id: str | date) -> Round:
        if str(round_id) not in self.rounds:
            nearest = " and ".join(self.nearest_rounds(str(round_id)))
            raise InputError(
                f"The hub has no round {round_id}; the nearest: {nearest}. {choices(self.rounds)}"
            )
        return self.rounds[str(round_id)]

    def nearest_rounds(self, round_id: str) -> list[str]:
        """The one before and the one after."""
        after = sum(other < round_id for other in self.rounds)
        return list(self.rounds)[max(after - 1, 0) : after + 1]

    def rounds_between(self, first: date | None, last: date | None) -> list[Round]:
        if first and last and first > last:
            raise InputError(f"The first date, {first}, is after the last, {last}. Swap them.")
        return [
            round_
            for round_ in self.rounds.values()
            if (first is None and last is None)
            or (round_.day and (first or date.min) <= round_.day <= (last or date.max))
        ]

    def target(self, name: str) -> Target:
        """The target with this id, or with this value in the target column."""
        keyed = {" ".join(map(str, t.keys.values())): t for t in self.targets.values() if t.keys}
        if found := self.targets.get(name) or keyed.get(name):
            return found
        raise InputError(f"The hub has no target '{name}'. {choices(self.targets, name)}")

    def label(self, column: str, value: object) -> Label:
        """A value from a file, in the spelling of its column's type."""
        text = spell(value)
        if text in self.values[column]:
            return text
        if text in NULL_WORDS:
            # Where any location goes, as in the original format, NA is Namibia.
            is_place = column == self.location_column and not self.locations
            is_open = is_place and self.model_tasks[0].allowed(column).anything
            return text if text and is_open else None
        if self.types[column] in ("integer", "double") and (given := number(text)) is not None:
            for listed in self.values[column]:
                if (known := number(listed)) is not None and abs(known - given) < LEVEL_TOLERANCE:
                    return listed
            return spell(given)
        if self.types[column] == "logical" and text:
            return text.upper()
        return text

    @property
    def has_scenarios(self) -> bool:
        """Whether this is a scenario hub in the MIDAS style, whose files have their own habits."""
        return {"origin_date", "scenario_id"} <= {*self.columns}

    @cached_property
    def target_columns(self) -> tuple[str, ...]:
        keys = {key for target in self.targets.values() for key in target.keys}
        return tuple(name for name in self.columns if name in keys)

    @cached_property
    def round_columns(self) -> tuple[str, ...]:
        """The columns that hold one date or id per round."""
        named = {round_.column for round_ in self.rounds.values()}
        named |= {"origin_date", "forecast_date", "reference_date"}
        dates = (name for name in self.columns if self.types[name] == "Date")
        named |= {name for name in dates if re.search("origin|issue|submi", name.lower())}
        return tuple(name for name in self.columns if name in named)

    @cached_property
    def end_column(self) -> str | None:
        """The column with the date that a forecast is for."""
        dates = [c for c in self.columns if self.types[c] == "Date" and c not in self.round_columns]
        return _best(dates, "^target_end_date$", "^target_date$", "end|target", "")

    @cached_property
    def horizon_column(self) -> str | None:
        integers = [
            name
            for name in self.columns
            if all(v is None or re.fullmatch(r"-?\d+", v) for v in self.values[name])
            and name not in (*self.round_columns, *self.target_columns)
        ]
        unnamed = [
            name
            for name in integers
            if self.types[name] == "integer"
            and not re.search(f"{_PLACE}|age|scenario|group|id$", name.lower())
        ]
        return _best(integers, "^horizon$", "horiz|ahead|lead|step") or _best(unnamed, "")

    @cached_property
    def stratum_columns(self) -> list[str]:
        """Those that say neither when nor which target."""
        taken = (*self.round_columns, *self.target_columns, self.end_column, self.horizon_column)
        return [name for name in self.columns if name not in taken and self.types[name] != "Date"]

    @cached_property
    def series_columns(self) -> tuple[str, ...]:
        """The columns that tell one time series from another: the location, perhaps an age."""
        rest = self.stratum_columns
        place = _best(rest, "^location$", _PLACE)
        several = [name for name in rest if len(self.values[name].keys() - {None}) > 1]
        return tuple(dict.fromkeys(([place] if place else []) + several))

    @property
    def location_column(self) -> str | None:
        return self.series_columns[0] if self.series_columns else None

    @property
    def locations(self) -> list[str]:
        """Empty for a hub that keeps no list."""
        return list(filter(None, self.values.get(self.location_column or "", ())))

    def series(self, keys: Mapping[str, Column], length: int) -> list[str]:
        """Each row's series, as observations name it: `06`, or `06|65+` with an age group."""
        if not self.series_columns:
            return ["all"] * length
        null = Column.constant(None, length)
        parts = [
            keys.get(name, null).map(lambda label: label or "") for name in self.series_columns
        ]
        if len(parts) == 1:
            return parts[0].tolist()
        return [join_series(labels) for labels in zip(*parts, strict=True)]

    def split_series(self, series: str) -> list[Label]:
        """The value in each of `series_columns`."""
        count = len(self.series_columns)
        parts = series.split(SERIES_SEPARATOR, count - 1)
        return [part or None for part in parts + [""] * count][:count]


def location_of(series: str) -> str:
    return series.partition(SERIES_SEPARATOR)[0]


def join_series(labels: Iterable[Label]) -> str:
    """Null columns leave no trace at the end, so data without such a column still matches."""
    return SERIES_SEPARATOR.join(label or "" for label in labels).rstrip(SERIES_SEPARATOR)


_PLACE = "loc|region|geo|area|place|state|county|country|district|site|fips|nuts"


def _best(names: list[str], *patterns: str) -> str | None:
    matches = (name for pattern in patterns for name in names if re.search(pattern, name.lower()))
    return next(matches, None)
