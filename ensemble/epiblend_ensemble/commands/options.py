"""Options that several commands take."""

from typing import Annotated, Any, Literal

import typer

from epiblend.cli import parse_set

_THRESHOLDS = ("stable_rates", "large_rates", "stable_count")


def keywords(context: typer.Context, *own: str) -> dict[str, Any]:
    """A command's options as keywords for its function, but for the command's `own`."""
    given = {name: value for name, value in context.params.items() if name not in own}
    if "settings" in given:
        given["options"] = parse_set(context, given.pop("settings"))
    if "stable_rates" in given:
        given["thresholds"] = _thresholds(*(given.pop(name) for name in _THRESHOLDS))
    return given


def _thresholds(stable: str | None, large: str | None, count: float | None) -> Any:
    given: dict[str, Any] = {
        "stable": _numbers(stable, "--stable-rates"),
        "large": _numbers(large, "--large-rates"),
        "stable_count": count,
    }
    if not (given := {name: value for name, value in given.items() if value is not None}):
        return None
    from epiblend.engine import RateChange

    return RateChange(**given)


def _numbers(text: str | None, option: str) -> Any:
    try:
        return None if text is None else tuple(map(float, text.split(",")))
    except ValueError:
        raise typer.BadParameter("Give numbers with commas between.", param_hint=option) from None


def _one(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


def _many(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=f"{text} Repeatable.")


Forecasts = Annotated[
    list[str],
    typer.Argument(
        metavar="HUB|FILE...", help="A hub folder, s3://bucket, or files in a hub's columns."
    ),
]
Source = Annotated[str, typer.Argument(help="A hub folder, a table file, or NAME:PATH.")]
Target = Annotated[list[str] | None, _many("--target", "T", "Needed where there are several.")]
Targets = Annotated[list[str] | None, _many("--target", "T", "Only this target.")]
OutFolder = Annotated[str, _one("--out", "DIR", "The hub to write.")]
From = Annotated[str | None, _one("--from", "DATE", "The first round.")]
To = Annotated[str | None, _one("--to", "DATE", "The last round.")]
Models = Annotated[
    list[str] | None, _many("--model", "[NAME=]MODEL", "Default: the designated models.")
]
With = Annotated[list[str] | None, _many("--with", "SOURCE", "Further signals.")]
Locations = Annotated[list[str] | None, _many("--location", "L", "Only this location.")]
Exclude = Annotated[list[str] | None, _many("--exclude", "GLOB", "Leave these models out.")]
Horizons = Annotated[
    str | None, _one("--horizons", "0-3", "Default: the hub's, 0-3 weeks, 0-13 days or 0-2 months.")
]
Step = Annotated[
    Literal["week", "day", "month"] | None, typer.Option(help="Default: that of the data.")
]
Grace = Annotated[
    int, typer.Option(min=0, max=366, metavar="DAYS", help="See data published this late.")
]
Method = Annotated[
    str, _one("--method", "M", "median, mean, trimmed-mean, linear-pool, trained or a plugin's.")
]
Weights = Annotated[str | None, _one("--weights", "FILE", "A table of model_id and weight.")]
Integers = Annotated[
    Literal["none", "nearest", "outward"] | None,
    typer.Option(help="Round counts. Default: only if the hub demands it."),
]
MinMembers = Annotated[
    int, typer.Option(min=1, metavar="N", help="No ensemble for a task with fewer.")
]
Team = Annotated[str, _one("--team", "NAME", "The first part of the model ids.")]
Seed = Annotated[int, _one("--seed", "N", "For everything random.")]
Jobs = Annotated[
    int | None, typer.Option(min=0, metavar="N", help="Worker processes. Default: one per core.")
]
Timeout = Annotated[
    float, _one("--timeout", "SECONDS", "For a model at one location, or on a panel.")
]
Strict = Annotated[bool, typer.Option("--strict", help="Stop if a plugin fails.")]
Scheduler = Annotated[str | None, _one("--scheduler", "ADDRESS", "Run on this dask cluster.")]
Report = Annotated[bool, typer.Option(help="Write report.html.")]
GeoJson = Annotated[str | None, _one("--geojson", "FILE", "Regions for the report's map.")]
Samples = Annotated[bool, typer.Option("--samples", help="Write sample rows too.")]
RateChange = Annotated[
    bool, typer.Option("--rate-change", help="Write FluSight's rate-change pmf too.")
]
StableRates = Annotated[
    str | None,
    _one(
        "--stable-rates",
        "R,...",
        "Per 100,000, by horizon: less is stable. Default: 0.3,0.5,0.7,1.",
    ),
]
LargeRates = Annotated[
    str | None, _one("--large-rates", "R,...", "Likewise: this is large. Default: 1.7,3,4,5.")
]
StableCount = Annotated[
    float | None, _one("--stable-count", "N", "A smaller change is always stable. Default: 10.")
]
AllTargets = Annotated[
    bool, typer.Option("--all-targets", help="Every target and output type that can be had.")
]
Peak = Annotated[str | None, _one("--peak", "FROM:TO", "The season whose peak is wanted.")]
Basis = Annotated[
    list[str] | None,
    _many(
        "--basis", "[TARGET=]SERIES", "What a peak or a rate change is of, if the hub is unclear."
    ),
]
Baseline = Annotated[str | None, _one("--baseline", "MODEL_ID", "Default: the model so named.")]
Observed = Annotated[str | None, _one("--observed", "SOURCE", "Outcomes, in place of the hub's.")]
HorizonShift = Annotated[
    int | None, _one("--horizon-shift", "DAYS", "Horizon h ends this long after round + h weeks.")
]
Levels = Annotated[str | None, _one("--levels", "0.05,...", "For a table. Default: the usual 23.")]
Where = Annotated[list[str] | None, _many("--where", "COLUMN=VALUE", "Keep these rows of a table.")]
By = Annotated[list[str] | None, _many("--by", "COLUMN", "Forecast each of a table's groups.")]
