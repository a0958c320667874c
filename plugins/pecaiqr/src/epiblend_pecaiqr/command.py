"""The commands. Every command loads this module, so it imports nothing heavy."""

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


def clusters(
    context: typer.Context,
    source: Annotated[
        str, typer.Argument(help="A table with a row per place; with --fit, any source.")
    ],
    out: Annotated[str, typer.Option(metavar="DIR", help="Where to write.")] = "clusters",
    columns: Annotated[
        list[str] | None,
        typer.Option("--column", metavar="NAME", help="Default: all numbers. Repeatable."),
    ] = None,
    location_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column that names the places.")
    ] = None,
    fit: Annotated[
        str | None,
        typer.Option("--fit", metavar="MODEL", help="Cluster by this model's fitted parameters."),
    ] = None,
    target: Annotated[str | None, typer.Option(metavar="T", help="What to fit it to.")] = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="Fit the data of this day.")
    ] = None,
    with_: Annotated[
        list[str] | None,
        typer.Option("--with", metavar="SOURCE", help="Further signals to fit with. Repeatable."),
    ] = None,
    scaling: Annotated[
        Literal["standard", "log", "max", "mean"], typer.Option(help="How columns are made alike.")
    ] = "standard",
    components: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Default: the elbow. 0 is no PCA.")
    ] = None,
    k: Annotated[
        int | None, typer.Option("--k", min=1, metavar="N", help="Clusters. Default: the elbow.")
    ] = None,
    view: Annotated[
        Literal["pca", "svd", "tsne"], typer.Option(help="The two-dimensional view.")
    ] = "pca",
    geojson: Annotated[str | None, typer.Option(metavar="FILE", help="Regions to map.")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="For k-means and t-SNE.")] = 0,
    jobs: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Worker processes for --fit.")
    ] = None,
    settings: SetOption = None,
) -> None:
    """Cluster places by a table of facts, or by a model's fitted parameters.

    \b
    Example:
      epiblend clusters counties.csv --column density --column over_65 --out clusters
    """
    from epiblend_pecaiqr.clustering import cluster_places

    given = {name: value for name, value in context.params.items() if name != "settings"}
    given |= {"columns": columns or (), "with_": with_ or ()}
    found = cluster_places(**given, options=parse_set(context, settings))
    profiles = found.profiles.T
    header = ["cluster", *map(str, profiles.columns)]
    rows = (
        [name, *(f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}" for value in row)]
        for name, row in profiles.iterrows()
    )
    print(format_table(header, rows))
    if len(kept := found.explained):
        print(f"\nPrincipal components: {len(kept)}, with {kept.sum():.0%} of the variance.")
    print(f"Wrote {out}/clusters.csv. Open {out}/clusters.html for the pictures.")
