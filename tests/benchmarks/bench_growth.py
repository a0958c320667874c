"""Time and memory on generated hubs and tables, as each dimension grows tenfold."""

import sys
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
ON_FRAMES = """
import sys
import pandas as pd
from epiblend_ensemble import ensemble, score
rows, observed = pd.read_parquet(sys.argv[1]), pd.read_csv(sys.argv[2])
assert len(ensemble(rows).forecasts) and len(score(rows, observed=observed))
"""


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


def places(count):
    return [f"L{number}" for number in range(count)]


def plain_table(folder, factor):
    weekly_table(places(50 * factor), weeks=150).to_csv(folder / "table.csv", index=False)
    return EPIBLEND, "forecast", folder / "table.csv"


def strata(folder, factor):
    table = weekly_table(places(10), weeks=150)
    groups = pd.concat(table.assign(age=f"group {age}") for age in range(5 * factor))
    groups.to_csv(folder / "table.csv", index=False)
    return EPIBLEND, "forecast", folder / "table.csv", "--by", "age"


def line_list(folder, factor):
    rng, cases = np.random.default_rng(0), 200_000 * factor
    days = pd.date_range(end="2025-01-04", periods=7 * 150).strftime("%Y-%m-%d")
    table = pd.DataFrame(
        {"date": rng.choice(days, cases), "location": rng.choice(places(50), cases)}
    )
    table.to_csv(folder / "cases.csv", index=False)
    options = "--set", "table.line_list=true", "--step", "week"
    return EPIBLEND, "forecast", folder / "cases.csv", *options


def snapshots(folder, factor):
    table = weekly_table(places(50), weeks=150)
    for week in table.date.unique()[-10 * factor :]:
        day = date.fromisoformat(week) + timedelta(days=4)
        table[table.date <= week].to_csv(folder / f"{day}.csv", index=False)
    return EPIBLEND, "forecast", f"snapshots:{folder}/*.csv"


def frames(folder, factor):
    hub = make_hub(folder / "hub", **BASE | {"locations": 50 * factor})
    files = sorted(hub.path.glob("model-output/*/*"))
    rows = pd.concat(pd.read_parquet(path).assign(model_id=path.parent.name) for path in files)
    rows.to_parquet(folder / "rows.parquet")
    [series] = hub.path.glob("target-data/time-series*")
    return sys.executable, "-c", ON_FRAMES, folder / "rows.parquet", series


INPUTS = {
    "`forecast`: 50 locations, 150 weeks": plain_table,
    "`forecast --by`: 5 age groups in 10 locations": strata,
    "`forecast`: a line list of 200,000 cases": line_list,
    "`forecast`: 10 snapshots of 50 locations": snapshots,
    "`ensemble` and `score`: a frame of 920,000 rows": frames,
}


def input_rows():
    for title, make in INPUTS.items():
        timings = []
        for factor in FACTORS:
            with tempfile.TemporaryDirectory() as scratch:
                timings.append(timed(*make(Path(scratch), factor), "--out", Path(scratch, "out")))
        yield title, *cells(timings, timings[:1] * len(FACTORS))


if __name__ == "__main__":
    print_table(
        ("Locations", "Models", "Rounds", "`ensemble`", "`validate`", "`score`"), hub_rows()
    )
    print_table(("Job and input", "That size", "3 times", "10 times"), input_rows())
