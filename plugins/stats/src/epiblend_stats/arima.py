"""ARIMA(p, d, q), after Box and Jenkins."""

import numpy as np
from pydantic import Field

from epiblend import Decline, FloatArray
from epiblend_stats.stabilised import LinearFit, StabilisedModel

_LONGEST_CHOSEN = 4


class Arima(StabilisedModel):
    """ARIMA on a fourth-root scale, allowing for revisions and weekdays."""

    name = "arima"

    p: int | None = Field(
        default=None, ge=0, le=14, description="Autoregressive terms. By default 1 to 4, by AICc."
    )
    d: int = Field(default=1, ge=0, le=2, description="Differences. With 0, a mean is fitted.")
    q: int = Field(default=0, ge=0, le=14, description="Moving-average terms.")

    def estimate(self, series: FloatArray, ahead: int) -> LinearFit:
        from statsmodels.regression.linear_model import burg
        from statsmodels.tsa.statespace.sarimax import SARIMAX

        if len(series) < (needed := 2 * ((self.p or 1) + self.d + self.q + 1)):
            raise Decline(f"needs {needed} values for its order")
        mean = series.mean()
        differences = np.diff(series - mean, self.d)
        p = best_order(differences) if self.p is None else self.p
        model = SARIMAX(series - mean, order=(p, self.d, self.q))
        if self.q or not p:
            estimates = model.fit(disp=False, return_params=True)
        else:  # Burg's estimate is always stable, and needs no search
            estimates = np.append(*burg(differences, p, demean=False))
        result = model.filter(estimates, cov_type="none")
        terms = dict(zip(model.param_names[:-1], estimates[:-1].tolist(), strict=True))
        return LinearFit(
            fitted=mean + result.fittedvalues,
            forecast=mean + result.forecast(ahead),
            response=result.impulse_responses(ahead)[:ahead],
            parameters={"p": p, **terms},
        )


def best_order(series: FloatArray) -> int:
    """The order of the autoregression with the least corrected AIC."""
    from statsmodels.tsa.stattools import pacf_burg

    length = len(series)
    orders = np.arange(1, np.clip(length // 4, 1, _LONGEST_CHOSEN) + 1)
    partial = np.nan_to_num(pacf_burg(series, orders[-1], demean=False)[0][1:])
    unexplained = np.maximum(np.cumprod(1 - partial**2), 1e-12)
    penalty = 2 * (orders + 1) * length / np.maximum(length - orders - 2, 1)
    return int(orders[np.argmin(length * np.log(unexplained) + penalty)])
