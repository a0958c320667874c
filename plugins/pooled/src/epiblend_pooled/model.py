"""What the pooled models share: all but the prediction of changes from examples."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
from pydantic import Field

from epiblend import Decline, Fit, FloatArray, Panel, PanelModel
from epiblend_pooled.examples import Examples
from epiblend_pooled.growth.library import Library
from epiblend_pooled.outlook import Outlook, weeks_ahead
from epiblend_pooled.signals.further import Sources
from epiblend_pooled.signals.leads import LeadEffects
from epiblend_pooled.signals.silence import chance_of_more, sudden_zeros
from epiblend_pooled.signals.weeks import target_weeks, with_rows

# Always four weeks, so that a shorter request gets the same numbers. Past eight, the median holds.
_TRAINED_WEEKS = (4, 8)
_MOST_NAMED = 8


class PooledModel(PanelModel):
    """Predicts each location's change over the next weeks from what followed earlier weeks."""

    designated_for_peaks = False  # its median stays level after eight weeks
    steps = ("week", "day", "month")
    default_interval = None

    further: tuple[str, ...] | None = Field(
        default=None,
        description="Other signals to learn from. By default, older ones that move alike.",
    )
    leading: tuple[str, ...] | None = Field(
        default=None,
        description="Other signals to predict from. By default, those that have proved to help.",
    )
    revisions: bool = Field(default=True, description="Allow for revisions of the last reports.")

    @abstractmethod
    def predict(self, examples: Examples, rng: np.random.Generator) -> FloatArray:
        """[location, week ahead, score]: quantiles of the scaled change, at `outlook.SCORES`."""

    def fit_panel(self, panel: Panel) -> Mapping[str, Fit | Decline]:
        is_empty = np.isnan(panel.values).all(axis=1)
        if is_empty.all():
            raise Decline("has no data")
        # In order of name, so that no lot or tie depends on the order given.
        rows = sorted(np.flatnonzero(~is_empty).tolist(), key=panel.locations.__getitem__)
        everywhere, panel = panel.locations, with_rows(panel, rows)
        zeros = sudden_zeros(panel)
        is_silent = np.arange(len(panel.dates))[::-1] < zeros[:, np.newaxis]
        panel = replace(panel, values=np.where(is_silent, np.nan, panel.values))
        values, doubt = (panel if self.revisions else replace(panel, revisions=None)).nowcast()
        sources = Sources.of(panel, target_weeks(panel, values), self.further)
        ahead = int(np.clip(math.ceil(weeks_ahead(panel)[-1]), *_TRAINED_WEEKS))
        library = Library.of(list(sources.outbreaks.values()), ahead)
        series = [sources.target, *sources.further.values()]
        examples = Examples.of(series, ahead, panel.rng, library)
        leads = LeadEffects.of(panel, sources.target, examples, self.leading)
        # A model learns only what the leading signals leave unexplained.
        rest = replace(examples.past, outcomes=examples.past.outcomes - leads.past)
        changes = self.predict(replace(examples, past=rest), panel.rng)
        return Outlook(
            locations=everywhere,
            panel=panel,
            series=sources.target,
            changes=changes + leads.present[..., np.newaxis],
            doubt=doubt[:, -max(7 // panel.days, 1) :].mean(axis=1),
            silence=chance_of_more(zeros, panel),
            parameters={
                "examples": len(examples.past),
                "further_signals": len(sources.further) + bool(sources.earlier),
                "leading_signals": len(leads.names),
            },
            notes=tuple(_notes(panel, sources, leads, zeros)),
            seed=int(panel.rng.integers(2**63)),
        )


def _notes(panel: Panel, sources: Sources, leads: LeadEffects, zeros: FloatArray) -> Iterator[str]:
    """What was made of the data."""
    target = repr(panel.target)
    if sources.earlier:
        yield f"Takes {sources.earlier!r} for the earlier years of {target}."
    if sources.further:
        yield f"Also learns from the history of {_listed(sources.further)}."
    if sources.outbreaks:
        yield f"Also learns from the past outbreaks in {_listed(sources.outbreaks)}."
    if sources.unlike:
        yield (
            f"Does not learn from {_listed(sources.unlike)}: {target} has moved "
            "differently in the same weeks. To insist, use the option `further`."
        )
    if leads.names:
        yield f"Predicts {target} with the help of {_listed(leads.names)}."
    elif set(panel.signals) - {panel.target, sources.earlier, *sources.further, *sources.outbreaks}:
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
