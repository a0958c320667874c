"""This commit beside the first release: a fresh `make demo`, and the weekly forecast."""

import sys
import tempfile
from pathlib import Path

from support import DATA
from support.release import FIRST_RELEASE, checkout
from support.timing import medians, print_table, timed

WEEKLY = (
    *("forecast", DATA / "hubs/flusight-seasons"),
    *("--target", "wk inc flu hosp", "--round", "2025-01-11"),
)
ILINET = "--with", f"ilinet:{DATA}/surveillance/ilinet/ilinet_state.csv"


def row(job, old, new):
    return job, f"{old.seconds:.1f} s", f"{new.seconds:.1f} s", f"{new.seconds / old.seconds:.2f}"


def rows(scratch):
    trees = [checkout(commit, scratch / commit) for commit in (FIRST_RELEASE, "HEAD")]
    yield row("a fresh `make demo`", *(timed("make", "-C", tree, "demo") for tree in trees))
    if not DATA.is_dir():
        print(f"No real data in {DATA}: set EPIBLEND_TEST_DATA.", file=sys.stderr)
        return
    for job, more in (("`forecast`, one round", ()), ("the same, with ILINet", ILINET)):
        commands = [
            (tree / ".venv/bin/epiblend", *WEEKLY, *more, "--out", tree / "out") for tree in trees
        ]
        yield row(job, *medians(*commands))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_table(("Job", FIRST_RELEASE, "Now", "Ratio"), rows(Path(scratch)))
