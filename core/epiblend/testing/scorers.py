"""The contract of a scorer."""

from dataclasses import dataclass, replace

import numpy as np
from hypothesis import strategies as st

from epiblend import FloatArray, Predictions, Scorer
from epiblend.contracts.panel import STANDARD_LEVELS
from epiblend.testing.checks import Check, close, require, show

_LEVELS = np.array(STANDARD_LEVELS)
_CATEGORIES, _SAMPLES = 5, 20
_CHECKED_TYPES = ("quantile", "pmf", "sample", "mean", "median")


@dataclass(frozen=True)
class ScorerCase:
    """Forecasts that miss each outcome by `error`, and spread over `width`."""

    output_type: str
    outcomes: tuple[int, ...]
    error: int
    width: int

    def predictions(self, error: float | None = None, width: float | None = None) -> Predictions:
        observed = np.array(self.outcomes, float)
        centre = observed + (self.error if error is None else error)
        spread = self.width if width is None else width
        if self.output_type == "pmf":
            observed %= _CATEGORIES
            distance = np.abs(np.arange(_CATEGORIES) - (centre % _CATEGORIES)[:, np.newaxis])
            values = (spread / (spread + 1)) ** distance
            values /= values.sum(axis=1, keepdims=True)
        else:
            shape = {"quantile": _LEVELS - 0.5, "sample": np.linspace(-0.5, 0.5, _SAMPLES)}
            offsets = spread * shape.get(self.output_type, np.zeros(1))
            values = np.maximum(centre[:, np.newaxis] + offsets, 0)
        return _predictions(self.output_type, values, observed)


def _predictions(output_type: str, values: FloatArray, observed: FloatArray) -> Predictions:
    levels = _LEVELS if output_type == "quantile" else _LEVELS[:0]
    return Predictions(values=values, observed=observed, output_type=output_type, levels=levels)


def _types(scorer: Scorer) -> list[str]:
    return [name for name in scorer.output_types if name in _CHECKED_TYPES]


def _cases(scorer: Scorer) -> st.SearchStrategy[ScorerCase]:
    counts = st.integers(0, 30) | st.integers(0, 5_000_000)
    return st.builds(
        ScorerCase,
        st.sampled_from(_types(scorer)),
        st.lists(counts, min_size=1, max_size=15).map(tuple),
        st.integers(-40, 40),
        st.integers(0, 60),
    )


def _near_misses(scorer: Scorer) -> list[ScorerCase]:
    faults = ((1, 0), (-1, 0), (0, 1))
    return [ScorerCase(name, (10, 12), *fault) for name in _types(scorer) for fault in faults]


def _loss(scorer: Scorer, predictions: Predictions) -> FloatArray:
    """The scores, turned so that lower is better."""
    scores = np.asarray(scorer.score(predictions), float)
    return {"lower": scores, "higher": -scores, "zero": np.abs(scores)}[scorer.direction]


def one_score_per_row(scorer: Scorer, case: ScorerCase) -> None:
    """A scorer gives one number for each row; NaN where its score is undefined."""
    shape = np.shape(scorer.score(case.predictions()))
    require(shape == (len(case.outcomes),), f"gave scores of shape {shape}")


def declared_direction(scorer: Scorer) -> None:
    """`direction` is "lower", "higher" or "zero", and by it a perfect forecast is better than
    one that is far too high, far too low or far too wide."""
    require(scorer.direction in ("lower", "higher", "zero"), f"declares {scorer.direction!r}")
    require(_types(scorer), f"declares none of the output types {_CHECKED_TYPES}")
    for output_type in _types(scorer):
        case = ScorerCase(output_type, tuple(range(100, 240, 10)), 0, 0)
        perfect = np.nanmean(_loss(scorer, case.predictions()))
        faults = (62, 2), (-62, 2), (0, 90)
        poor = max(np.nanmean(_loss(scorer, case.predictions(*fault))) for fault in faults)
        require(poor > perfect, f"scores no poor {output_type} forecast worse than a perfect one")


def perfect_is_never_beaten(scorer: Scorer, case: ScorerCase) -> None:
    """No forecast scores better than one that is certain of the true outcome."""
    perfect, other = _loss(scorer, case.predictions(0, 0)), _loss(scorer, case.predictions())
    beaten = other < perfect - 1e-9 * (1 + max(case.outcomes))
    require(
        not beaten.any(), f"the perfect forecast loses {show(perfect)}, the other {show(other)}"
    )


def row_order_irrelevant(scorer: Scorer, case: ScorerCase) -> None:
    """Each row gets the same score whatever the order of the rows."""
    given = case.predictions()
    order = np.roll(np.arange(len(case.outcomes))[::-1], len(case.outcomes) // 3)
    values, observed, days = given.values[order], given.observed[order], given.days[order]
    shuffled = replace(given, values=values, observed=observed, days=days)
    first, second = np.asarray(scorer.score(given))[order], scorer.score(shuffled)
    require(close(first, second), f"gave {show(first)}, and in another order {show(second)}")


def proper(scorer: Scorer, case: ScorerCase) -> None:
    """A scorer that claims to be proper gives the true distribution the best expected score."""
    # The truth draws each of the outcomes with equal chance.
    atoms = np.sort(case.predictions().observed)
    truth = {
        "quantile": np.quantile(atoms, _LEVELS, method="inverted_cdf"),
        "pmf": np.bincount(atoms.astype(int) % _CATEGORIES, minlength=_CATEGORIES) / len(atoms),
        "sample": atoms,
        "mean": atoms.mean(keepdims=True),
        "median": np.median(atoms, keepdims=True),
    }[case.output_type]

    def expected(forecast: FloatArray) -> float:
        values = np.tile(forecast, (len(atoms), 1))
        return float(np.mean(_loss(scorer, _predictions(case.output_type, values, atoms))))

    honest = expected(truth)
    for rival in case.predictions().values:
        require(
            not expected(rival) < honest - 1e-9 * (1 + abs(honest)),
            f"the truth expects to lose {honest:g}, and {show(rival)} only {expected(rival):g}",
        )


CHECKS = (
    Check(one_score_per_row, _cases),
    Check(declared_direction),
    Check(perfect_is_never_beaten, _cases, classics=_near_misses),
    Check(row_order_irrelevant, _cases),
    Check(proper, _cases, applies=lambda scorer: scorer.proper),
)
