"""The options that `forecast` and `backtest` share."""

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

from epiblend import Combiner, Step
from epiblend.engine import RateChange
from epiblend.hub import Derivation
from epiblend_ensemble.arguments import converted, flag
from epiblend_ensemble.blending.integers import Integers, check_integers
from epiblend_ensemble.reporting.map_data import as_atlas


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keywords of `forecast`, `backtest` and `demo`. Each is the command-line option of the
    same name, except:

    - `models`: names or models themselves, in a list or in a mapping from names of your choosing.
      By default, the designated ones.
    - `options`: `--set`, as in {"trend.damping": 0.5}.
    - `components`: unpackaged components of any kind, known by their names as if installed.
    - `where`: texts such as "age=total", or a mapping from columns to values.
    - `thresholds`: a `RateChange`, for --stable-rates, --large-rates and --stable-count.
    - `rate_change`: True, or such thresholds.
    - `peak`: "FROM:TO", or two dates.
    """

    models: Sequence[Any] | Mapping[str, Any] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    components: Sequence[Any] = ()
    with_: Sequence[Any] = ()
    where: Sequence[str] | Mapping[str, Any] = ()
    by: Sequence[str] = ()
    horizons: str | int | Sequence[int] | None = None
    levels: Sequence[float] | None = None
    locations: Sequence[str] = ()
    step: Step | None = None
    grace: int = 0
    horizon_shift: int | None = None
    method: str | Combiner = "median"
    weights: Any = None
    integers: Integers | None = None
    min_members: int = 1
    samples: bool = False
    all_targets: bool = False
    rate_change: RateChange | None = None
    thresholds: RateChange | None = None
    peak: Any = None
    basis: Any = None
    team: str = "epiblend"
    seed: int = 0
    strict: bool = False
    timeout: float = 600
    jobs: int | None = None
    scheduler: str | None = None
    report: bool = True
    geojson: Any = None

    def __post_init__(self) -> None:
        own = {"geojson": as_atlas, "samples": flag, "rate_change": _thresholds}
        for each in fields(self):
            default = {} if each.default is MISSING else each.default
            value = converted(each.name, getattr(self, each.name), default, own.get(each.name))
            object.__setattr__(self, each.name, value)
        check_integers(self.integers)

    @property
    def derivation(self) -> Derivation:
        thresholds = self.thresholds or self.rate_change
        return Derivation(thresholds=thresholds, peak=self.peak, basis=self.basis or {})

    @property
    def source_options(self) -> dict[str, Any]:
        strata = {"where": tuple(self.where), "by": tuple(self.by)}
        return {name: given for name, given in strata.items() if given}


def _thresholds(given: Any, name: str) -> RateChange | None:
    if isinstance(given, RateChange):
        return given
    return RateChange() if flag(given, name) else None
