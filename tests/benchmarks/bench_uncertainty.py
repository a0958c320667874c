"""How often the 90% intervals of `--uncertainty` hold the truth, on simulated hubs."""

import logging

from support.simulated_hubs import coverage, simulated
from support.timing import print_table

HUBS, ROUNDS = 400, (8, 14, 28, 56)
ERRORS = {
    "independent from week to week": {},
    "correlated by 0.5": {"persistence": 0.5},
    "correlated by 0.5, and ten times as large at the peak": {"persistence": 0.5, "peak": 10},
    "correlated by 0.8": {"persistence": 0.8},
}

if __name__ == "__main__":
    logging.getLogger("epiblend").setLevel(logging.ERROR)
    cells = (
        [title, *("{:.0%}, {:.0%}".format(*coverage(*simulated(HUBS, n, **kind))) for n in ROUNDS)]
        for title, kind in ERRORS.items()
    )
    print_table(("Errors", *(f"{n} rounds" for n in ROUNDS)), cells)
