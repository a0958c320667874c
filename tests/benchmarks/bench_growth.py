"""Time and memory on generated hubs and tables, as each dimension grows tenfold."""

import tempfile
from datetime import date, timedelta
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from epiblend.contracts.panel import STANDARD_LEVELS
from support.hubs import COLUMNS, TestHub, model_task, optional, output, weekly_table
from support.timing import EPIBLEND, print_table, timed

BASE = {"locations": 50, "models": 20, "rounds": 10}
FACTORS = (1, 3, 10)


def make_hub(path, locations, models, rounds):
    rng = np.random.default_rng(0)
    weeks = [date(2022, 1, 1) + timedelta(weeks=week) for week in range(rounds + 3)]
    places = [f"L{number}" for number in range(locations)]
    task = model_task(
        "cases",
        {"quantile": output(STANDARD_LEVELS)},
        reference_date=optional(map(str, weeks[:rounds])),
        horizon=optional(range(4)),
        target_end_date=optional(map(str, weeks)),
        location=optional(places),
    )
    hub = TestHub(path, [task])
    hub.observe([(week, place, rng.poisson(100)) for week, place in product(weeks, places)])
    for number, day in enumerate(weeks[:rounds]):
        keys = [
            (day, "cases", horizon, weeks[number + horizon], place, "quantile", level, 0.0)
            for horizon, place, level in product(range(4), places, STANDARD_LEVELS)
        ]
        frame = pd.DataFrame(keys, columns=COLUMNS)
        for model in range(models):
            frame["value"] = np.sort(
                rng.gamma(20, 5, (4 * locations, len(STANDARD_LEVELS)))
            ).ravel()
            hub.submit(f"team-{model or 'baseline'}", frame, day, suffix="parquet")
    return hub


def cells(timings, first):
    return [
        f"{own.seconds:.1f} s ({own.seconds / base.seconds:.1f}x), {own.megabytes:.0f} MB"
        for own, base in zip(timings, first, strict=True)
    ]


def hub_rows():
    sizes = [BASE, *(BASE | {name: BASE[name] * k} for name in BASE for k in FACTORS[1:])]
    first = None
    for size in sizes:
        with tempfile.TemporaryDirectory() as scratch:
            hub = make_hub(Path(scratch, "hub"), **size)
            timings = [
                timed(
                    EPIBLEND, "ensemble", hub, "--from", "2022-01-01", "--out", Path(scratch, "out")
                ),
                timed(EPIBLEND, "validate", hub),
                timed(EPIBLEND, "score", hub),
            ]
        first = first or timings
        yield *size.values(), *cells(timings, first)


def table_rows():
    first = None
    for factor in FACTORS:
        with tempfile.TemporaryDirectory() as scratch:
            places = [f"L{number}" for number in range(BASE["locations"] * factor)]
            weekly_table(places, weeks=150).to_csv(Path(scratch, "table.csv"), index=False)
            timings = [
                timed(
                    EPIBLEND, "forecast", Path(scratch, "table.csv"), "--out", Path(scratch, "out")
                )
            ]
        first = first or timings
        yield len(places), *cells(timings, first)


if __name__ == "__main__":
    print_table(
        ("Locations", "Models", "Rounds", "`ensemble`", "`validate`", "`score`"), hub_rows()
    )
    print_table(("Locations in a table of 150 weeks", "`forecast`, default models"), table_rows())
