"""Arguments as callers give them, made into what the functions work with."""

import functools
import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from numbers import Integral, Real
from os import PathLike
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np

from epiblend import Component, InputError, choices

P = ParamSpec("P")
R = TypeVar("R")
Converter: TypeAlias = Callable[[Any, str], Any]
"""Takes an argument that is not None, and its name."""

_LONGEST_SEASON = 731


class BadCall(InputError, TypeError):
    """An argument of the wrong type, or one that is missing or unknown."""


def _wrong(given: Any, name: str, wanted: str) -> BadCall:
    shown = repr(given) if isinstance(given, str | Real | None) else f"a {type(given).__name__}"
    return BadCall(f"{name} is {shown}. Give {wanted}.")


def to_date(given: Any, name: str) -> date | None:
    """From text, or from a date of Python, NumPy or pandas. A period stands for its last day."""
    day = getattr(given, "end_time", given)
    if isinstance(day, np.datetime64) and not np.isnat(day):
        day = day.astype("datetime64[D]").item()
    if isinstance(day, date) and day == day:  # NaT is a date too
        return date(day.year, day.month, day.day)
    try:
        return (
            None if given is None else date.fromisoformat(str(day).partition("T")[0].split(" ")[0])
        )
    except ValueError:
        raise InputError(f"{name} is {given!r}, which is no date. Write YYYY-MM-DD.") from None


def to_round_id(given: Any, name: str = "--round") -> str:
    return str(given if isinstance(given, str) else to_date(given, name))


def several(given: Any) -> list[Any]:
    """One item where a list is expected is a natural slip, and a string would be spelt out."""
    single = isinstance(given, str | bytes | Component | Mapping | type) or hasattr(
        given, "columns"
    )
    if isinstance(given, np.ndarray):
        return given.ravel().tolist()
    if isinstance(given, Iterable) and not single:
        return sorted(given, key=str) if isinstance(given, set | frozenset) else list(given)
    return [] if given is None else [given]


def whole(lowest: int = 0, highest: float = math.inf) -> Converter:
    def convert(given: Any, name: str) -> int:
        is_whole = isinstance(given, Integral) or (isinstance(given, float) and given.is_integer())
        if not is_whole or not lowest <= given <= highest:
            limits = (
                f"from {lowest} to {highest}" if highest < math.inf else f"of at least {lowest}"
            )
            raise _wrong(given, name, f"a whole number {limits}")
        return int(given)

    return convert


def _number(given: Any, name: str) -> float:
    if not isinstance(given, Real) or not 0 <= float(given) < math.inf:
        raise _wrong(given, name, "a number of at least 0")
    return float(given)


def _of(kind: Any, wanted: str) -> Converter:
    def convert(given: Any, name: str) -> Any:
        if not isinstance(given, kind):
            raise _wrong(given, name, wanted)
        return given

    return convert


def flag(given: Any, name: str) -> bool:
    return bool(_of(bool | np.bool_ | int, "True or False")(given, name))


def _texts(given: Any, name: str) -> list[str]:
    check = _of(str | Integral, "text, or a list of texts")
    return list(dict.fromkeys(str(check(item, name)) for item in several(given)))


def _tables(given: Any, name: str) -> list[Any]:
    """A frame or a Series is one table here, and not a list of its parts."""
    return list(given) if isinstance(given, list | tuple) else [given]


def _settings(given: Any, name: str) -> dict[str, Any]:
    mapping = _of(Mapping, 'a mapping such as {"trend.damping": 0.5}')(given, name)
    return {str(key): value for key, value in mapping.items()}


def _where(given: Any, name: str) -> list[str]:
    if isinstance(given, Mapping):
        return [f"{key}={value}" for key, values in given.items() for value in several(values)]
    return _texts(given, name)


def _season(given: Any, name: str) -> tuple[date, date]:
    days = given.split(":") if isinstance(given, str) else several(given)
    first, last = (to_date(day, "--peak") for day in days) if len(days) == 2 else (None, None)
    if not first or not last or not 0 < (last - first).days <= _LONGEST_SEASON:
        wanted = "a season of two years at most, such as 2025-11-22:2026-05-23"
        raise _wrong(given, "--peak", wanted)
    return first, last


def _basis(given: Any, name: str) -> dict[str, str]:
    if isinstance(given, Mapping):
        return {str(target): _text(series, name) for target, series in given.items()}
    parts = (text.rpartition("=") for text in _texts(given, name))
    return {target: series for target, _, series in parts}


def _thresholds(given: Any, name: str) -> Any:
    from epiblend.engine import RateChange

    return _of(RateChange, "an epiblend.engine.RateChange")(given, name)


