"""What a round costs a model for being a script: one that does nothing, in R and in Python."""

import runpy
import shutil
import sys
import tempfile
from dataclasses import replace
from statistics import median
from time import perf_counter

import numpy as np

from epiblend import Fit, Model, new_plugin
from epiblend.engine import Forecaster
from epiblend.testing import Epidemic
from support.timing import print_table

BATCH = 16
PANEL = replace(Epidemic(series=(tuple(range(150)),) * 53, ahead=4).panel(), signals={})

ANSWERS = {
    "quantiles": "list(quantiles = outer(1:history$ahead, history$levels))",
    "a point, with 43 hindcasts": "list(point = 1:history$ahead)",
}


def seconds(model):
    forecaster, start = Forecaster.of(model), perf_counter()
    for first in range(0, len(PANEL.locations), BATCH):
        fits = forecaster.fit(PANEL, PANEL.locations[first : first + BATCH])
        assert all(isinstance(fit, Fit) for _, fit in list(fits))
    return perf_counter() - start


def row(answer, code):
    interval = None if answer == "quantiles" else "conformal"

    class InPython(Model):
        name = "idle"
        default_interval = interval

        def fit(self, history):
            point = np.arange(1, history.ahead + 1)
            return Fit(point=point) if interval else Fit(quantiles=np.outer(point, history.levels))

    with tempfile.TemporaryDirectory() as folder:
        package = new_plugin("idle", parent=folder, language="r") / "src/epiblend_idle"
        (package / "model.R").write_text(f"fit <- function(history, options) {code}")

        class InR(runpy.run_path(package / "__init__.py")["IdleModel"]):
            default_interval = interval

        runs = [(seconds(InPython()), seconds(InR())) for _ in range(3)]
    python, r = map(median, zip(*runs, strict=True))
    return answer, f"{python:.2f} s", f"{r:.2f} s", f"{r - python:.1f} s"


if __name__ == "__main__":
    if shutil.which("Rscript"):
        print_table(("It returns", "Python", "R", "Overhead"), [row(*a) for a in ANSWERS.items()])
    else:
        print("Skipped: there is no Rscript on the PATH.", file=sys.stderr)
