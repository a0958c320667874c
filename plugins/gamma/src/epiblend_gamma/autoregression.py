"""The L1-regularised autoregression of Graur and others (2021), section 3.1.

    [h, d](t + 1) = Theta' [the last L of h, the last L of d, 1]                            (1)
    Theta minimises |X Theta - Y|^2 / 2n + lambda |Theta|_1                                 (2)

The paper calls it ARMA, though it has no moving-average part. The factor 1/2 and the free
intercept are those of scikit-learn's Lasso, which the authors ran.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from epiblend import Decline, Fit, FloatArray, History, Model, Regression
from epiblend_gamma.lasso import lasso
from epiblend_gamma.smoothing import Smoother, Smoothing

_PARTNER = {"deaths": "census", "census": "deaths"}
_LAGS = {"day": 14, "week": 2}
_WINDOW = {"day": 42, "week": 52}
_FEWEST_ROWS = 6
_MOST_DOUBLINGS = 100  # stops an unstable autoregression short of overflow


class LassoAR(Model):
    """Graur and others' lasso autoregression, of census and deaths together or of any target."""

    name = "lasso_ar"
    min_history = _FEWEST_ROWS + 1
    offers = ("point", "fitted", "regression")
    interval_options = {"origins": 20}
    designated = False

    lags: int | None = Field(default=None, ge=1, description="L, in steps: 14 days or 2 weeks.")
    window: int | None = Field(
        default=None, gt=_FEWEST_ROWS, description="Steps to train on: 42 days or 52 weeks."
    )
    companions: tuple[str, ...] | None = Field(
        default=None,
        description="Signals to forecast jointly. By default census and deaths go together, "
        "where the data has both.",
    )
    penalty: float = Field(default=0.01, gt=0, description="Lambda.")
    standardise: bool = Field(
        default=True,
        description="Measure each signal in its standard deviations, so that one penalty suits "
        "counts of any size. The paper does not, and has a penalty of 5.",
    )
    doubling_days: float | None = Field(
        default=7,
        gt=0,
        description="The fastest growth from the last value, or from the window's median if "
        "that is higher, since one backlog can make the fit explode. The paper has no limit.",
    )
    smoothing: Smoothing = 7

    def fit(self, history: History) -> Fit:
        smoother = Smoother(history, self.smoothing)
        lags = self.lags or _LAGS[history.step]
        needed = lags + _FEWEST_ROWS + smoother.width - 1
        names = self._signal_names(smoother, needed)
        columns = [smoother.last(self.window or _WINDOW[history.step], name) for name in names]
        length = min(map(len, columns))
        if length < lags + _FEWEST_ROWS:
            raise Decline(f"needs {needed} {history.step}s of {' and '.join(names)} to train on")
        series = np.array([column[-length:] for column in columns])
        varies = series.std(axis=1) > 1e-9 * series.max(axis=1)
        unit = np.where(varies & self.standardise, series.std(axis=1), 1)[:, np.newaxis]
        series /= unit
        features = np.hstack(list(sliding_window_view(series[:, :-1], lags, axis=1)))
        outcomes = series[:, lags:].T
        elapsed = history.days * np.arange(1, smoother.lag + history.ahead + 1)
        doublings = elapsed / self.doubling_days if self.doubling_days else np.inf * elapsed
        level = np.maximum(series[:, -1], np.median(series, axis=1))
        ceilings = np.outer(level, 2 ** np.minimum(doublings, _MOST_DOUBLINGS))

        def train(counts: FloatArray) -> FloatArray:
            return np.array([weights(features, outcomes, each, self.penalty) for each in counts])

        def predict(theta: FloatArray) -> tuple[FloatArray, FloatArray]:
            in_sample = theta[:, 0, :-1] @ features.T + theta[:, 0, -1:]
            future = iterate(theta, series[:, -lags:], ceilings)
            return unit[0] * in_sample, history.clip(unit[0] * future[:, 0, smoother.lag :])

        theta = train(np.ones((1, len(features))))
        (fitted,), (point,) = predict(theta)
        return Fit(
            point=point,
            fitted=smoother.on_dates(fitted),
            regression=Regression(
                response=unit[0] * outcomes[:, 0], refit=lambda counts: predict(train(counts))
            ),
            parameters={
                "signals": names,
                "coefficients": (theta[0, :, :-1] * unit / np.repeat(unit, lags)),
                "intercepts": theta[0, :, -1] * unit[:, 0],
            },
        )

    def _signal_names(self, smoother: Smoother, needed: int) -> list[str]:
        target, signals = smoother.history.target, smoother.history.signals
        if self.companions is not None:
            return list(dict.fromkeys([target, *self.companions]))
        partner = _PARTNER.get(target.removeprefix("cumulative_"), "")
        if smoother.has(partner) and np.isfinite(signals[partner]).sum() >= needed:
            return [target, partner]
        return [target]


def weights(
    features: FloatArray, outcomes: FloatArray, counts: FloatArray, penalty: float
) -> FloatArray:
    """Theta (2) as [signal, feature], the intercept last, with each row drawn `counts` times."""
    drawn = counts > 0
    share = counts[drawn] / counts.sum()
    x, y = features[drawn], outcomes[drawn]
    x_mean, y_mean, root = share @ x, share @ y, np.sqrt(share)[:, np.newaxis]
    centred = root * (x - x_mean)
    slopes = np.array([lasso(centred, column, penalty) for column in (root * (y - y_mean)).T])
    return np.column_stack([slopes, y_mean - slopes @ x_mean])


def iterate(theta: FloatArray, latest: FloatArray, ceilings: FloatArray) -> FloatArray:
    """[refit, signal, step]: equation 1 fed its own output, from `latest`, [signal, lag]."""
    (signals, lags), steps = latest.shape, ceilings.shape[1]
    course = np.empty((len(theta), signals, lags + steps))
    course[..., :lags] = latest
    for step in range(steps):
        inputs = course[..., step : step + lags].reshape(len(theta), -1, 1)
        outputs = (theta[..., :-1] @ inputs)[..., 0] + theta[..., -1]
        course[..., lags + step] = np.minimum(np.maximum(outputs, 0), ceilings[:, step])
    return course[..., lags:]
