"""Hypothesis strategies for data that is shaped like an epidemic, with the faults of real data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
from hypothesis import strategies as st

from epiblend import FloatArray, History, Kind, Observations, Panel, Signal, Step
from epiblend.contracts.steps import shifted

_LAST_DATE = date(2021, 1, 2)  # the end of a 53rd week
_LONGEST = {"day": 140, "week": 120, "month": 72}
# Each further signal is the target's curve at another size.
_COMPANIONS: dict[str, tuple[Kind, float]] = {
    "cases": ("incident", 20),
    "deaths": ("incident", 0.2),
    "admissions": ("incident", 0.125),
    "discharges": ("incident", 0.1),
    "census": ("census", 1),
    "active": ("census", 150),
    "cumulative_cases": ("cumulative", 20),
    "cumulative_deaths": ("cumulative", 0.2),
    "cumulative_recovered": ("cumulative", 10),
}


@dataclass(frozen=True, kw_only=True)
class Epidemic:
    """A small, printable recipe for a panel. Paste one from a failure to reproduce it."""

    series: tuple[tuple[float | None, ...], ...]
    """The target at each location, oldest first; None is a gap."""
    ahead: int = 1
    step: Step = "week"
    kind: Kind = "incident"
    maximum: float = math.inf
    target: str = "target"
    signals: tuple[str, ...] = ()
    """Further signals to make up, beside the well-known ones."""
    facts: tuple[str, ...] = ()

    def __repr__(self) -> str:
        changed = (
            f"{name}={value!r}"
            for name, value in vars(self).items()
            if value != getattr(Epidemic, name, None)
        )
        return f"Epidemic({', '.join(changed)})"

    def panel(self, locations: Sequence[str] | None = None) -> Panel:
        values = np.array(self.series, float)
        places = tuple(locations or (f"place-{n + 1}" for n in range(len(values))))
        dates = shifted(_LAST_DATE, self.step, np.arange(1 - values.shape[1], 1))

        signal = partial(Signal, step=self.step, locations=places, dates=dates)
        flow = np.diff(values, prepend=0) if self.kind == "cumulative" else values
        companions = dict.fromkeys(self.signals, _COMPANIONS["cases"]) | _COMPANIONS
        unit = companions.pop(self.target, ("incident", 1))[1]
        signals = [signal(name=self.target, kind=self.kind, values=values, maximum=self.maximum)]
        for name, (kind, size) in companions.items():
            counts = np.rint(flow * size / unit)
            counts = np.nancumsum(counts, axis=1) if kind == "cumulative" else counts
            signals.append(signal(name=name, kind=kind, values=counts))
        sizes = 100_000 + np.rint(400 / unit * np.nansum(np.abs(flow), axis=1))
        facts = {name: dict.fromkeys(places, 1.0) for name in self.facts}
        facts["population"] = dict(zip(places, sizes.tolist(), strict=True))
        return Panel.from_observations(Observations(signals, facts), self.target, ahead=self.ahead)


def wave(length: int, size: float, peak: float, width: float, floor: float = 0.0) -> FloatArray:
    """One wave that peaks at the share `peak` of the series, and falls slower than it rose."""
    since = np.arange(length) / max(length - 1, 1) - peak
    distance = np.minimum(np.abs(since) / width / (1 + (since > 0) / 2), 30)
    return size * (floor + 1 / np.cosh(distance) ** 2)


@st.composite
def _series(draw: st.DrawFn, length: int, kind: Kind, maximum: float) -> tuple[float | None, ...]:
    size = draw(st.sampled_from([0, 1, 10, 300, 20_000, 5_000_000]))
    curve = np.full(length, float(size))
    for number in range(draw(st.integers(0, 2))):
        shape = draw(st.integers(0, 12)) / 10, draw(st.sampled_from([0.2, 0.05, 0.5]))
        curve = curve * number + wave(length, size, *shape)
    if seed := draw(st.integers(0, 9)):
        rng = np.random.default_rng(seed)
        curve = rng.poisson(curve * rng.gamma(30, 1 / 30, length)).astype(float)
    curve = np.rint(curve)
    from_the_end = st.integers(1, min(length, 4)) | st.integers(1, length)
    position = from_the_end.map(lambda back: length - back)
    faults = st.sampled_from(["gap", "late", "zeros", "spike", "negative"])
    for fault, at in draw(st.lists(st.tuples(faults, position), max_size=3)):
        if fault == "late":
            curve[max(at, length - 3) :] = np.nan
        elif fault in ("gap", "zeros"):
            curve[at : at + draw(st.integers(1, 8))] = np.nan if fault == "gap" else 0
        else:
            curve[at] = 10 * curve[at] + 50 if fault == "spike" else -(abs(curve[at]) // 2) - 4
    if np.isnan(curve).all():
        curve[0] = size
    if kind == "cumulative":
        curve = np.where(np.isnan(curve), np.nan, np.nancumsum(curve))
    elif kind == "rate":
        curve = np.minimum(np.round(curve * min(maximum / (size + 1), 0.01), 6), maximum)
    return tuple(None if math.isnan(v) else int(v) if v.is_integer() else v for v in curve.tolist())


@st.composite
def epidemics(
    draw: st.DrawFn,
    *,
    steps: Sequence[Step] = ("week", "day"),
    kinds: Sequence[Kind] = ("incident", "census", "rate"),
    targets: Sequence[str] = ("target",),
    signals: Sequence[str] = (),
    facts: Sequence[str] = (),
    min_length: int = 1,
    max_locations: int = 3,
) -> Epidemic:
    """Waves, zeros, gaps, late last weeks, backfill spikes, negative revisions, very short
    series, and counts from 0 to millions."""
    step, kind = draw(st.sampled_from(steps)), draw(st.sampled_from(kinds))
    maximum = draw(st.sampled_from([math.inf, 1.0])) if kind == "rate" else math.inf
    length = min_length + draw(st.integers(0, 4) | st.integers(0, _LONGEST[step]))
    series = st.lists(_series(length, kind, maximum), min_size=1, max_size=max_locations)
    return Epidemic(
        series=tuple(draw(series)),
        ahead=draw(st.integers(1, 14 if step == "day" else 5)),
        step=step,
        kind=kind,
        maximum=maximum,
        target=draw(st.sampled_from(targets)),
        signals=tuple(signals),
        facts=tuple(facts),
    )


def panels(**options: object) -> st.SearchStrategy[Panel]:
    """`epidemics`, as panels."""
    return epidemics(**options).map(Epidemic.panel)  # type: ignore[arg-type]


def histories(**options: object) -> st.SearchStrategy[History]:
    """`epidemics`, as the history of one location."""
    return panels(**options | {"max_locations": 1}).map(lambda panel: panel.history("place-1"))
