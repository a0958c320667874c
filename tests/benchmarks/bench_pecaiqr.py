"""One PECAIQR fit against `odeint` inside `least_squares`, and the run over all US counties."""

import os
import sys
import tempfile
import threading
from contextlib import suppress
from datetime import date
from pathlib import Path
from statistics import median
from time import process_time

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import least_squares
from threadpoolctl import threadpool_limits

from epiblend import Registry
from epiblend_pecaiqr.equations import derivatives
from epiblend_pecaiqr.training import Objective, Outbreak, minimise
from epiblend_pecaiqr.unknowns import LIMIT, rates_of, state_of
from support import DATA
from support.timing import EPIBLEND, print_table, timed

DEATHS = DATA / "surveillance/jhu/time_series_covid19_deaths_US.csv"
POLICIES = DATA / "surveillance/interventions/interventions.csv"
COUNTIES = ("36061", "27053", "39049", "36059")
EQUAL_LOSS = 1.01


class ByOdeint(Objective):
    """The same sum of squares, with the equations in plain Python."""

    def course(self, unknowns, ahead=0):
        [rates], [start] = rates_of(unknowns).tolist(), state_of(unknowns, 0)
        plain, days = derivatives.py_func, np.arange(self.outbreak.days + 1)
        # The default absolute tolerance is meant for people, and these are shares.
        tolerance = 1.5e-8 / self.outbreak.population
        course = odeint(lambda state, _: plain(state.tolist(), rates), start, days, atol=tolerance)
        return course[np.newaxis]


def the_papers_way(objective, goal):
    """The lowest loss found. The search is stopped as soon as it is as good as ours."""
    losses = []

    def residuals(unknowns):
        terms = objective.residuals(unknowns[np.newaxis])[0]
        losses.append(terms @ terms)
        if losses[-1] <= goal:
            raise StopIteration
        return terms

    with suppress(StopIteration):
        least_squares(residuals, objective.guess, bounds=(-LIMIT, LIMIT))
    return min(losses)


def clocked(work, repeats):
    """The result, and the median of the processor's seconds."""
    seconds = []
    for _ in range(repeats):
        start = process_time()
        result = work()
        seconds.append(process_time() - start)
    return result, median(seconds)


def one_fit(known, county):
    daily = np.nan_to_num(known["deaths"].values[known["deaths"].locations.index(county)])
    deaths = np.append(0, daily[np.argmax(daily > 0) :].cumsum())
    outbreak = Outbreak(deaths, np.nan * deaths, known.facts["population"][county])
    problem = {"outbreak": outbreak, "guess": outbreak.guesses()[0], "prior": 1.5}
    estimate, ours = clocked(lambda: minimise(Objective(**problem)), 9)
    goal = EQUAL_LOSS * estimate.loss
    loss, theirs = clocked(lambda: the_papers_way(ByOdeint(**problem), goal), 3)
    figures = (f"{value:,.1f}" for value in (estimate.loss, loss, 1000 * ours, 1000 * theirs))
    return [county, *figures, f"{theirs / ours:.0f}x"]


def descendants_megabytes(parent):
    """What all processes below this one hold now. Only Linux tells; elsewhere it is 0."""
    total = 0
    for listing in Path(f"/proc/{parent}/task").glob("*/children"):
        with suppress(OSError):
            for child in listing.read_text().split():
                pages = int(Path(f"/proc/{child}/statm").read_text().split()[1])
                total += pages * os.sysconf("SC_PAGE_SIZE") / 2**20 + descendants_megabytes(child)
    return total


def all_counties():
    held, done = [0], threading.Event()

    def watch():
        while not done.wait(0.2):
            held.append(descendants_megabytes(os.getpid()))

    threading.Thread(target=watch, daemon=True).start()
    with tempfile.TemporaryDirectory() as out:
        run = timed(
            *(EPIBLEND, "forecast", f"jhu:{DEATHS}", "--with", f"interventions:{POLICIES}"),
            *("--target", "deaths", "--round", "2020-05-26", "--horizons", "0-13", "--jobs", 2),
            *("--model", "pecaiqr", "--model", "gaussian_process", "--model", "low_counts"),
            *("--out", out),
        )
        assert (Path(out) / "report.html").is_file()
    done.set()
    return ["3,142 counties", f"{run.seconds:.0f}", f"{run.megabytes:.0f}", f"{max(held):.0f}"]


if __name__ == "__main__":
    if not DATA.is_dir():
        print(f"Skipped: no real data in {DATA}.")
        sys.exit(0)
    known = Registry().get("source", "jhu").read(str(DEATHS)).as_of(date(2020, 5, 25))
    with threadpool_limits(1):
        rows = [one_fit(known, county) for county in COUNTIES]
    print_table(["one fit", "loss", "odeint's loss", "ms", "odeint's ms", "faster by"], rows)
    header = ["three models, two workers", "seconds", "MB, largest process", "MB, all processes"]
    print_table(header, [all_counties()])
