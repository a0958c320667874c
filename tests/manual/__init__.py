"""Follows the README and the tutorials as a reader would.

In such a page:

- each `sh` block is run, and a `text` block right after it is what it prints;
- `<!-- fails -->` before a block expects exit status 1, and `<!-- not run -->` skips the block;
- `<!-- save as PATH -->` before a block writes it to that file;
- `<!-- picture of PAGE: SELECTOR -->` before an image says what the image shows.
"""

from importlib.metadata import entry_points

from support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/tutorials/*.md"))]


def other_plugins():
    ours = {"epiblend", *(f"epiblend-{folder.name}" for folder in ROOT.glob("plugins/*"))}
    return {entry.dist.name for entry in entry_points(group="epiblend")} - ours
