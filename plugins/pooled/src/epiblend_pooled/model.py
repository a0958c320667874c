"""What the pooled models share: all but the prediction of changes from examples."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from pydantic import Field

from epiblend import Decline, Fit, FloatArray, Panel, PanelModel
from epiblend_pooled.auxiliary import further_history
from epiblend_pooled.examples import Examples
from epiblend_pooled.inputs import target_weeks
from epiblend_pooled.outlook import Outlook, weeks_ahead
from epiblend_pooled.series import Series

# Always four weeks, so that a shorter request gets the same numbers. Past eight, the median holds.
_TRAINED_WEEKS = (4, 8)


class PooledModel(PanelModel):
    """Predicts each location's change over the next weeks from what followed earlier weeks."""

    default_interval = None

    further: tuple[str, ...] | None = Field(
        default=None,
        description="Other signals to learn from. By default, older ones that move alike.",
    )
    revisions: bool = Field(default=True, description="Allow for revisions of the last reports.")

    @abstractmethod
    def predict(self, examples: Examples, rng: np.random.Generator) -> FloatArray:
        """[location, week ahead, score]: quantiles of the scaled change, at `outlook.SCORES`."""

    def fit_panel(self, panel: Panel) -> Mapping[str, Fit | Decline]:
        silent = np.isnan(panel.values).all(axis=1)
        if silent.all():
            raise Decline("has no data")
        # In order of name, so that no lot or tie depends on the order given.
        rows = sorted(np.flatnonzero(~silent), key=panel.locations.__getitem__)
        everywhere, locations = panel.locations, tuple(panel.locations[row] for row in rows)
        panel = replace(panel, locations=locations, values=panel.values[rows], signals={})
        values, doubt = (panel if self.revisions else replace(panel, revisions=None)).nowcast()
        target = Series.of(target_weeks(panel, values))
        further = further_history(panel, target, self.further)
        ahead = int(np.clip(math.ceil(weeks_ahead(panel)[-1]), *_TRAINED_WEEKS))
        examples = Examples.of([target, *further], ahead, panel.rng)
        return Outlook(
            locations=everywhere,
            panel=panel,
            series=target,
            changes=self.predict(examples, panel.rng),
            doubt=doubt[:, -(7 // panel.days) :].mean(axis=1),
            parameters={"examples": len(examples.past), "further_signals": len(further)},
            seed=int(panel.rng.integers(2**63)),
        )
