"""Rewrites the tables of docs/papers.md: `python -m reproductions [MODULE]...`."""

import logging
import re
import sys
from importlib import import_module

from support import DATA, ROOT

MODULES = ("sh", "gaussian", "gamma", "ridge", "together")
PAGE = ROOT / "docs" / "papers.md"


def rewritten(page, tables):
    """The page with each table put between its markers, and all else as it was."""
    for name, table in tables.items():
        region = re.compile(rf"(<!-- begin {name} -->\n).*?(<!-- end {name} -->)", re.DOTALL)
        page, found = region.subn(lambda match, new=table: f"{match[1]}{new}\n{match[2]}", page)
        if found != 1:
            raise SystemExit(f"{PAGE} needs one region from <!-- begin {name} --> to its end.")
    return page


def main(names):
    if unknown := set(names) - set(MODULES):
        raise SystemExit(f"There is no {min(unknown)}. Choose from: {', '.join(MODULES)}.")
    if not DATA.is_dir():
        raise SystemExit(f"There is no real data in {DATA}: set EPIBLEND_TEST_DATA.")
    logging.getLogger("epiblend").setLevel(logging.ERROR)  # each round warns of the same falls
    for name in names or MODULES:
        print(f"computing {name}", file=sys.stderr)
        tables = import_module(f"reproductions.{name}").tables()
        PAGE.write_text(rewritten(PAGE.read_text("utf-8"), tables), "utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
