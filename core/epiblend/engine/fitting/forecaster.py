"""Fits one model, with its interval method, to the locations of a panel."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Self

import numpy as np

from epiblend.contracts.arrays import FloatArray
from epiblend.contracts.component import BadComponent
from epiblend.contracts.fit import Fit
from epiblend.contracts.model import Hindcast, IntervalMethod, Model, PanelModel
from epiblend.contracts.panel import History, Panel
from epiblend.contracts.steps import ADJECTIVES
from epiblend.engine.fitting.rules import BrokenFit, checked
from epiblend.errors import Decline, InputError
from epiblend.plugins.registry import Registry


@dataclass(frozen=True)
class Refusal:
    """Why there is no forecast: the model declined, or it `failed`."""

    reason: str
    failed: bool = False
    error: BaseException | None = field(default=None, compare=False, repr=False)
    """What the plugin raised, if it ran in this process."""

    def __reduce__(self) -> tuple[type, tuple[str, bool]]:
        return type(self), (self.reason, self.failed)

    @classmethod
    def of(cls, error: BaseException) -> Self:
        if isinstance(error, Decline):
            return cls(str(error) or "declined without a reason")
        if isinstance(error, BrokenFit):
            return cls(str(error), failed=True)
        if isinstance(error, BadComponent):
            return cls(str(error), True, error)
        return cls(f"raised {type(error).__name__}: {error}", True, error)


@dataclass(frozen=True)
class Forecaster:
    """A model paired with an interval method that suits it."""

    model: Model
    interval: IntervalMethod | None
    alias: str | None = None

    @property
    def name(self) -> str:
        """The user's name for it, or else the model's own."""
        return self.alias or self.model.name

    @classmethod
    def of(cls, model: Model | str, registry: Registry | None = None) -> Self:
        """Pair a model with the interval method that its options or its default name."""
        registry = registry or Registry()
        chosen: Model = registry.get("model", model) if isinstance(model, str) else model
        wanted = chosen.interval or chosen.default_interval
        if wanted is None:
            return cls(chosen, None)
        interval = registry.get("interval", wanted) if isinstance(wanted, str) else wanted
        if wanted == chosen.default_interval:
            unset = chosen.interval_options.keys() - interval.model_fields_set
            interval = interval.with_options(**{key: chosen.interval_options[key] for key in unset})
        if lacking := sorted(set(interval.needs) - set(chosen.offers)):
            suitable = [
                entry.component.name
                for entry in registry.entries
                if isinstance(entry.component, IntervalMethod)
                and set(entry.component.needs) <= set(chosen.offers)
            ]
            raise InputError(
                f"The interval method '{interval.name}' needs the model's {' and '.join(lacking)}, "
                f"which '{chosen.name}' does not offer. These would work: "
                f"{', '.join(sorted(suitable)) or 'none that is installed'}."
            )
        return cls(chosen, interval)

    def fit(
        self,
        panel: Panel,
        locations: Sequence[str] | None = None,
        seed: object = 0,
        *,
        bridge: bool = False,
    ) -> Iterator[tuple[str, Fit | Refusal]]:
        """Each location's fit, with paths or quantiles for `panel.future_dates`.

        With `bridge`, a late location keeps the steps from its own last date to the panel's.
        """
        panel_fits = cache(partial(self._fit_panel, panel, seed))
        for location in panel.locations if locations is None else locations:
            try:
                history = panel.history(location, generator(seed, self.model.name, location))
                check_needs(self.model, history)
                if isinstance(self.model, PanelModel):
                    history = on_panel_dates(history, panel)
                    fit_earlier = partial(_from_panel, panel_fits, location)
                else:
                    fit_earlier = partial(self._fit_history, history)
                fit = self._spread(checked(fit_earlier(0), history), history, fit_earlier)
                result: Fit | Refusal = fit if bridge else _last_steps(fit, panel.ahead)
            except (Exception, SystemExit) as error:
                result = Refusal.of(error)
            yield location, result

    def _fit_history(self, history: History, steps_back: int) -> Fit:
        if not steps_back:
            return self.model.fit(history)
        earlier = history.earlier(steps_back)
        check_needs(self.model, earlier)
        return self.model.fit(earlier)

    def _fit_panel(
        self, panel: Panel, seed: object, steps_back: int
    ) -> Mapping[str, Fit | Decline] | Exception:
        assert isinstance(self.model, PanelModel)
        try:
            earlier = panel.earlier(steps_back) if steps_back else panel
            rng = generator(seed, self.model.name, steps_back)
            return self.model.fit_panel(replace(earlier, rng=rng))
        except Exception as error:  # kept, so that the next location does not fit it all again
            return error

    def _spread(self, fit: Fit, history: History, fit_earlier: Callable[[int], Fit]) -> Fit:
        has_own = fit.paths is not None or fit.quantiles is not None
        if has_own and self.model.interval is None:
            return fit
        if self.interval is None:
            raise BrokenFit("returned only a point path, and has no interval method")
        for need in self.interval.needs:
            if getattr(fit, need) is None:
                raise BrokenFit(f"returned no {need}, which '{self.interval.name}' needs")
        try:
            spread = checked(
                self.interval.spread(fit, history, _hindcast(fit_earlier, history.ahead)), history
            )
        except (Decline, BrokenFit) as error:
            raise type(error)(f"its interval method '{self.interval.name}' {error}") from error
        if spread.paths is None and spread.quantiles is None:
            raise BrokenFit(f"its interval method '{self.interval.name}' gave only a point path")
        return replace(fit, paths=spread.paths, quantiles=spread.quantiles)


def generator(*key: object) -> np.random.Generator:
    """A generator that depends on its key alone, not on which work came before."""
    digest = hashlib.sha256("\0".join(map(str, key)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))


def check_needs(model: Model, history: History) -> None:
    """Decline on the model's behalf where its declared needs are not met."""
    if model.targets and history.target not in model.targets:
        raise Decline(f"forecasts only {' or '.join(model.targets)}")
    if history.step not in model.steps:
        raise Decline(f"needs {' or '.join(ADJECTIVES[step] for step in model.steps)} data")
    if history.kind not in model.kinds:
        raise Decline(f"does not forecast {history.kind} data")
    for name in model.signals:
        history.signal(name)
    for name in model.facts:
        history.fact(name)
    if np.count_nonzero(~np.isnan(history.values)) < model.min_history:
        raise Decline(f"needs at least {model.min_history} reported {history.step}s")


