"""Forecasts of deaths from PECAIQR, with settings chosen for each location (section 3.3)."""

from datetime import date
from typing import Annotated, Literal, NamedTuple, TypeAlias

import numpy as np
from pydantic import Field

from epiblend import Decline, Fit, FloatArray, History, Model, Simulator
from epiblend_pecaiqr.pinball import DECILES, decile_pinball
from epiblend_pecaiqr.slope_ratio import SlopeRatio
from epiblend_pecaiqr.training import Estimate, Objective, Outbreak
from epiblend_pecaiqr.unknowns import COMPARTMENTS, DEAD, LIMIT, SCENARIOS, USUAL_RATES, rates_of

Training: TypeAlias = Literal["whole", "tail", "policy"]

_FEWEST_DAYS = 14
_SHORTEST_REGIME = 7
_VALIDATION_DAYS = 14


class Setting(NamedTuple):
    training: Training
    active_weight: float


class Pecaiqr(Model):
    """Bao, Chen, Gowda and Mudide's PECAIQR: seven compartments, fitted to cumulative deaths."""

    name = "pecaiqr"
    targets = ("deaths", "cumulative_deaths")
    facts = ("population",)
    kinds = ("incident",)
    steps = ("day",)
    min_history = _FEWEST_DAYS
    offers = ("point", "fitted", "simulator")
    default_interval = "slope_ratio"
    interval_options = {"smoothing": 1, "days": 21, "distribution": "empirical"}
    designated = False

    training: tuple[Training, ...] = Field(
        default=("whole", "tail", "policy"),
        min_length=1,
        description="The ways to train (section 3.1), of which the last two weeks choose one.",
    )
    active_weight: tuple[Annotated[float, Field(ge=0, le=1)], ...] = Field(
        default=(0,),
        min_length=1,
        description="The weights to choose from for the signal `active`, beside 1 for deaths.",
    )
    tail_decay: float = Field(
        default=0.92, gt=0, le=1, description="On the tail, a day weighs this much of the next."
    )
    policy: str = Field(default="stay_at_home", description="The fact that dates the policy.")
    days_to_death: int = Field(
        default=18, ge=0, le=365, description="How much later a policy shows in the deaths."
    )
    starts: int = Field(
        default=len(SCENARIOS), ge=1, le=len(SCENARIOS), description="How many guesses to try."
    )
    prior: float = Field(
        default=1.5,
        ge=0,
        le=1000,
        description="Pull of the unknowns towards their guess. 0 is plain least squares.",
    )
    days: int = Field(default=120, ge=_FEWEST_DAYS, description="The most days to train on.")
    min_deaths: int = Field(default=20, ge=1, description="It declines with fewer in those days.")

    def fit(self, history: History) -> Fit:
        outbreak = self._outbreak(history)
        change = self._regime_change(history, outbreak)
        declines = []
        for setting in self._ranked(outbreak, change):
            try:
                return _forecast(history, outbreak, setting, self._train(outbreak, setting, change))
            except Decline as decline:
                declines.append(decline)
        raise declines[0]

    def _outbreak(self, history: History) -> Outbreak:
        """The last `days`, from the first of them that has a death."""
        daily, population = history.filled(), float(history.fact("population"))
        recent = daily[-self.days :]
        if recent.sum() < self.min_deaths:
            raise Decline(f"needs {self.min_deaths} deaths in the last {self.days} days")
        days = len(recent) - int(np.argmax(recent > 0))
        if days < _FEWEST_DAYS:
            raise Decline(f"needs {_FEWEST_DAYS} days since the first death")
        earlier = max(daily[:-days].sum(), 0)
        deaths = earlier + np.append(0, daily[-days:].cumsum())
        if not deaths.max() < population:
            raise Decline("needs a population that is larger than the number of deaths")
        active = history.signals.get("active", np.full(days, np.nan))[-days:]
        return Outbreak(deaths, np.append(np.nan, active), population)

    def _regime_change(self, history: History, outbreak: Outbreak) -> int | None:
        """The day of the outbreak on which the policy reaches the deaths."""
        begun = history.facts.get(self.policy)
        if not isinstance(begun, date):
            return None
        days_ago = int((history.dates[-1] - np.datetime64(begun, "D")).astype(int))
        return outbreak.days - days_ago + self.days_to_death

    def _ranked(self, outbreak: Outbreak, change: int | None) -> list[Setting]:
        """Best first at forecasting the last two weeks. Those that cannot be tested come last."""
        settings = [Setting(way, weight) for way in self.training for weight in self.active_weight]
        if len(settings) == 1 or outbreak.days < _FEWEST_DAYS + _VALIDATION_DAYS:
            return settings
        cut = outbreak.days - _VALIDATION_DAYS
        earlier = outbreak.between(0, cut)
        observed, held_out = np.split(np.diff(outbreak.deaths), [cut])
        errors = SlopeRatio(**self.interval_options)

        def loss(setting: Setting) -> float:
            try:
                curve = self._train(earlier, setting, change).daily_deaths(_VALIDATION_DAYS)
                ratios = errors.ratios(observed, curve[:cut])
            except Decline:
                return np.inf
            deciles = np.outer(curve[cut:], errors.quantiles(ratios, DECILES))
            return float(decile_pinball(deciles, held_out).mean())

        return sorted(settings, key=loss)

    def _train(self, outbreak: Outbreak, setting: Setting, change: int | None) -> Estimate:
        if setting.active_weight and not (outbreak.active > 0).any():
            raise Decline("needs the signal 'active'")
        starts = outbreak.guesses()[: self.starts]
        objective = Objective(
            outbreak=outbreak,
            guess=starts[0],
            decay=self.tail_decay if setting.training == "tail" else 1,
            active_weight=setting.active_weight,
            prior=self.prior,
        )
        if setting.training != "policy":
            return objective.from_several_starts(starts)
        if change is None:
            raise Decline(f"needs the date of the location's {self.policy}")
        if not _SHORTEST_REGIME <= change <= outbreak.days - _SHORTEST_REGIME:
            raise Decline(f"needs {_SHORTEST_REGIME} days of deaths in each policy regime")
        return objective.by_policy_regime(starts, change)


