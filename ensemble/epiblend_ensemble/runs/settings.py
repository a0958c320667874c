"""The options that `forecast` and `backtest` share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from epiblend import Combiner, Step
from epiblend.engine import RateChange
from epiblend_ensemble.arguments import several
from epiblend_ensemble.blending.integers import Integers


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each is the command-line option of the same name, except where noted."""

    models: Sequence[Any] = ()
    """Names, or models themselves. By default, the designated ones."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """`--set`: {"trend.damping": 0.5}"""
    components: Sequence[Any] = ()
    """Unpackaged components of any kind, to be known by their names as if installed."""
    with_: Sequence[Any] = ()
    horizons: str | int | Sequence[int] | None = None
    locations: Sequence[str] = ()
    step: Step | None = None
    grace: int = 0
    method: str | Combiner = "median"
    weights: Any = None
    integers: Integers | None = None
    min_members: int = 1
    samples: bool = False
    rate_change: RateChange | None = None
    team: str = "epiblend"
    seed: int = 0
    strict: bool = False
    timeout: float = 600
    jobs: int | None = None
    scheduler: str | None = None
    report: bool = True

    def __post_init__(self) -> None:
        for name in ("models", "components", "with_", "locations"):
            object.__setattr__(self, name, several(getattr(self, name)))
