"""From a panel to the examples that the models learn from. All models share this work."""

import hashlib
import math
import pickle
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from epiblend import Decline, FloatArray, Panel
from epiblend_pooled.examples import Examples
from epiblend_pooled.library import Library
from epiblend_pooled.signals.auxiliary import Sources
from epiblend_pooled.signals.leads import LeadEffects
from epiblend_pooled.weeks import target_weeks, weeks_ahead, with_rows, without_early_step

# Always four weeks, so that a shorter request gets the same numbers. Past eight, the median holds.
_TRAINED_WEEKS = (4, 8)
_MOST_NAMED = 8
_EVEN_ODDS = 4  # after this many weeks of false zeros, another is as likely as not


class DataOptions(NamedTuple):
    """Those options of `PooledModel` that decide what it learns from."""

    further: tuple[str, ...] | None
    leading: tuple[str, ...] | None
    revisions: bool


@dataclass(frozen=True)
class Prepared:
    panel: Panel
    """Of those locations that have data."""
    weeks_ahead: FloatArray
    """[step]: how far each step to forecast lies after the last week that is used."""
    examples: Examples
    """Their outcomes are what the leading signals leave unexplained."""
    lead_effects: FloatArray
    """[location, week ahead]: what the leading signals add to a model's prediction."""
    zero_chance: FloatArray
    """[location]: the chance that it reports 0 whatever happens."""
    parameters: dict[str, float]
    notes: tuple[str, ...]


_latest: dict[bytes, Prepared] = {}


def prepared(panel: Panel, options: DataOptions) -> Prepared:
    """The latest result is kept under a hash of its inputs, for the next model in this process."""
    inputs = {name: value for name, value in vars(panel).items() if name != "rng"}
    key = hashlib.sha256(pickle.dumps((inputs, options))).digest()
    if (found := _latest.get(key)) is None:
        _latest.clear()
        found = _latest[key] = _prepare(panel, options)
    return found


def _prepare(panel: Panel, options: DataOptions) -> Prepared:
    is_empty = np.isnan(panel.values).all(axis=1)
    if is_empty.all():
        raise Decline("has no data")
    # In order of name, so that no random draw or tie depends on the order given.
    rows = sorted(np.flatnonzero(~is_empty).tolist(), key=panel.locations.__getitem__)
    panel = with_rows(panel, rows)
    given = panel if options.revisions else replace(panel, revisions=None)
    panel = given.completed()
    zeros = _last_false_zeros(given, panel)
    panel = without_early_step(panel)
    skipped = panel.ahead - given.ahead
    sources = Sources.of(panel, target_weeks(panel, panel.filled()), options.further)
    ahead = int(np.clip(math.ceil(weeks_ahead(panel)[-1]), *_TRAINED_WEEKS))
    library = Library.of(list(sources.outbreaks.values()), ahead)
    series = [sources.target, *sources.auxiliary.values()]
    examples = Examples.of(series, ahead, library)
    leads = LeadEffects.of(panel, sources.target, examples, options.leading)
    unexplained = replace(examples.past, outcomes=examples.past.outcomes - leads.past)
    return Prepared(
        panel=replace(panel, ahead=given.ahead),
        weeks_ahead=weeks_ahead(panel)[skipped:],
        examples=replace(examples, past=unexplained),
        lead_effects=leads.present,
        zero_chance=zeros / (zeros + _EVEN_ODDS * max(7 // panel.days, 1)),
        parameters={
            "examples": len(examples.past),
            "further_signals": len(sources.auxiliary) + bool(sources.earlier),
            "leading_signals": len(leads.names),
        },
        notes=tuple(_notes(panel, sources, leads, zeros, skipped)),
    )


def _last_false_zeros(given: Panel, completed: Panel) -> FloatArray:
    """[location]: how many it ends in. Where versions are kept, a later one will replace them."""
    reported = given.signals.get(given.target, given.values)
    is_zero = (reported == 0) | (np.diff(reported, prepend=np.nan) == 0)
    at_end = np.logical_and.accumulate(np.isnan(completed.values)[:, ::-1], axis=1)[:, ::-1]
    return np.where(given.revisions is None, (is_zero & at_end).sum(axis=1), 0)


def _notes(
    panel: Panel, sources: Sources, leads: LeadEffects, zeros: FloatArray, skipped: int
) -> Iterator[str]:
    """What was made of the data."""
    target = repr(panel.target)
    if skipped:
        yield f"Does not use the last {panel.step} of {target}, which few locations have reported."
    if sources.earlier:
        yield f"Takes {sources.earlier!r} for the earlier years of {target}."
    if sources.auxiliary:
        yield f"Also learns from the history of {_listed(sources.auxiliary)}."
    if sources.outbreaks:
        yield f"Also learns from the past outbreaks in {_listed(sources.outbreaks)}."
    if sources.unlike:
        yield (
            f"Does not learn from {_listed(sources.unlike)}: {target} has moved "
            "differently in the same weeks. To insist, use the option `further`."
        )
    if leads.names:
        yield f"Predicts {target} with the help of {_listed(leads.names)}."
    elif set(panel.signals) - {
        panel.target,
        sources.earlier,
        *sources.auxiliary,
        *sources.outbreaks,
    }:
        yield f"Found no other signal that helps to predict {target}."
    if zeros.any():
        places = _listed(panel.locations[row] for row in np.flatnonzero(zeros))
        yield (
            f"Takes the sudden zeros of {places} for missing reports, and allows for more of them."
        )


def _listed(names: Iterable[str]) -> str:
    shown = sorted(map(repr, names))
    more = f" and {len(shown) - _MOST_NAMED} more" if len(shown) > _MOST_NAMED else ""
    return ", ".join(shown[:_MOST_NAMED]) + more
