"""What the newest reports of a signal will settle at, as a distribution."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import Self

import numpy as np

from epiblend.contracts.arrays import DAY, DateArray, FloatArray, Record, read_only
from epiblend.contracts.completion import chain_ladder
from epiblend.contracts.completion.shares import Units
from epiblend.contracts.completion.triangle import Triangle
from epiblend.contracts.signal import Signal
from epiblend.contracts.steps import Step, steps_per_week

_TAILS = 2.5  # degrees of freedom: now and then a report is revised far more than usual
_POWER = 2 / 3
_WIDTH = 0.8
_SCORES = np.linspace(-3.5, 3.5, 141)
_FEW_VERSIONS = 4
_MOSTLY_IN = 0.9
_SUREST = 0.95  # the chance that a report stands, where all earlier ones did
_TELLING_COUNT = 100  # one this small has half the weight: small counts often stand by chance
_POOLED_VERSIONS = 8  # what all locations' habit of revising counts for, beside a location's own


@dataclass(frozen=True, kw_only=True, eq=False)
class Nowcast(Record):
    """For the dates that are still open. Arrays are [location, date]."""

    locations: tuple[str, ...]
    dates: DateArray
    reported: FloatArray
    """NaN where nothing was sent, or a false zero."""
    values: FloatArray
    sd: FloatArray
    unchanged: FloatArray
    """The chance that the report is never revised."""
    lowest: FloatArray
    """The report, where none was ever lowered; else 0."""
    maximum: float
    are_counts: bool
    finding: str
    """What the versions show about the delays, in a sentence."""

    def __post_init__(self) -> None:
        arrays = {name: read_only(getattr(self, name)) for name in _ARRAYS}
        self._set(dates=read_only(self.dates, DAY), **arrays)

    @classmethod
    def of(cls, signal: Signal) -> Self | None:
        """Learn from what became of reports of the same age. None without earlier versions."""
        if signal.kind == "cumulative" or not (triangle := Triangle.of(signal)):
            return None
        reported = np.where(np.isnan(signal.values), np.nan, triangle.latest)
        units = Units.of(reported, signal.kind)
        per_week = steps_per_week(signal.step)
        values, sd, shares = chain_ladder.completed(reported, triangle, units, per_week)
        columns = np.arange(len(signal.dates))[-values.shape[1] :]
        earlier = np.maximum(columns - triangle.shifts[:, np.newaxis], 0)
        latest = reported[:, earlier].transpose(1, 0, 2)
        was_lowered = (triangle.reports > latest).any()
        reported = reported[:, columns]
        lowest = np.zeros(values.shape) if was_lowered else np.nan_to_num(reported).clip(0)
        values = np.where(reported < 0, reported, np.maximum(values, lowest))
        # With few cases to come, their distribution already has the chance that none does.
        by_counting = units.count * np.exp(-(sd**2))
        revised = 1 - _chance_unchanged(triangle, latest, units)
        unchanged = 1 - revised / np.fmax(1 - by_counting, 1e-12)
        return cls(
            locations=signal.locations,
            dates=signal.dates[columns],
            reported=reported,
            values=np.minimum(values, signal.maximum),
            sd=sd,
            unchanged=np.where(reported >= 0, unchanged.clip(0), 0),
            lowest=lowest,
            maximum=signal.maximum,
            are_counts=bool(units.count),
            finding=_finding(signal, triangle, shares, reported),
        )

    @classmethod
    def by(cls, signal: Signal, step: Step, week_end: date) -> Self | None:
        """Of whole steps, and of the increments of a running total."""
        whole = signal.by(step, week_end).as_of(date.max)
        if whole.kind == "cumulative" and whole.vintages is not None:
            values, vintages = (np.diff(a, prepend=np.nan) for a in (whole.values, whole.vintages))
            whole = replace(whole, kind="incident", values=values, vintages=vintages)
        return cls.of(whole)

    def on(self, locations: tuple[str, ...], dates: DateArray) -> Self:
        """For any locations and dates: NaN where it has nothing to say."""
        index = {location: row for row, location in enumerate(self.locations)}
        rows = np.array([index.get(location, -1) for location in locations], int)
        is_open = np.isin(dates, self.dates)
        source = np.ix_(rows[rows >= 0], np.searchsorted(self.dates, dates[is_open]))
        arrays = {name: np.full((len(locations), len(dates)), np.nan) for name in _ARRAYS}
        for name, array in arrays.items():
            array[np.ix_(rows >= 0, is_open)] = getattr(self, name)[source]
        return replace(self, locations=locations, dates=dates, **arrays)  # type: ignore[arg-type]

    def at(self, locations: tuple[str, ...], dates: DateArray) -> tuple[FloatArray, FloatArray]:
        """The logarithm of the settled value over the report, and its standard deviation."""
        part = self.on(locations, dates)
        with np.errstate(all="ignore"):
            growth = np.log(part.values / part.reported)
            log_sd = np.where(part.reported >= 0, part.sd / (part.values + self.are_counts), 0)
        return np.nan_to_num(growth, posinf=0, neginf=0), np.nan_to_num(log_sd, posinf=0)

    def quantiles(self, levels: FloatArray) -> FloatArray:
        """[location, date, level], from `levels` of [level] or of [date, level]."""
        reported, unchanged = self.reported[..., np.newaxis], self.unchanged[..., np.newaxis]
        # The report itself takes up the levels between those of the lower and the higher values.
        if_higher = self._if_revised((levels - unchanged) / (1 - unchanged))
        if_lower = self._if_revised(levels / (1 - unchanged))
        values = np.minimum(np.fmax(reported, if_higher), if_lower)
        return np.minimum(np.maximum(values, self.lowest[..., np.newaxis]), self.maximum)

    def at_normal_scores(self, scores: FloatArray) -> FloatArray:
        """[location, date, sample], from standard normal `scores` of [date, sample]."""
        from scipy.special import ndtr

        return self.quantiles(ndtr(scores))

    def _if_revised(self, levels: FloatArray) -> FloatArray:
        """The quantiles of a value that leaves its report. They are infinite outside 0 to 1."""
        from scipy.special import ndtri

        normal = ndtri(levels.clip(0, 1)).clip(_SCORES[0], _SCORES[-1])
        student = np.interp(normal, _SCORES, _student_at_scores())
        centre, sd = self.values[..., np.newaxis].clip(0), self.sd[..., np.newaxis]
        reported, unchanged = self.reported[..., np.newaxis], self.unchanged[..., np.newaxis]
        # At this power, counts are about symmetric.
        spread = (centre + sd / 2) ** _POWER - (centre - sd / 2).clip(0) ** _POWER
        # Counting the cases still to come has no heavy tails; a change in the delays has.
        to_come = np.nan_to_num(np.abs(centre - reported))
        counting = np.minimum(self.are_counts * to_come / np.fmax(sd**2, 1e-12), 1)
        roots = centre**_POWER + spread * (counting * normal + (1 - counting) * _WIDTH * student)
        values = np.where(sd > 0, roots.clip(0) ** (1 / _POWER), centre)
        # The rarer revisions are, the larger each must be for the same mean square.
        values += np.nan_to_num(values - reported) * (1 / np.sqrt(1 - unchanged) - 1)
        values = np.where(self.are_counts & (sd > 0), np.rint(values), values)
        return np.select([levels <= 0, levels > 1], [-np.inf, np.inf], values)


_ARRAYS = ("reported", "values", "sd", "unchanged", "lowest")


@cache
def _student_at_scores() -> FloatArray:
    from scipy.special import ndtr, stdtrit

    return stdtrit(_TAILS, ndtr(_SCORES))


def _chance_unchanged(triangle: Triangle, latest: FloatArray, units: Units) -> FloatArray:
    """[location, date]: how often reports of that age have stood."""
    sizes = np.where(np.isnan(triangle.reports + latest), 0, latest.clip(0))
    weights = triangle.weights[:, np.newaxis, np.newaxis] * sizes
    weights /= np.fmax(sizes + _TELLING_COUNT * units.count, 1e-12)
    stood, seen = (weights * (triangle.reports == latest)).sum(axis=0), weights.sum(axis=0)
    common = stood.sum(axis=0) / np.fmax(seen.sum(axis=0), 1e-12)
    return _SUREST * (stood + _POOLED_VERSIONS * common) / (seen + _POOLED_VERSIONS)


def _finding(signal: Signal, triangle: Triangle, shares: FloatArray, reported: FloatArray) -> str:
    with_reports = ~np.isnan(reported).all(axis=0)
    if not with_reports.any():
        return "none of the last dates has a report"
    sizes = np.nanmax(reported, axis=1, initial=0) + 1e-12
    shares = (sizes @ shares / sizes.sum())[with_reports]
    ages = (triangle.day - signal.dates[-reported.shape[1] :][with_reports]).astype(int)
    is_first = ages[-1] < triangle.first_age + signal.days
    newest = "first reports" if is_first else f"the newest reports, at {ages[-1]} days,"
    weekday = f"on a {triangle.day.item():%A}, " if signal.step == "day" else ""
    finding = f"{weekday}{newest} hold {shares[-1]:.0%} of the final value"
    if shares[-1] < _MOSTLY_IN and len(mostly_in := ages[shares >= _MOSTLY_IN]):
        finding += f"; {_MOSTLY_IN:.0%} is in after {mostly_in[-1]} days"
    if (versions := len(triangle.shifts)) < _FEW_VERSIONS:
        few = "one earlier version" if versions == 1 else f"only {versions} earlier versions"
        finding += f". That rests on {few}, so it is uncertain"
    return finding
