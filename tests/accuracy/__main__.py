"""Prints the tables of docs/accuracy.md: `python -m accuracy [ROW]...`.

The rows that are named, or else all, are computed. The others are shown as last computed.
"""

import json
import logging
import sys
from functools import partial

from accuracy import rows
from accuracy.seasons import SEASONS
from reproductions.common import table
from support import DATA

ROWS = {name: (season.title, partial(rows.season, name)) for name, season in SEASONS.items()} | {
    "outbreaks": ("Single outbreaks", rows.outbreaks),
    "dengue": ("Monthly dengue", rows.dengue),
    "counties": ("Counties", rows.counties),
}
MEMBERS = ("renewal", "boosted", "neural", "analogues")
RIVALS = ("AutoETS", "AutoARIMA")


def cell(scores, name):
    return "{:.3f} ({:.0%})".format(*scores[name]) if name in scores else ""


def tables(found):
    """`found` has, by row and forecaster, the score and the 95% coverage."""
    titled = {ROWS[name][0]: scores for name, scores in found.items()}

    def columns(header, names, scores_by_title):
        lines = [[title, *(cell(own, name) for name in names)] for title, own in scores_by_title]
        return table(["Data", *header], lines)

    yield columns(["Default ensemble", "The hub's ensemble"], ["ensemble", "hub"], titled.items())
    yield columns([f"`{name}`" for name in MEMBERS], MEMBERS, titled.items())
    dengue = found.get("dengue", {})
    sample = {
        name: dengue[key] for name in ("ensemble", *RIVALS) if (key := f"sample {name}") in dengue
    }
    beside = [("Single outbreaks", found.get("outbreaks", {})), ("Monthly dengue, sampled", sample)]
    yield columns(["Default ensemble", *RIVALS], ["ensemble", *RIVALS], beside)


def main(names):
    if unknown := set(names) - set(ROWS):
        raise SystemExit(f"There is no {min(unknown)}. Choose from: {', '.join(ROWS)}.")
    if not DATA.is_dir():
        raise SystemExit(f"There is no real data in {DATA}: set EPIBLEND_TEST_DATA.")
    logging.getLogger("epiblend").setLevel(logging.ERROR)
    rows.FOLDER.mkdir(parents=True, exist_ok=True)
    paths = {name: rows.FOLDER / f"{name}.json" for name in ROWS}
    for name in names or ROWS:
        print(f"computing {name}", file=sys.stderr)
        paths[name].write_text(json.dumps(ROWS[name][1]()))
    found = {name: json.loads(path.read_text()) for name, path in paths.items() if path.exists()}
    print(*tables(found), sep="\n\n")


if __name__ == "__main__":
    main(sys.argv[1:])