def _forecast(history: History, outbreak: Outbreak, setting: Setting, estimate: Estimate) -> Fit:
    objective, ahead = estimate.objective, history.ahead
    people = outbreak.population * estimate.course(ahead)
    misfit = people[1:-ahead, DEAD] - outbreak.deaths[1:]
    rates = rates_of(estimate.unknowns[np.newaxis])[0]

    def on_all_dates(values: FloatArray) -> FloatArray:
        return np.append(np.full(len(history.values) - outbreak.days, np.nan), values)

    def simulate(draws: FloatArray) -> FloatArray:
        dead = objective.course(draws, ahead)[:, -ahead - 1 :, DEAD]
        return history.clip(outbreak.population * np.diff(dead))

    scenario = {}
    if estimate.before is not None:
        # Section 7: the first regime's rates, as if they had lasted.
        days = objective.outbreak.days + ahead
        unchecked = outbreak.population * estimate.before.course(days)[1:, DEAD]
        scenario = {
            "dead_without_policy": on_all_dates(unchecked),
            "deaths_averted": float(unchecked[-ahead - 1] - people[-ahead - 1, DEAD]),
        }
    daily = on_all_dates(np.diff(people[:, DEAD]))
    return Fit(
        point=history.clip(daily[-ahead:]),
        fitted=daily[:-ahead],
        simulator=Simulator(
            estimate=estimate.unknowns,
            lower=np.full(len(estimate.unknowns), -LIMIT),
            upper=np.full(len(estimate.unknowns), LIMIT),
            residuals=lambda unknowns: objective.residuals(unknowns[np.newaxis])[0],
            simulate=simulate,
        ),
        parameters={
            **dict(zip(USUAL_RATES, rates.tolist(), strict=True)),
            **dict(zip(COMPARTMENTS, map(on_all_dates, people[1:].T), strict=True)),
            **setting._asdict(),
            **scenario,
            "first_day": str(history.dates[-outbreak.days]),
            "relative_rmse": float(np.sqrt(np.mean(misfit**2)) / outbreak.deaths[-1]),
        },
    )
