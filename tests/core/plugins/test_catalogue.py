import subprocess
import sys

import pytest

from epiblend import list_plugins
from support.cli import epiblend


def test_the_listing_shows_needs_and_options():
    trend = list_plugins().set_index("name").loc["trend"]
    assert (trend.kind, trend.package, trend.needs["min_history"]) == ("model", "epiblend", 2)
    assert "damping" in trend.options
    assert "model trend (epiblend " in epiblend("plugins").ok().out


@pytest.mark.parametrize(
    ("command", "also_unwanted"), [("plugins", []), ("--help", ["numpy", "pydantic"])]
)
def test_listing_imports_no_heavy_library(command, also_unwanted):
    trace = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "epiblend", command],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in trace.stderr.splitlines()}
    heavy = [
        "pandas",
        "pyarrow",
        "scipy",
        "sklearn",
        "statsmodels",
        "lightgbm",
        "numba",
        "plotly",
        "joblib",
    ]
    assert "typer" in imported
    assert not imported & {*heavy, *also_unwanted}
