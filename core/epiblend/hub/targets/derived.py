"""Targets that follow from another's time series: its rate change, and its peak in a season."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Literal, TypeAlias

import numpy as np

from epiblend.contracts.arrays import DAY, DateArray
from epiblend.contracts.steps import STEP_DAYS, Step, day_of, shifted, step_range, steps_between
from epiblend.errors import InputError, choices
from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.config.model_tasks import OutputSpec, Round, Target
from epiblend.hub.keys import Label
from epiblend.hub.targets.rate_change import CATEGORIES, RateChange

Quantity: TypeAlias = Literal["rate change", "peak size", "peak time"]

NUMERIC_OUTPUTS = ("quantile", "sample", "median", "mean")
_NEAR_A_SEASON = 91
_NAMES_A_TIME = re.compile(r"(?i)peak.(week|wk|day|month|time|timing|date)(?![a-z])")
_NAMES_NO_SERIES = re.compile(
    "peak|wk|(week|month|day|season)(ly|al)?|inc|incident|size|height|intensity|magnitude|time|"
    "timing|date|rate|change|trend|category|ahead|of|the|in"
)


def quantity_of(config: HubConfig, target: Target) -> Quantity | None:
    """What a target is of its series. None if it is a series itself, or of another sort."""
    tasks = [task for task in config.model_tasks if target.name in (t.name for t in task.targets)]
    specs = [spec for task in tasks for spec in task.outputs.values()]
    if any(spec.output_type == "pmf" and set(spec.order) == set(CATEGORIES) for spec in specs):
        return "rate change"
    if target.step or "peak" not in _words(f"{target.name} {target.description}"):
        return None
    if any(map(lists_dates, specs)):
        return "peak time"
    is_time = target.type == "date" or _NAMES_A_TIME.search(target.name)
    is_numeric = any(spec.output_type in NUMERIC_OUTPUTS for spec in specs)
    return "peak size" if is_numeric and not is_time else None


def lists_dates(spec: OutputSpec) -> bool:
    return spec.output_type in ("pmf", "cdf") and None not in map(_date, spec.order)


def step_ends(spec: OutputSpec, step: Step, anchor: date) -> DateArray:
    """The last day of the step that each id names. `anchor` is the last day of any step."""
    return _end_of(np.array(list(map(_date, spec.order)), DAY), step, anchor)


def _end_of(days: DateArray, step: Step, anchor: date) -> DateArray:
    return shifted(anchor, step, -steps_between(days, anchor, step))


def _date(label: Label) -> date | None:
    if week := re.fullmatch(r"EW([12]\d{3})(\d\d)", label or ""):
        fourth = date(int(week[1]), 1, 4)  # in the first MMWR week
        return fourth + timedelta((5 - fourth.weekday()) % 7 + 7 * (int(week[2]) - 1))
    return day_of(label)


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", text.lower()))


@dataclass(frozen=True, kw_only=True)
class Derivation:
    """What a hub's config does not tell about its derived targets."""

    thresholds: RateChange | None = None
    peak: tuple[date, date] | None = None
    """The season's first and last day."""
    basis: Mapping[str, str] = field(default_factory=dict)
    """The series that a target rests on, by its name; under "" for all others."""

    quantity_of = staticmethod(quantity_of)

    def basis_of(self, config: HubConfig, target: Target) -> Target:
        """The one series whose name has all the telling words of the target's."""
        for name in filter(None, self.basis):
            config.target(name)
        if stated := self.basis.get(target.name) or self.basis.get(""):
            return config.target(stated)
        series = [
            other
            for other in config.targets.values()
            if other.step in STEP_DAYS
            and other.kind != "cumulative"
            and not quantity_of(config, other)
        ]
        if quantity_of(config, target) == "rate change":
            series = [other for other in series if other.is_count] or series
        telling = {word for word in _words(target.name) if not _NAMES_NO_SERIES.fullmatch(word)}

        def tells(text: str) -> bool:
            return all(any(token.startswith(word) for token in _words(text)) for word in telling)

        for found in (
            [other for other in series if target.name in peak_names(other.name, str(other.step))],
            [other for other in series if telling <= _words(other.name)],
            [other for other in series if tells(f"{other.name} {other.description}")],
        ):
            if len(found) == 1:
                return found[0]
        raise InputError(
            f"The hub's config does not tell which series '{target.name}' rests on. Name it with "
            f"--basis. {choices(other.name for other in series)}"
        )

    def season(
        self, config: HubConfig, round_: Round, target: Target, step: Step, anchor: date
    ) -> DateArray:
        """The steps among which a peak is sought. `anchor` ends the round's horizon 0."""
        dated = list(_date_specs(round_, target))
        specs = dated or list(self._specs_beside(config, round_, target))
        listed = np.unique(
            np.concatenate([np.empty(0, DAY), *(step_ends(s, step, anchor) for s in specs)])
        )
        if self.peak:
            season = season_between(*self.peak, step, anchor)
            if dated and not np.isin(season, listed).all():
                raise InputError(
                    f"The hub's peak {step}s, from {listed[0]} to {listed[-1]}, do not hold all "
                    "of --peak. Use that season's tasks.json."
                )
            return season
        if not specs:
            raise InputError(f"The hub lists no peak {step}s. Give the season as --peak FROM:TO.")
        seasons = np.split(
            listed, 1 + np.flatnonzero(steps_between(listed[:-1], listed[1:], step) > 4)
        )

        def distance(season: DateArray) -> int:
            return max((season[0].item() - anchor).days, (anchor - season[-1].item()).days)

        if distance(season := min(seasons, key=distance)) > _NEAR_A_SEASON:
            remedy = "Use its own season's tasks.json" + (
                "" if dated else ", or give --peak FROM:TO"
            )
            raise InputError(
                f"The hub's peak {step}s run from {season[0]} to {season[-1]}, and the round is "
                f"of another season. {remedy}."
            )
        return season

    def _specs_beside(self, config: HubConfig, round_: Round, size: Target) -> Iterator[OutputSpec]:
        """Those of the time of the same peak."""
        for other in round_.targets.values():
            with suppress(InputError):
                is_time = quantity_of(config, other) == "peak time"
                if is_time and self.basis_of(config, other) == self.basis_of(config, size):
                    yield from _date_specs(round_, other)


def _date_specs(round_: Round, target: Target) -> Iterator[OutputSpec]:
    for task in round_.model_tasks:
        if target.name in (other.name for other in task.targets):
            yield from filter(lists_dates, task.outputs.values())


def season_between(first: date, last: date, step: Step, anchor: date) -> DateArray:
    """The steps that end on these days or between them; for months, all that they touch."""
    season = step_range(_end_of(np.array(first, DAY), step, anchor), last, step)
    if len(season) < 2:
        raise InputError(f"--peak {first}:{last} holds fewer than two {step}s. Give a season.")
    return season


def peak_names(series: str, step: str) -> tuple[str, str]:
    """The targets of a peak's size and time, for data that has no hub to name them."""
    return f"peak {series}", f"peak {step} {series}"
