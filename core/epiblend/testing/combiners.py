"""The contract of a combiner."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from hypothesis import strategies as st

from epiblend import Combiner, FloatArray, Members, PastRound
from epiblend.testing.checks import Check, close, require, show

_LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
_SCORES = np.array([NormalDist().inv_cdf(level) for level in _LEVELS])
_TASKS = 3


@dataclass(frozen=True)
class Member:
    centre: int
    spread: int
    weight: float = 1
    absent_from: int | None = None

    def values(self, output_type: str) -> FloatArray:
        """[task, id]. Rounding and the floor at zero make for repeated quantiles."""
        scale = np.arange(1, _TASKS + 1)[:, np.newaxis]
        values = np.maximum(np.rint(scale * self.centre + self.spread * _SCORES / scale), 0)
        if output_type in ("pmf", "cdf"):
            values = values % 5 + (_SCORES == 0)
            values /= values.sum(axis=1, keepdims=True)
            values = values if output_type == "pmf" else np.minimum(values.cumsum(axis=1), 1)
        if self.absent_from is not None:
            values[self.absent_from] = np.nan
        return values[:, 3:4] if output_type in ("mean", "median") else values


@dataclass(frozen=True)
class CombinerCase:
    output_type: str
    members: tuple[Member, ...]
    past_rounds: int = 0

    def combined(self, combiner: Combiner, members: Sequence[Member] | None = None) -> FloatArray:
        chosen = self.members if members is None else members
        values = np.array([member.values(self.output_type) for member in chosen])
        locations = tuple(f"place-{task + 1}" for task in range(_TASKS))
        outcomes = self.members[0].centre * np.arange(1.0, _TASKS + 1)
        past = (
            PastRound(
                age=7 * weeks,
                values=values,
                observed=outcomes + weeks,
                locations=locations,
                horizons=np.zeros(_TASKS, int),
            )
            for weeks in range(self.past_rounds, 0, -1)
        )
        given = Members(
            values=values,
            weights=np.array([[member.weight] * _TASKS for member in chosen], float),
            output_type=self.output_type,
            levels=_LEVELS if self.output_type == "quantile" else _LEVELS[:0],
            minimum=0,
            locations=locations,
            past=tuple(past),
        )
        return np.asarray(combiner.combine(replace(given, weights=combiner.weigh(given))), float)

    def comparable(self, combiner: Combiner, members: Sequence[Member] | None = None) -> FloatArray:
        """Pooled samples have no order, and any number."""
        result = self.combined(combiner, members)
        return _extremes(result) if self.output_type == "sample" else result


def _extremes(samples: FloatArray) -> FloatArray:
    return np.stack([samples.min(axis=1), samples.max(axis=1)])


def _members(absent_from: st.SearchStrategy[int | None]) -> st.SearchStrategy[Member]:
    centres = st.integers(0, 50) | st.integers(0, 5_000_000)
    weights = st.sampled_from([1, 2, 0.1, 7])
    return st.builds(Member, centres, st.integers(0, 40), weights, absent_from)


def _cases(combiner: Combiner) -> st.SearchStrategy[CombinerCase]:
    others = st.lists(_members(st.none() | st.integers(0, _TASKS - 1)), max_size=7)

    def case(output_type: str, first: Member, rest: list[Member], past_rounds: int) -> CombinerCase:
        members = (first, *rest)
        if output_type == "sample":  # then all samples are kept, and results can be compared
            members = tuple(Member(member.centre, member.spread) for member in members)
        return CombinerCase(output_type, members, past_rounds if output_type == "quantile" else 0)

    past_rounds = st.integers(0, min(combiner.lookback // 7, 6))
    return st.builds(
        case, st.sampled_from(combiner.output_types), _members(st.none()), others, past_rounds
    )


def right_shape(combiner: Combiner, case: CombinerCase) -> None:
    """A combiner gives a finite value for each task and id, also where members are absent (NaN)."""
    result, expected = case.combined(combiner), case.members[0].values(case.output_type).shape
    axes = 1 if case.output_type == "sample" else 2
    fits = result.ndim == 2 and result.shape[:axes] == expected[:axes]
    require(fits, f"gave the shape {result.shape}")
    require(np.isfinite(result).all(), f"gave {show(result)}")


def member_order_irrelevant(combiner: Combiner, case: CombinerCase) -> None:
    """The result is the same whatever the order of the members."""
    first, second = case.comparable(combiner), case.comparable(combiner, case.members[::-1])
    require(close(first, second), f"gave {show(first)}, and in reverse order {show(second)}")


def identical_members(combiner: Combiner, case: CombinerCase) -> None:
    """Members that all agree give just their forecast."""
    first = case.members[0]
    alike = [replace(first, weight=other.weight) for other in case.members]
    result, expected = case.comparable(combiner, alike), first.values(case.output_type)
    expected = _extremes(expected) if case.output_type == "sample" else expected
    require(close(expected, result), f"gave {show(result)} for members of {show(expected)}")


def within_the_range(combiner: Combiner, case: CombinerCase) -> None:
    """Each value lies between the lowest and the highest of the members'."""
    values = np.array([member.values(case.output_type) for member in case.members])
    axes = (0, 2) if case.output_type == "sample" else (0,)
    low, high = (extreme(values, axes, keepdims=True)[0] for extreme in (np.nanmin, np.nanmax))
    result, slack = case.combined(combiner), 1e-9 * (1 + high)
    outside = (result < low - slack) | (result > high + slack)
    require(not outside.any(), f"gave {show(result)} for members from {show(low)} to {show(high)}")


def still_a_distribution(combiner: Combiner, case: CombinerCase) -> None:
    """Quantiles and cdf values never cross, and a pmf totals 1."""
    result = case.combined(combiner)
    if case.output_type in ("quantile", "cdf"):
        require(not (np.diff(result) < 0).any(), f"gave crossing values: {show(result)}")
    if case.output_type == "pmf":
        totals = result.sum(axis=1)
        require(close(totals, np.ones(_TASKS), 5e-9), f"gave totals of {show(totals)}")


def zero_weight_is_absence(combiner: Combiner, case: CombinerCase) -> None:
    """A member with weight 0 changes nothing."""
    without = case.comparable(combiner)
    with_it = case.comparable(combiner, [Member(12_345, 67, weight=0), *case.members])
    require(close(without, with_it), f"gave {show(without)}, and with that member {show(with_it)}")


CHECKS = tuple(
    Check(test, _cases)
    for test in (
        right_shape,
        member_order_irrelevant,
        identical_members,
        within_the_range,
        still_a_distribution,
        zero_weight_is_absence,
    )
)
