"""Asks statsforecast, through `rivals.py` and the Python that `$RIVALS` names."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np

SCRIPT = Path(__file__).with_name("rivals.py")
PYTHON = os.environ.get("RIVALS")


def question(series, ahead, season):
    return json.dumps(
        {"series": [list(values) for values in series], "ahead": ahead, "season": season}
    )


def ask(asked):
    """One process for each core, and so one thread for each process."""
    env = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.check_output([PYTHON, "-I", SCRIPT], input=asked, text=True, env=env)


def quantiles(answer):
    """By model: [series, ahead, level]."""
    return {name: np.array(values) for name, values in json.loads(answer).items()}
