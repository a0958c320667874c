"""`epiblend sweep`. Every command loads this module, so it imports nothing heavy."""

from typing import Annotated

import typer

from epiblend.cli import SetOption, format_table, parse_set


def sweep(
    context: typer.Context,
    source: Annotated[str, typer.Argument(help="A daily hospital census: a file or NAME:PATH.")],
    out: Annotated[str, typer.Option(metavar="DIR", help="Where to write.")] = "sweep",
    location: Annotated[
        list[str] | None, typer.Option(metavar="L", help="Needed where there are several.")
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="The first window's last day.")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="The last window's last day.")
    ] = None,
    days: Annotated[int, typer.Option(min=7, metavar="N", help="The window's length.")] = 14,
    ahead: Annotated[int, typer.Option(min=2, metavar="N", help="Days to score.")] = 60,
    every: Annotated[int, typer.Option(min=1, metavar="N", help="Only each N-th window.")] = 1,
    with_: Annotated[
        list[str] | None,
        typer.Option("--with", metavar="SOURCE", help="Further signals. Repeatable."),
    ] = None,
    settings: SetOption = None,
) -> None:
    """Score the SH model from every training window, beside exponential decay.

    \b
    Example:
      epiblend sweep sciensano:COVID19BE_HOSP.csv --set sciensano.level=nation --out sweep
    """
    from epiblend_sh.sweep import sweep_windows

    # A list, as for the other commands, so that they can share an epiblend.toml.
    if location and len(location) > 1:
        raise typer.BadParameter("A sweep is of one location.", param_hint="--location")
    given = {name: value for name, value in context.params.items() if name != "settings"}
    given |= {"location": location[0] if location else None, "with_": with_ or ()}
    found = sweep_windows(**given, options=parse_set(context, settings))
    rows = []
    for model, windows in found.scores.dropna(subset="mase").groupby("model", sort=False):
        best = windows.loc[windows["mase"].idxmin()]
        window = f"{best['first_day']:%Y-%m-%d} to {best['last_day']:%Y-%m-%d}"
        rows.append([model, len(windows), windows["mase"].median(), best["mase"], window])
    print(format_table(["model", "windows", "median MASE", "best MASE", "best window"], rows))
    print(f"\nWrote {out}/sweep.csv. Open {out}/sweep.html for the picture.")
