"""A coordinator's jobs on real hubs, each beside a plain read of the same files."""

import sys
import tempfile
from pathlib import Path

from support import DATA
from support.timing import EPIBLEND, medians, plain_read, print_table

ROUND, SEASONS = DATA / "hubs/flusight-round", DATA / "hubs/flusight-seasons"
MEMBERS = ROUND / "ensemble-weights/FluSight-ensemble/models-included-in-ensemble-2025-12-06.csv"
ADMISSIONS = "--target", "wk inc flu hosp"


def rows(scratch):
    everyone = sorted(ROUND.glob("model-output/*/*"))
    members = [file for file in everyone if f'"{file.parent.name}"' in MEMBERS.read_text()]
    seasons = [*SEASONS.glob("model-output/*/*"), *SEASONS.glob("target-data/*")]
    ensemble = (
        "ensemble",
        ROUND,
        "--round",
        "2025-12-06",
        "--members",
        MEMBERS,
        "--out",
        scratch / "e.csv",
    )
    for job, files, arguments in (
        ("median of a FluSight round", members, ensemble),
        (
            "linear pool of its admissions",
            members,
            (*ensemble, "--method", "linear-pool", *ADMISSIONS),
        ),
        ("`validate` that round", everyone, ("validate", ROUND)),
        ("`score` two seasons, with relative WIS", seasons, ("score", SEASONS, *ADMISSIONS)),
    ):
        plain, ours = medians(
            plain_read(files, scratch / "files"), (EPIBLEND, *arguments), repeats=9
        )
        ratio = ours.seconds / plain.seconds
        yield (
            job,
            f"{len(files):,}",
            f"{plain.seconds:.2f} s",
            f"{ours.seconds:.2f} s",
            f"{ratio:.2f}",
            f"{ours.megabytes:.0f} MB",
        )


def importance_beside_score():
    season = SEASONS, *ADMISSIONS, "--from", "2024-11-23"
    times = medians(*((EPIBLEND, name, *season) for name in ("score", "importance")), repeats=5)
    score, importance = (timing.seconds for timing in times)
    row = "FluSight 2024-25", f"{score:.2f} s", f"{importance:.2f} s", f"{importance / score:.2f}"
    print_table(("Season", "`score`", "`importance`", "Ratio"), [row])


def main():
    commands = ("--help", "plugins")
    timings = medians(*((EPIBLEND, command) for command in commands), repeats=9)
    print_table(
        ("Command", "Time"),
        [(f"`epiblend {c}`", f"{t.seconds:.2f} s") for c, t in zip(commands, timings, strict=True)],
    )
    if not DATA.is_dir():
        print(f"No real data in {DATA}: set EPIBLEND_TEST_DATA.", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as scratch:
        print_table(
            ("Job", "Files", "Plain read", "epiblend", "Ratio", "Memory"), rows(Path(scratch))
        )
    importance_beside_score()


if __name__ == "__main__":
    main()
