"""The built-in components, registered through the same hooks as any plugin."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any

from epiblend import hookimpl

if TYPE_CHECKING:
    from epiblend.builtin.models.baseline import Baseline
    from epiblend.builtin.models.seasonal import Seasonal
    from epiblend.builtin.models.trend import Trend

__all__ = ["Baseline", "Seasonal", "Trend"]


def __getattr__(name: str) -> Any:
    """On first use, since every command loads this module."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.models.{name.lower()}"), name)


@hookimpl
def epiblend_sources() -> Sequence[type]:
    from epiblend.builtin.git import Git
    from epiblend.builtin.hub import HubSource
    from epiblend.builtin.simulated import Simulated
    from epiblend.builtin.snapshots import Snapshots
    from epiblend.builtin.table.source import TableSource

    return [HubSource, TableSource, Snapshots, Git, Simulated]


@hookimpl
def epiblend_models() -> Sequence[type]:
    from epiblend.builtin.models.baseline import Baseline
    from epiblend.builtin.models.past_seasons import PastSeasons
    from epiblend.builtin.models.seasonal import Seasonal
    from epiblend.builtin.models.sirs import SIRS
    from epiblend.builtin.models.trend import Trend

    return [Baseline, Trend, Seasonal, PastSeasons, SIRS]


@hookimpl
def epiblend_intervals() -> Sequence[type]:
    from epiblend.builtin.conformal import Conformal

    return [Conformal]


@hookimpl
def epiblend_scorers() -> Sequence[type]:
    from epiblend.builtin.scorers import SCORERS

    return SCORERS


@hookimpl
def epiblend_commands() -> Sequence[Callable[..., None]]:
    from epiblend.cli.commands import check, new_plugin, plugins, template, validate
    from epiblend.cli.inspection import inspect

    return [inspect, validate, template, plugins, new_plugin, check]
