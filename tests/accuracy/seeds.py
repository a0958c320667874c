"""How much the seed matters to the default ensemble, four weeks ahead in FluSight 2024-25."""

from accuracy.seasons import ENSEMBLE, SEASONS


def differences(jobs, every=2):
    """For the median and the 2.5% quantile: the mean gap between two seeds, over their mean."""
    first, second = (
        SEASONS["flu24"]
        .run(None, every=every, seed=seed, jobs=jobs)
        .quantiles.query(f"model_id == '{ENSEMBLE}' and horizon == 3")
        .pivot_table("value", ["reference_date", "location"], "output_type_id")[[0.5, 0.025]]
        for seed in (0, 1)
    )
    return tuple((2 * (first - second).abs() / (first + second)).fillna(0).mean())
