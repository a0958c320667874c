"""Targets that follow from another's time series: its rate change, peak or running total."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial
from typing import Literal, TypeAlias

import numpy as np

from epiblend.contracts.arrays import DAY, DateArray, FloatArray
from epiblend.contracts.signal import Signal
from epiblend.contracts.steps import STEP_DAYS, Step, day_of, shifted, step_range, steps_between
from epiblend.errors import InputError, choices
from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.config.model_tasks import OutputSpec, Round, Target, tasks_of
from epiblend.hub.config.ranges import numeric_outputs
from epiblend.hub.keys import Label
from epiblend.hub.targets.rate_change import CATEGORIES, RateChange

Quantity: TypeAlias = Literal["rate change", "peak size", "peak time", "total", "value"]
"""A `value` is the series itself, which the hub asks for under a second name."""

_NEAR_A_SEASON = 91
_NAMES_A_TIME = re.compile(r"(?i)peak.(week|wk|day|month|time|timing|date)(?![a-z])")
_NAMES_NO_SERIES = re.compile(
    "peak|wk|(week|month|day|season)(ly|al)?|inc|incident|size|height|intensity|magnitude|time|"
    "timing|date|rate|change|trend|category|ahead|of|the|in"
)
_NAMES_A_FORM = re.compile(
    "cum(ulative)?|total|inc(ident|idence)?|new|wk|week(ly)?|cat(egory|egories|egorical)?|"
    "bin(s|ned)?|ranges?|pmf|cdf|median|mean|samples?|quantiles?"
)


def quantity_of(config: HubConfig, target: Target) -> Quantity | None:
    """What a target is of its series. None if it is a series itself, or of another sort."""
    tasks = tasks_of(target, config.model_tasks)
    specs = [spec for task in tasks for spec in task.outputs.values()]
    if any(spec.output_type == "pmf" and set(spec.order) == set(CATEGORIES) for spec in specs):
        return "rate change"
    if target.step or "peak" not in _words(f"{target.name} {target.description}"):
        return None
    if any(map(lists_dates, specs)):
        return "peak time"
    is_time = target.type == "date" or _NAMES_A_TIME.search(target.name)
    is_numeric = any(numeric_outputs(task, target) for task in tasks)
    return "peak size" if is_numeric and not is_time else None


def series_targets(config: HubConfig) -> list[Target]:
    """Those that are the next values of a time series."""
    return [
        target
        for target in config.targets.values()
        if target.step in STEP_DAYS
        and any(numeric_outputs(task, target) for task in tasks_of(target, config.model_tasks))
    ]


def running_total(
    values: FloatArray, dates: DateArray, step: Step, since: date | None
) -> FloatArray:
    """[..., date], of the steps that end on `since` or later; by default, of all that a row has.

    It is missing from the first gap on.
    """
    if since is None:
        return np.where(np.logical_and.accumulate(np.isnan(values), axis=-1), 0, values).cumsum(-1)
    is_cut_off = len(dates) and shifted(dates[0], step, -1).item() >= since
    totals = np.where(dates >= np.datetime64(since), values, 0).cumsum(axis=-1)
    return np.full_like(totals, np.nan) if is_cut_off else totals


def accumulated(signal: Signal, since: date | None) -> Signal:
    """The signal's `running_total`, in all its versions."""
    total = partial(running_total, dates=signal.dates, step=signal.step, since=since)
    vintages = None if signal.vintages is None else total(signal.vintages)
    return replace(signal, kind="cumulative", values=total(signal.values), vintages=vintages)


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
    total_from: date | None = None

    quantity_of = staticmethod(quantity_of)

    def basis_of(self, config: HubConfig, target: Target) -> Target:
        """The one series whose name has all the telling words of the target's."""
        for name in filter(None, self.basis):
            config.target(name)
        if stated := self.basis.get(target.name) or self.basis.get(""):
            return config.target(stated)
        incident = (other for other in series_targets(config) if other.kind != "cumulative")
        series = self.principal(config, incident)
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

    def lender(self, config: HubConfig, target: Target, observed: Collection[str]) -> Target | None:
        """The `observed` series that a target without one is the total of, or another name for."""
        series = [other for other in series_targets(config) if other.step == target.step]
        is_total = target.kind == "cumulative"
        if target.name not in (other.name for other in series):
            return None
        if stated := self.basis.get(target.name) or (is_total and self.basis.get("")):
            return config.target(stated)

        def subject(named: Target) -> set[str]:
            return {word for word in _words(named.name) if not _NAMES_A_FORM.fullmatch(word)}

        found = [
            other
            for other in series
            if other.name in observed
            and other.name != target.name
            and subject(other) == subject(target)
            and other.kind == ("incident" if is_total else target.kind)
            and (is_total or other.units == target.units)
        ]
        # `cum deaths` and `deaths bins` follow from `deaths`, and so not from each other.
        shortest = [each for each in found if len(each.name) == min(len(o.name) for o in found)]
        return shortest[0] if len(shortest) == 1 else None

    def principal(self, config: HubConfig, series: Iterable[Target]) -> list[Target]:
        """Those that cannot follow from another of them. Of two names, the shorter is principal."""
        kept = {target.name: target for target in series}
        for name in sorted(kept, key=len, reverse=True):
            if self.lender(config, kept[name], kept):
                del kept[name]
        return list(kept.values())

    def since(self, round_: Round) -> date | None:
        """When a total starts: in a projection, at its origin. None is the start of the data."""
        if self.total_from or round_.day is None or "origin_date" not in round_.columns:
            return self.total_from
        return round_.day + timedelta(1)

    def season(
        self, config: HubConfig, round_: Round, target: Target, step: Step, anchor: date
    ) -> DateArray:
        """The steps among which a peak is sought. `anchor` ends the round's horizon 0."""
        dated = list(_date_specs(round_, target))
        specs = dated or list(self._specs_beside(config, round_, target))
        ends = (step_ends(spec, step, anchor) for spec in specs)
        listed = np.unique(np.concatenate([np.empty(0, DAY), *ends]))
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
        pauses = np.flatnonzero(steps_between(listed[:-1], listed[1:], step) > 4)
        seasons = np.split(listed, 1 + pauses)

        def distance(season: DateArray) -> int:
            return max((season[0].item() - anchor).days, (anchor - season[-1].item()).days)

        if distance(season := min(seasons, key=distance)) > _NEAR_A_SEASON:
            otherwise = "" if dated else ", or give --peak FROM:TO"
            raise InputError(
                f"The hub's peak {step}s run from {season[0]} to {season[-1]}, and the round is "
                f"of another season. Use its own season's tasks.json{otherwise}."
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
    for task in tasks_of(target, round_.model_tasks):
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
