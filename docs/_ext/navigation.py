"""Makes the README the home page, and its tables of pages the site's navigation."""

import re
import shutil

from sphinx.application import Sphinx


def toctree(pages: list[str], caption: str = "") -> str:
    options = ":hidden:\n" + (f":caption: {caption}\n" if caption else "")
    return "\n```{toctree}\n" + options + "\n".join(pages) + "\n```\n"


def add_toctrees(app: Sphinx, name: str, source: list[str]) -> None:
    if name == app.config.root_doc:
        manual = source[0].partition("\n## Manual\n")[2]
        for part in manual.split("\n### ")[1:]:
            rows = re.findall(r"^\| \[(.+?)\]\((\S+)\.md\)", part, re.MULTILINE)
            source[0] += toctree([f"{title} <{page}>" for title, page in rows], part.split("\n")[0])
    elif name == "docs/components":
        plugins = sorted(page for page in app.env.found_docs if page.startswith("plugins/"))
        source[0] += toctree([f"/{page}" for page in plugins])


def copy_home_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_toctrees)
    app.connect("build-finished", copy_home_page)