def on_panel_dates(history: History, panel: Panel) -> History:
    row = panel.locations.index(history.location)
    signals = {name: values[row] for name, values in panel.signals.items()}
    beyond = {name: values[row] for name, values in panel.beyond.items()}
    return replace(
        history,
        values=panel.values[row],
        dates=panel.dates,
        signals=signals,
        beyond=beyond,
        ahead=panel.ahead,
    )


def _from_panel(
    panel_fits: Callable[[int], Mapping[str, Fit | Decline] | Exception],
    location: str,
    steps_back: int,
) -> Fit:
    fits = panel_fits(steps_back)
    fit = fits if isinstance(fits, Exception) else fits.get(location)
    if fit is None:
        raise BrokenFit("returned neither a fit nor a reason for this location")
    if isinstance(fit, Exception):
        raise fit.with_traceback(None)
    return fit


def _hindcast(fit_earlier: Callable[[int], Fit], ahead: int) -> Hindcast:
    def hindcast(steps_back: int) -> FloatArray:
        if steps_back < 1:
            raise ValueError("a hindcast goes at least one step back")
        try:
            point = fit_earlier(steps_back).point
        except Decline:
            point = None
        return np.full(ahead, np.nan) if point is None else point[-ahead:]

    return hindcast


def _last_steps(fit: Fit, steps: int) -> Fit:
    return replace(
        fit,
        point=None if fit.point is None else fit.point[-steps:],
        paths=None if fit.paths is None else fit.paths[:, -steps:],
        quantiles=None if fit.quantiles is None else fit.quantiles[-steps:],
    )
