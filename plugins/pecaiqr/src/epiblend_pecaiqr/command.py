"""`epiblend resources`. Every command loads this module, so it imports nothing heavy."""

from typing import Annotated, Literal

import typer

from epiblend.cli import SetOption, format_table, parse_set


def resources(
    context: typer.Context,
    hub: Annotated[str, typer.Argument(help="A hub with a forecast of daily deaths.")],
    source: Annotated[str, typer.Argument(help="Deaths and hospital data: a file or NAME:PATH.")],
    out: Annotated[str, typer.Option(metavar="FILE", help="The CSV file to write.")],
    round: Annotated[str | None, typer.Option(metavar="DATE", help="Default: the last.")] = None,
    model_id: Annotated[
        str | None, typer.Option(metavar="ID", help="Whose forecast. Default: the ensemble's.")
    ] = None,
    line: Annotated[
        Literal["recent", "whole"],
        typer.Option(help="Through the origin and the last two weeks, or the paper's regression."),
    ] = "recent",
    settings: SetOption = None,
) -> None:
    """Turn a forecast of deaths into one of beds and ventilators.

    \b
    Example:
      epiblend resources out covidtracking:new-york-history.csv --out resources.csv
    """
    from epiblend.hub import write_file
    from epiblend_pecaiqr.resources import hospital_resources

    table = hospital_resources(
        hub, source, round=round, model_id=model_id, line=line, options=parse_set(context, settings)
    )
    write_file(out, table.to_csv(index=False, lineterminator="\n").encode())
    columns = ("location", "target", "lead", "intercept", "slope", "r_squared")
    print(format_table(columns, ([each[key] for key in columns] for each in table.attrs["lines"])))
    print(f"\nWrote {out}.")
