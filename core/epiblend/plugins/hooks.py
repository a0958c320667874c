"""The hooks. Each gives a list of components: classes, or instances with options set."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from epiblend import Combiner, IntervalMethod, Model, Scorer, Source

PROJECT = "epiblend"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)
"""Marks a plugin's function as a hook."""


@hookspec
def epiblend_sources() -> Iterable[Source | type[Source]]:
    """Readers of observations."""
    raise NotImplementedError


@hookspec
def epiblend_models() -> Iterable[Model | type[Model]]:
    """Forecasting models."""
    raise NotImplementedError


@hookspec
def epiblend_intervals() -> Iterable[IntervalMethod | type[IntervalMethod]]:
    """Methods that give a model's fit its uncertainty."""
    raise NotImplementedError


@hookspec
def epiblend_scorers() -> Iterable[Scorer | type[Scorer]]:
    """Measures of forecast quality."""
    raise NotImplementedError


@hookspec
def epiblend_combiners() -> Iterable[Combiner | type[Combiner]]:
    """Ways to merge members into an ensemble."""
    raise NotImplementedError


@hookspec
def epiblend_commands() -> Iterable[Callable[..., Any]]:
    """Typer command functions, each becoming `epiblend FUNCTION-NAME`."""
    raise NotImplementedError


NAMES = tuple(name for name in dict(globals()) if name.startswith("epiblend_"))
