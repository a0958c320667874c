"""statsforecast's AutoETS and AutoARIMA, from JSON on standard input to JSON on standard output.

It runs in an environment of its own, since statsforecast needs an older pandas.
"""

import json
import sys
import warnings
from functools import partial
from multiprocessing import Pool

import numpy as np
from statsforecast.models import AutoARIMA, AutoETS

MODELS = AutoETS, AutoARIMA
WIDTHS = [98, 95, *range(90, 0, -10)]


def quantiles(model, values, ahead):
    """[ahead, level] at the 23 standard levels; NaN where the model finds no fit."""
    try:
        made = model.forecast(np.array(values), ahead, level=WIDTHS)
    except (NotImplementedError, ValueError):  # AutoETS refuses six values or fewer
        return np.full((ahead, 2 * len(WIDTHS) + 1), np.nan)
    keys = [f"lo-{width}" for width in WIDTHS] + ["mean"] + [f"hi-{w}" for w in WIDTHS[::-1]]
    return np.maximum(np.column_stack([made[key] for key in keys]), 0)


def both(values, ahead, season):
    warnings.simplefilter("ignore")
    return [quantiles(model(season_length=season), values, ahead).tolist() for model in MODELS]


if __name__ == "__main__":
    asked = json.load(sys.stdin)
    with Pool() as pool:
        made = pool.map(
            partial(both, ahead=asked["ahead"], season=asked["season"]), asked["series"], 1
        )
    answer = {model.__name__: [pair[i] for pair in made] for i, model in enumerate(MODELS)}
    json.dump(answer, sys.stdout)
