"""A plugin with a planted fault, and a forecast that uses it."""

from support.cli import fake_install, in_subprocess
from support.hubs import weekly_table

MODEL = """
import os, time
import numpy as np
from epiblend import Fit, Model, hookimpl

class Faulty(Model):
    name = "{name}"

    def fit(self, history):
        quantiles = np.tile(history.levels, (history.ahead, 1))
        if history.location == "place-3":
            {fault}
        return Fit(quantiles=quantiles)

@hookimpl
def {hook}():
    return [Faulty]
"""


def install(folder, package="faulty", fault="pass", name="faulty", hook="epiblend_models"):
    return fake_install(folder / "site", package, MODEL.format(name=name, fault=fault, hook=hook))


def forecast(folder, *options, models=("faulty", "baseline")):
    weekly_table([f"place-{number}" for number in range(1, 10)]).to_csv(
        folder / "t.csv", index=False
    )
    chosen = [part for name in models for part in ("--model", name)]
    arguments = "forecast", "t.csv", *chosen, "--jobs", 1, "--no-report", *options
    return in_subprocess(*arguments, path=folder / "site", cwd=folder)
