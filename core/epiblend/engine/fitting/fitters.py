"""How each sort of model is called, for the forecast itself and for a hindcast."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import TypeAlias

import numpy as np

from epiblend.contracts.fit import Fit
from epiblend.contracts.model import Model, PanelModel
from epiblend.contracts.panel import History, Panel
from epiblend.contracts.steps import ADJECTIVES
from epiblend.engine.fitting.digests import Digests, earlier_digests
from epiblend.engine.fitting.rules import BrokenFit
from epiblend.errors import Decline
from epiblend.plugins.command.model import assignment, run_together, runs_in_batches

Needed: TypeAlias = Callable[[History], Iterable[int]]
"""Gives the steps back of those hindcasts that will be asked for, and are not kept."""


class Fitter:
    """Calls a model for one location at a time."""

    def __init__(self, model: Model, panel: Panel, seed: object) -> None:
        self._model, self._panel, self._seed = model, panel, seed

    def history(self, location: str) -> History:
        history = self._panel.history(location, generator(self._seed, self._model.name, location))
        check_needs(self._model, history)
        return history

    def prepare(self, locations: Sequence[str], needed: Needed) -> None:
        """Hears of the locations that come next."""

    def fit(self, history: History) -> Fit:
        return self._model.fit(history)

    def refit(self, history: History, steps_back: int) -> Fit:
        return self._model.fit(self._earlier(history, steps_back))

    def digests(self, history: History) -> Digests:
        """Of what the model is given by `refit`."""
        return earlier_digests(history)

    def _earlier(self, history: History, steps_back: int) -> History:
        earlier = history.earlier(steps_back)
        check_needs(self._model, earlier)
        rng = generator("hindcast", self._model.name, earlier.location, earlier.dates[-1])
        return replace(earlier, rng=rng)


class PanelFitter(Fitter):
    """Fits the whole panel once, when the first location asks for it."""

    def __init__(self, model: PanelModel, panel: Panel, seed: object) -> None:
        super().__init__(model, panel, seed)
        self._fits = cache(partial(_fit_panel, model, panel, seed))
        self._digests = earlier_digests(panel)

    def history(self, location: str) -> History:
        return on_panel_dates(super().history(location), self._panel)

    def fit(self, history: History) -> Fit:
        return self.refit(history, 0)

    def digests(self, history: History) -> Digests:
        return self._digests

    def refit(self, history: History, steps_back: int) -> Fit:
        fits = self._fits(steps_back)
        fit = fits if isinstance(fits, Exception) else fits.get(history.location)
        if fit is None:
            raise BrokenFit("returned neither a fit nor a reason for this location")
        return _unwrapped(fit)


class CommandFitter(Fitter):
    """Has one process make all the fits that the next locations need."""

    _results: dict[tuple[str, int], Fit | Exception]

    def prepare(self, locations: Sequence[str], needed: Needed) -> None:
        groups, self._results = {}, {}
        for location in locations:
            try:
                history = self.history(location)
                group = {0: assignment(history)}
                for back in needed(history):
                    with suppress(Decline):
                        group[back] = assignment(self._earlier(history, back), hindcast=True)
                groups[location] = group
            except Exception as error:
                self._results[location, 0] = error
        results = run_together(self._model, [list(group.values()) for group in groups.values()])
        for (location, group), fits in zip(groups.items(), results, strict=True):
            self._results.update(zip(((location, back) for back in group), fits, strict=True))

    def fit(self, history: History) -> Fit:
        return _unwrapped(self._results[history.location, 0])

    def refit(self, history: History, steps_back: int) -> Fit:
        if (result := self._results.get((history.location, steps_back))) is None:  # unplanned
            task = assignment(self._earlier(history, steps_back), hindcast=True)
            [[result]] = run_together(self._model, [[task]])
        return _unwrapped(result)


def fitter_for(model: Model, panel: Panel, seed: object) -> Fitter:
    if isinstance(model, PanelModel):
        return PanelFitter(model, panel, seed)
    return (CommandFitter if runs_in_batches(model) else Fitter)(model, panel, seed)


def _fit_panel(
    model: PanelModel, panel: Panel, seed: object, steps_back: int
) -> Mapping[str, Fit | Decline] | Exception:
    try:
        if steps_back:
            panel = panel.earlier(steps_back)
            rng = generator("hindcast", model.name, panel.dates[-1])
        else:
            rng = generator(seed, model.name, 0)
        return model.fit_panel(replace(panel, rng=rng))
    except Exception as error:  # kept, so that the next location does not fit it all again
        return error


def _unwrapped(result: Fit | Exception) -> Fit:
    if isinstance(result, Exception):
        raise result.with_traceback(None)
    return result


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
