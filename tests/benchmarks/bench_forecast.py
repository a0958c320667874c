"""The default ensemble on FluSight's 53 locations, with one worker and with two."""

import sys
import tempfile
from pathlib import Path

from accuracy.submission import season_hub
from support import DATA
from support.timing import EPIBLEND, medians, print_table, timed

HUB = DATA / "hubs/flusight-seasons"
OPTIONS = (
    "--target",
    "wk inc flu hosp",
    "--grace",
    1,
    "--with",
    f"ilinet:{DATA}/surveillance/ilinet/ilinet_state.csv",
)
JOBS = {
    "`forecast`, one round": ("forecast", HUB, "--round", "2025-01-11"),
    "`backtest`, 28 rounds": ("backtest", HUB, "--from", "2024-11-23", "--to", "2025-05-31"),
}


def row(job, arguments):
    timings = []
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as out:
            timings.append(timed(EPIBLEND, *arguments, *OPTIONS, "--jobs", workers, "--out", out))
    one, two = timings
    return (
        job,
        f"{one.seconds:.0f} s",
        f"{two.seconds:.0f} s",
        f"{one.seconds / two.seconds:.1f}",
        f"{two.megabytes:.0f} MB",
    )


def whole_submission(scratch):
    command = EPIBLEND, "forecast", season_hub(scratch / "hub"), "--round", "2025-01-11", "--out"
    one, every = medians(
        (*command, scratch / "one", *OPTIONS[:2]), (*command, scratch / "all", "--all-targets")
    )
    return "`--all-targets`", f"{every.seconds / one.seconds:.1f}"


if __name__ == "__main__":
    if DATA.is_dir():
        header = "Job", "`--jobs 1`", "`--jobs 2`", "Ratio", "Memory"
        print_table(header, [row(*job) for job in JOBS.items()])
        with tempfile.TemporaryDirectory() as scratch:
            header = "Job", "Time over that of admissions alone"
            print_table(header, [whole_submission(Path(scratch))])
    else:
        print(f"No real data in {DATA}: set EPIBLEND_TEST_DATA.", file=sys.stderr)