def _levels(given: Any, name: str) -> list[float]:
    try:
        levels = [
            float(own) for own in several(given.split(",") if isinstance(given, str) else given)
        ]
    except (TypeError, ValueError):
        levels = []
    if not levels or not all(0 < level < 1 for level in levels):
        raise _wrong(given, name, "quantile levels between 0 and 1, such as 0.05,0.5,0.95")
    return sorted({round(level, 6) for level in levels})


def _horizons(given: Any, name: str) -> str | list[Any]:
    return (
        given
        if isinstance(given, str)
        else [int(h) if isinstance(h, float) and h.is_integer() else h for h in several(given)]
    )


def _weights(given: Any, name: str) -> Any:
    is_series = hasattr(given, "to_dict") and not hasattr(given, "columns")
    return (
        given.to_dict()
        if is_series
        else given
        if isinstance(given, Mapping)
        else _table(given, name)
    )


def _members(given: Any, name: str) -> Any:
    return given if _is_table(given) else _texts(given, name)


def _is_table(given: Any) -> bool:
    return isinstance(given, str | bytes | PathLike) or hasattr(given, "columns")


def _table(given: Any, name: str) -> Any:
    if not _is_table(given):
        raise _wrong(given, name, "a file or a pandas frame")
    return given


_text, _path = _of(str, "text"), _of(str | PathLike, "a path")
_CONVERTERS: dict[str, Converter] = {
    **dict.fromkeys(("team", "baseline", "ensemble", "scheduler", "output_type"), _text),
    **dict.fromkeys(("step", "integers", "scale", "relative", "truth"), _text),
    **dict.fromkeys(("target", "targets", "locations", "exclude_locations"), _texts),
    **dict.fromkeys(("exclude", "only", "by", "over"), _texts),
    **dict.fromkeys(("strict", "report", "force", "all_targets"), flag),
    **dict.fromkeys(("with_", "add"), _tables),
    **dict.fromkeys(("components", "scorers"), lambda given, name: several(given)),
    **dict.fromkeys(("every", "min_members", "samples"), whole(1)),
    **dict.fromkeys(("timeout", "log_offset"), _number),
    **dict.fromkeys(("out", "record"), _path),
    "start": lambda given, name: to_date(given, "--from"),
    "end": lambda given, name: to_date(given, "--to"),
    "as_of": lambda given, name: to_date(given, "--as-of"),
    "round": lambda given, name: to_round_id(given),
    "models": lambda given, name: given if isinstance(given, Mapping) else several(given),
    "leave_out": lambda given, name: [_table(own, name) for own in _tables(given, name)],
    "seed": lambda given, name: whole(-(2**127), 2**127)(given, name),
    "grace": whole(0, 366),
    "jobs": whole(0, 1024),
    "horizon_shift": whole(-366, 366),
    "horizons": _horizons,
    "levels": _levels,
    "where": _where,
    "peak": _season,
    "basis": _basis,
    "thresholds": _thresholds,
    "options": _settings,
    "submissions": _of(Mapping, "a mapping from rounds to models"),
    "weights": _weights,
    "members": _members,
}


def converted(name: str, given: Any, default: Any, own: Converter | None = None) -> Any:
    """An argument means the same in every function. None stands for its default."""
    if given is None and default is not inspect.Parameter.empty:
        return default
    if given is None:
        raise BadCall(f"{name} is None. Give a value.")
    convert = own or _CONVERTERS.get(name)
    return convert(given, name) if convert else given


def checked(settings: type | None = None) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Convert a function's arguments. Its `**keywords` are the fields of `settings`, and show."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        signature = inspect.signature(function)
        own = {n: p for n, p in signature.parameters.items() if p.kind != p.VAR_KEYWORD}
        further = inspect.signature(settings).parameters if settings else {}
        shown = signature.replace(parameters=[*own.values(), *(further[n] for n in further)])

        @functools.wraps(function)
        def call(*args: P.args, **keywords: P.kwargs) -> R:
            for name in keywords.keys() - shown.parameters.keys():
                known = choices(shown.parameters, name)
                raise BadCall(f"{function.__name__}() has no argument '{name}'. {known}")
            try:
                given = shown.bind(*args, **keywords).arguments
            except TypeError as error:
                raise BadCall(f"{function.__name__}(): {error}.") from None
            for name in given.keys() & own.keys():
                given[name] = converted(name, given[name], own[name].default)
            return function(**given)  # type: ignore[call-arg]

        call.__signature__ = shown  # type: ignore[attr-defined]
        return call

    return decorate
