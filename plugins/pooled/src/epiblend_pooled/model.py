"""The base of the pooled models, which differ only in how they predict changes from examples."""

from abc import abstractmethod
from collections.abc import Mapping

import numpy as np
from pydantic import Field

from epiblend import Decline, Fit, FloatArray, Panel, PanelModel
from epiblend_pooled.examples import Examples
from epiblend_pooled.fits import LocationFits
from epiblend_pooled.preparation import DataOptions, prepared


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

    @property
    def starts_from_nowcast(self) -> bool:  # type: ignore[override]
        return self.revisions

    @abstractmethod
    def predict(self, examples: Examples, rng: np.random.Generator) -> FloatArray:
        """[location, week ahead, score]: quantiles of the scaled change, at `fits.SCORES`."""

    def fit_panel(self, panel: Panel) -> Mapping[str, Fit | Decline]:
        data = prepared(panel, DataOptions(self.further, self.leading, self.revisions))
        changes = self.predict(data.examples, panel.rng) + data.lead_effects[..., np.newaxis]
        return LocationFits(panel.locations, data, changes, int(panel.rng.integers(2**63)))
