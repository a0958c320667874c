"""`demo`, `forecast` and `backtest`."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import epiblend_ensemble
from epiblend.cli import SetOption, format_table
from epiblend_ensemble.commands import options as opt
from epiblend_ensemble.commands.display import contents, format_frame, peak_summary, summary

if TYPE_CHECKING:
    from epiblend_ensemble import Result


def _settings(
    context: typer.Context,
    models: opt.Models = None,
    settings: SetOption = None,
    with_: opt.With = None,
    where: opt.Where = None,
    by: opt.By = None,
    horizons: opt.Horizons = None,
    levels: opt.Levels = None,
    locations: opt.Locations = None,
    step: opt.Step = None,
    grace: opt.Grace = 0,
    horizon_shift: opt.HorizonShift = None,
    method: opt.Method = "median",
    weights: opt.Weights = None,
    integers: opt.Integers = None,
    min_members: opt.MinMembers = 1,
    samples: opt.Samples = False,
    all_targets: opt.AllTargets = False,
    peak: opt.Peak = None,
    basis: opt.Basis = None,
    rate_change: opt.RateChange = False,
    stable_rates: opt.StableRates = None,
    large_rates: opt.LargeRates = None,
    stable_count: opt.StableCount = None,
    team: opt.Team = "epiblend",
    seed: opt.Seed = 0,
    strict: opt.Strict = False,
    timeout: opt.Timeout = 600,
    jobs: opt.Jobs = None,
    scheduler: opt.Scheduler = None,
    report: opt.Report = True,
    geojson: opt.GeoJson = None,
) -> dict[str, Any]:
    """Declares the options that `forecast` and `backtest` share, and gives all as keywords."""
    return opt.keywords(context)


def _with_settings(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `_settings`, and hand it their result as `**settings`."""
    shared = inspect.signature(_settings).parameters
    *own, _ = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        settings = _settings(**{name: arguments[name] for name in shared})
        command(**settings)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared.values())]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def demo(
    context: typer.Context,
    out: opt.OutFolder = "epiblend-demo",
    settings: SetOption = None,
    min_members: opt.MinMembers = 1,
    strict: opt.Strict = False,
    timeout: opt.Timeout = 600,
    jobs: opt.Jobs = None,
) -> None:
    """Run every installed model that fits on simulated data.

    \b
    Example:
      epiblend demo --out epiblend-demo
    """
    result = epiblend_ensemble.demo(**opt.keywords(context))
    print("All data here is simulated: no real epidemic, no real places.\n")
    _show(result, out, report=True)


@_with_settings
def forecast(
    source: opt.Source,
    out: opt.OutFolder = "out",
    target: opt.Target = None,
    round: Annotated[
        str | None, typer.Option(metavar="DATE", help="Default: the next one due.")
    ] = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="See the data of this day.")
    ] = None,
    **settings: Any,
) -> None:
    """Run the models for one round, combine them, and write a hub and a report.

    \b
    Example:
      epiblend forecast FluSight-forecast-hub --target "wk inc flu hosp" --out out
      epiblend forecast FluSight-forecast-hub --all-targets --team ourteam --out out
    """
    result = epiblend_ensemble.forecast(
        source, target, round=round, as_of=as_of, out=out, **settings
    )
    _show(result, out, settings["report"])


def _show(result: "Result", out: str, report: bool) -> None:
    for run, made in zip(result.runs, result._load(), strict=True):
        print(f"{run['target']}, round {run['round']}, from the data as of {run['as_of']}")
        teams: dict[str, list[str]] = {}
        for name in run["targets"]:
            ids = sorted({entry["model_id"] for entry in run["weights"] if entry["target"] == name})
            teams.setdefault(", ".join(ids), []).append(name)
        for team, names in teams.items():
            print(
                f"The {run['method']} ensemble of {team}"
                + f", for {' and '.join(names)}" * (len(teams) > 1)
            )
        if others := [
            model_id for model_id in run["models"][:-1] if model_id not in run["members"]
        ]:
            print(f"Also run: {', '.join(others)}")
        ensemble = made.only(made.model_ids[-1:])
        if run["targets"] != [run["target"]] or run["options"]["all_targets"]:
            print(f"It has {contents(ensemble)}")
        print()
        for header, rows, more in (summary(ensemble, run["target"]), peak_summary(ensemble)):
            if rows:
                print(f"{format_table(header, rows)}\n{more}")
    # The report of a run that was replaced is gone, so one that is there is this run's.
    picture = report and Path(out, "report.html").exists()
    if run["options"]["all_targets"]:
        for path in sorted(Path(out).glob(f"*/{run['models'][-1]}/{run['round']}-*")):
            print(f"The ensemble's file is {path}.")
    print(f"Wrote the hub {out}." + f" Open {out}/report.html for the picture." * picture)


@_with_settings
def backtest(
    source: opt.Source,
    start: Annotated[str, typer.Option("--from", metavar="DATE", help="The first round.")],
    end: Annotated[str, typer.Option("--to", metavar="DATE", help="The last round.")],
    out: opt.OutFolder = "out",
    target: opt.Target = None,
    every: Annotated[int, typer.Option(min=1, metavar="N", help="Only each N-th round.")] = 1,
    force: Annotated[bool, typer.Option("--force", help="Run finished rounds again.")] = False,
    **settings: Any,
) -> None:
    """Forecast past rounds from the data of their day, and score them. Resumes by itself.

    \b
    Example:
      epiblend backtest admissions.csv --from 2024-11-23 --to 2025-05-31 --out season
    """
    result = epiblend_ensemble.backtest(
        source, target, start=start, end=end, out=out, every=every, force=force, **settings
    )
    if result.leaderboard is not None:
        rounds = len({run["round"] for run in result.runs})
        print(f"Retrospective scores, best first. Rounds: {rounds}\n")
        print(format_frame(result.leaderboard))
    print(f"\nWrote the hub {out}.")
