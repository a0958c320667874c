"""What was understood of a source, without running a model."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from epiblend.contracts.observations import Observations
from epiblend.contracts.signal import Signal
from epiblend.contracts.steps import Step, nests, shifted
from epiblend.engine.planning.data_check import DataCheck
from epiblend.engine.planning.sources import open_source, signal_named
from epiblend.engine.planning.study import Study
from epiblend.errors import InputError
from epiblend.hub.config.hub_config import location_of
from epiblend.options.keywords import takes
from epiblend.options.settings import InspectSettings
from epiblend.plugins.registry import Registry

if TYPE_CHECKING:
    import pandas as pd

_LAST_STEPS = 4


@dataclass(frozen=True)
class Inspection:
    """What `inspect` found."""

    columns: Mapping[str, str]
    """The columns of a table, by job. Empty for other sources."""
    signals: "pd.DataFrame"
    """A row per signal: its step, kind, places, span and versions."""
    last_values: "pd.DataFrame"
    """A row per signal and series: its last date and value, and the values before that."""
    warnings: tuple[str, ...]
    """The findings of the check of the data."""


@takes(InspectSettings, positional=["source", "target"])
def inspect(settings: InspectSettings) -> Inspection:
    """Read a source as `forecast` would, and check its target or else all its signals.

    Returns
    -------
    Inspection
        How the source was read, its last values, and what looks wrong with it.
    """
    import pandas as pd

    source, target, round, step = settings.source, settings.target, settings.round, settings.step
    registry, strata = Registry(options=settings.options, kinds=["source"]), settings.source_options
    if round is None:
        opened = open_source(source, registry, target=target, options=strata)
        known = opened.observations
        chosen = [signal_named(known, target)] if target else known.signals.values()
        signals = [signal.as_of(date.max) for signal in chosen]
        warnings = tuple(text for signal in signals for text in _warnings(signal, known, step))
    else:
        day = _day(round)
        study = Study(
            source, target, registry, first=day, last=day, step=step, source_options=strata
        )
        plan = study.plan(study.round(str(round)))
        opened, known = study.sources[0], plan.observations
        signals, warnings = [plan.signal], plan.data_warnings
    names = known.facts.get("name", {})
    return Inspection(
        opened.observations.columns,
        pd.DataFrame(map(_summary, signals)),
        pd.DataFrame(row for signal in signals for row in _last_values(signal, names)),
        warnings,
    )


def _day(round_id: date | str) -> date | None:
    try:
        return date.fromisoformat(str(round_id))
    except ValueError:
        return None  # A hub's rounds may have names.


def _warnings(signal: Signal, known: Observations, step: Step | None) -> tuple[str, ...]:
    if step and not nests(signal.step, step):
        raise InputError(f"'{signal.name}' is by the {signal.step}, which makes no {step}s.")
    return DataCheck(signal, step or signal.step, names=known.facts.get("name", {})).warnings()


def _summary(signal: Signal) -> dict[str, Any]:
    dates, versions = signal.dates.tolist() or [None], signal.versions.tolist() or [None]
    return {
        "signal": signal.name,
        "step": signal.step,
        "kind": signal.kind + (" (assumed)" if signal.guesses.kind == "by default" else ""),
        "places": len(set(map(location_of, signal.locations))),
        "series": len(signal.locations),
        "first": dates[0],
        "last": dates[-1],
        "missing": int(np.isnan(signal.values).sum()),
        "versions": len(signal.versions),
        "last_version": versions[-1],
    }


def _last_values(signal: Signal, names: Mapping[str, Any]) -> list[dict[str, Any]]:
    rows = []
    for series, values in zip(signal.locations, signal.values, strict=True):
        last = signal.dates[~np.isnan(values)][-1]
        *before, value = signal.at([series], shifted(last, signal.step, range(1 - _LAST_STEPS, 1)))[
            0
        ]
        about = {"signal": signal.name, "series": series, "name": names.get(location_of(series))}
        earlier = {f"{len(before) - at}_before": number for at, number in enumerate(before)}
        rows.append(about | earlier | {"value": value, "date": last.item()})
    return rows
