"""Times whole commands for the benchmarks."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

EPIBLEND = Path(sys.executable).with_name("epiblend")
PLAIN_READ = """
import sys
import pandas, pyarrow.csv, pyarrow.parquet
for path in open(sys.argv[1]).read().splitlines():
    (pyarrow.parquet.read_table if path.endswith("parquet") else pyarrow.csv.read_csv)(path)
"""


@dataclass
class Timing:
    seconds: float
    megabytes: float
    """The peak of the largest process."""


def timed(*command):
    with tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), stdout=subprocess.DEVNULL, stderr=errors
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        errors.seek(0)
        # `validate` ends with 1 where it finds faults, and has done its whole job all the same.
        assert process.returncode in (0, 1), errors.read().decode()
        assert b"Error: " not in (said := errors.read()), said.decode()
    return Timing(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))


def medians(*commands, repeats=5):
    """Each command's median run. They take turns, so that a busy spell slows them alike."""
    runs = [[timed(*command) for command in commands] for _ in range(repeats)]
    return [
        sorted(own, key=lambda run: run.seconds)[repeats // 2] for own in zip(*runs, strict=True)
    ]


def plain_read(files, listing):
    """A process that imports pandas and pyarrow, and does nothing but read the files."""
    listing.write_text("\n".join(map(str, files)))
    return sys.executable, "-c", PLAIN_READ, listing


def print_table(header, rows):
    for cells in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
    print()
