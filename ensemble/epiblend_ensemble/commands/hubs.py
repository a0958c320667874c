"""`ensemble`, `score` and `report`."""

import json
import math
import sys
from typing import Annotated, Literal

import typer

import epiblend_ensemble
from epiblend.cli import SetOption
from epiblend_ensemble.commands import options as opt
from epiblend_ensemble.commands.display import format_frame


def ensemble(
    context: typer.Context,
    hub: opt.Forecasts,
    out: Annotated[
        str, typer.Option(metavar="FILE|DIR", help="A .csv or .parquet file; for a range, a hub.")
    ],
    round: Annotated[str | None, typer.Option(metavar="DATE", help="Default: the latest.")] = None,
    start: opt.From = None,
    end: opt.To = None,
    method: opt.Method = "median",
    targets: opt.Targets = None,
    members: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Default: the hub's list for the round, or else its metadata."
        ),
    ] = None,
    weights: opt.Weights = None,
    exclude: opt.Exclude = None,
    integers: opt.Integers = None,
    min_members: opt.MinMembers = 1,
    samples: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Pool samples, N per task.")
    ] = None,
    observed: opt.Observed = None,
    grace: opt.Grace = 0,
    horizon_shift: opt.HorizonShift = None,
    team: opt.Team = "epiblend",
    record: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write who was in and out as JSON.")
    ] = None,
    settings: SetOption = None,
) -> None:
    """Combine the files that teams sent to a hub.

    \b
    Example:
      epiblend ensemble FluSight-forecast-hub --round 2025-12-06 --out ensemble.csv
    """
    source = context.get_parameter_source("round")
    if (start or end) and source and source.name == "DEFAULT_MAP":
        context.params["round"] = round = None  # the command line wins over epiblend.toml
    if round and (start or end):
        raise typer.BadParameter("Give either --round, or --from and --to.")
    result = epiblend_ensemble.ensemble(**opt.keywords(context))
    used = {entry["model_id"] for run in result.runs for entry in run["weights"] if entry["tasks"]}
    first, *later = (run["round"] for run in result.runs)
    rounds = f"{len(later) + 1} rounds, {first} to {later[-1]}" if later else f"round {first}"
    print(f"Wrote {out}: {rounds}, method {method}, members {len(used)}.")


def score(
    context: typer.Context,
    hub: opt.Forecasts,
    target: opt.Target = None,
    start: opt.From = None,
    end: opt.To = None,
    add: Annotated[
        list[str] | None,
        typer.Option(metavar="DIR", help="Rank this hub's models too. Repeatable."),
    ] = None,
    baseline: opt.Baseline = None,
    exclude: opt.Exclude = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="GLOB", help="Score just these models. Repeatable.")
    ] = None,
    exclude_locations: Annotated[
        list[str] | None,
        typer.Option("--exclude-location", metavar="L", help="Leave it out. Repeatable."),
    ] = None,
    horizons: Annotated[
        str | None, typer.Option(metavar="-1-3", help="Default: all from 0 on.")
    ] = None,
    leave_out: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="A table of places and dates not to score. Repeatable."),
    ] = None,
    observed: opt.Observed = None,
    truth: Annotated[
        Literal["time-series", "oracle"] | None,
        typer.Option(help="Where outcomes come from. Default: the time series, if it can say."),
    ] = None,
    scale: Annotated[
        Literal["natural", "log"], typer.Option(help="log is ln(x + offset).")
    ] = "natural",
    log_offset: Annotated[
        float | None, typer.Option(min=0, metavar="X", help="Default: 1, which suits counts.")
    ] = None,
    by: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Group by a task column. Repeatable.")
    ] = None,
    over: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="What energy and variogram scores span. Repeatable."),
    ] = None,
    scorers: Annotated[
        list[str] | None,
        typer.Option(
            "--scorer",
            metavar="NAME",
            help="Replaces the usual ones; coverage_80 works. Repeatable.",
        ),
    ] = None,
    output_type: Annotated[
        str | None, typer.Option(metavar="TYPE", help="Default: the first that suits the scorers.")
    ] = None,
    relative: Annotated[
        Literal["scoringutils", "cramer"], typer.Option(help="cramer: the baseline is no opponent.")
    ] = "scoringutils",
    format: Annotated[
        Literal["table", "csv", "json"], typer.Option(help="How to print.")
    ] = "table",
    share: Annotated[
        bool, typer.Option("--share", help="Put each model's share of the tasks in the CSV too.")
    ] = False,
    horizon_shift: opt.HorizonShift = None,
    peak: opt.Peak = None,
    basis: opt.Basis = None,
    stable_rates: opt.StableRates = None,
    large_rates: opt.LargeRates = None,
    stable_count: opt.StableCount = None,
    settings: SetOption = None,
) -> None:
    """Score a hub's models against the newest target data.

    \b
    Example:
      epiblend score FluSight-forecast-hub --target "wk inc flu hosp" --from 2024-11-23 --by horizon
    """
    table = epiblend_ensemble.score(**opt.keywords(context, "format", "share"))
    if format == "table":
        print(format_frame(table))
    elif format == "json":
        # JSON has no infinity, and null would pass the worst score off as a missing one.
        cells = table.astype(object).where(table.notna(), None).replace({math.inf: "inf"})
        print(json.dumps(cells.to_dict("records"), indent=1))
    else:
        from epiblend.tables import spreadsheet_safe

        table = table if share else table.drop(columns="share")
        for name in table.select_dtypes(exclude="number"):
            table[name] = table[name].map(spreadsheet_safe, na_action="ignore")
        table.rename(columns=spreadsheet_safe).to_csv(sys.stdout, index=False, lineterminator="\n")


def report(
    context: typer.Context,
    hub: opt.Forecasts,
    out: Annotated[str, typer.Option(metavar="FILE", help="The page to write.")] = "report.html",
    start: opt.From = None,
    end: opt.To = None,
    targets: opt.Targets = None,
    ensemble: Annotated[
        str | None,
        typer.Option(metavar="MODEL_ID", help="The model to draw. Default: the hub's ensemble."),
    ] = None,
    baseline: opt.Baseline = None,
    geojson: opt.GeoJson = None,
    observed: opt.Observed = None,
    horizon_shift: opt.HorizonShift = None,
    settings: SetOption = None,
) -> None:
    """Write one HTML page with a hub's forecasts and scores, to open anywhere.

    \b
    Example:
      epiblend report FluSight-forecast-hub --from 2024-11-23 --out season.html
    """
    epiblend_ensemble.report(**opt.keywords(context))
    print(f"Wrote {out}.")
