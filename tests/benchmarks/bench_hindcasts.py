"""The papers' ensemble's backtest, with hindcasts reused and with each one fitted afresh.

It takes every 8th of the 51 states, or every Nth with an argument N.
"""

import logging
import sys
import tempfile
from pathlib import Path
from time import perf_counter, process_time
from unittest.mock import patch

from threadpoolctl import threadpool_limits

from epiblend.engine.fitting import hindcasts
from epiblend_ensemble import backtest
from reproductions.common import model
from reproductions.together import FIRST, LAST, MODELS, states
from support import DATA
from support.cli import snapshot
from support.timing import print_table


def timed(data, models, last=LAST):
    """In this process, so that its CPU time is that of the whole backtest."""
    settings = {"step": "week", "horizons": "0-3", "report": False, "jobs": 0, "models": models}
    with tempfile.TemporaryDirectory() as out:
        start, cpu = perf_counter(), process_time()
        backtest(**data, target="deaths", start=FIRST, end=last, out=out, **settings)
        return perf_counter() - start, process_time() - cpu, snapshot(Path(out))


def row(title, models, every):
    data = states()
    data["locations"] = data["locations"][::every]
    timed(data | {"locations": data["locations"][:1]}, models, FIRST)  # imports and compilation
    with threadpool_limits(1):
        seconds, cpu, files = timed(data, models)
        with patch.object(hindcasts, "MOST_BYTES", 0):
            slow_seconds, slow_cpu, slow_files = timed(data, models)
    assert files == slow_files, "reuse changed the output"
    return (
        f"{title}, {len(data['locations'])} states, 34 rounds",
        f"{slow_seconds:.0f} s",
        f"{seconds:.0f} s",
        f"{slow_seconds / seconds:.1f}",
        f"{slow_cpu / cpu:.1f}",
    )


if __name__ == "__main__":
    if DATA.is_dir():
        logging.getLogger("epiblend").setLevel(logging.ERROR)
        header = "Backtest, on one core", "Afresh", "Reused", "Ratio", "Ratio of CPU times"
        every = int(sys.argv[1]) if sys.argv[1:] else 8
        points = [name for name in MODELS if model(name).default_interval == "conformal"]
        lineups = {"all the papers' models": MODELS, "those with `conformal`": points}
        print_table(header, [row(title, models, every) for title, models in lineups.items()])
    else:
        print(f"No real data in {DATA}: set EPIBLEND_TEST_DATA.", file=sys.stderr)
