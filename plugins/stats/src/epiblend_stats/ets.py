"""Exponential smoothing with a damped trend, ETS(A, Ad, N) in the terms of Hyndman and others."""

import numpy as np

from epiblend import FloatArray
from epiblend_stats.stabilised import LinearFit, StabilisedModel

# Epidemics turn sooner than the sales figures behind the usual range of 0.8 to 0.98.
_DAMPING = (0.5, 0.9)


class Ets(StabilisedModel):
    """Exponential smoothing with a damped trend on a fourth-root scale, allowing for revisions."""

    name = "ets"

    def estimate(self, series: FloatArray, ahead: int) -> LinearFit:
        from statsmodels.tsa.exponential_smoothing.ets import ETSModel

        model = ETSModel(
            series,
            trend="add",
            damped_trend=True,
            initialization_method="known",
            initial_level=series[0],
            initial_trend=0.0,
            bounds={"damping_trend": _DAMPING},
        )
        alpha, beta, phi = model.fit(start_params=[0.6, 0.2, 0.8], disp=False, return_params=True)
        fitted, states = model.smooth([alpha, beta, phi], return_raw=True)
        level, slope = states[-1, :2]
        travelled = np.cumsum(phi ** np.arange(1, ahead + 1))
        return LinearFit(
            fitted=fitted,
            forecast=level + slope * travelled,
            response=np.concatenate([[1.0], alpha + beta * travelled[:-1]]),
            parameters={"alpha": float(alpha), "beta": float(beta), "phi": float(phi)},
        )
