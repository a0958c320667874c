"""The core's commands. Each imports its work when it runs, which keeps `--help` quick."""

import json
import logging
import sys
from typing import Annotated, Any, Literal

import typer

from epiblend.cli.settings import SetOption, parse_set

logger = logging.getLogger("epiblend")

_Hub = Annotated[str, typer.Argument(help="A hub folder, or s3://bucket.")]
_HorizonShift = Annotated[
    int | None,
    typer.Option(metavar="DAYS", help="Horizon h ends this many days after the round + h weeks."),
]


def plugins(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with option help.")] = False,
) -> None:
    """List the installed components, with their needs and options.

    \b
    Example:
      epiblend plugins --json
    """
    from epiblend.plugins.catalogue import conflicts, describe
    from epiblend.plugins.registry import Registry

    registry = Registry()
    entries = describe(registry)
    print(json.dumps(entries, indent=1, default=str) if as_json else _as_text(entries))
    for failure in registry.failures:
        if not failure.bad_hook:
            logger.warning("%s", failure)
    if messages := conflicts(registry):
        for message in messages:
            logger.error("%s", message)
        raise typer.Exit(1)


def _as_text(entries: list[dict[str, Any]]) -> str:
    def words(value: Any) -> str:
        return ",".join(map(str, value)) if isinstance(value, tuple | list) else str(value)

    lines = []
    for entry in entries:
        lines += [f"{entry['kind']} {entry['name']} ({entry['package']} {entry['version']})"]
        needs = [f"{name}={words(value)}" for name, value in entry["needs"].items() if value != ()]
        options = [f"{name}={words(o['default'])}" for name, o in entry["options"].items()]
        details = [
            entry["summary"],
            needs and "needs: " + " ".join(needs),
            options and "options: " + " ".join(options),
        ]
        lines += [f"    {detail}" for detail in details if detail]
    return "\n".join(lines)


def validate(
    hub: _Hub,
    files: Annotated[
        list[str] | None,
        typer.Argument(
            help="Submissions, metadata, target data or config; files or folders. Default: all."
        ),
    ] = None,
    round: Annotated[str | None, typer.Option(metavar="DATE", help="Only this round.")] = None,
    check_window: Annotated[
        bool | None,
        typer.Option(
            "--check-window/--no-check-window",
            help="Check that the round is open now. Default: only with --changed-since.",
        ),
    ] = None,
    format: Annotated[
        Literal["text", "json", "github"], typer.Option(help="github annotates a pull request.")
    ] = "text",
    schemas: Annotated[
        str | None,
        typer.Option(metavar="DIR_OR_URL", help="Check the config against these hubverse schemas."),
    ] = None,
    changed_since: Annotated[
        str | None,
        typer.Option(
            metavar="REF", help="Check what differs from this git ref, as a pull request."
        ),
    ] = None,
    modifications: Annotated[
        Literal["error", "warn", "allow"],
        typer.Option(help="What to make of changes to closed rounds, and of deleted metadata."),
    ] = "error",
    allow_extra_dates: Annotated[
        bool,
        typer.Option(
            "--allow-extra-dates", help="Let the time series have dates beyond the hub's."
        ),
    ] = False,
    horizon_shift: _HorizonShift = None,
) -> None:
    """Check submissions, metadata, target data and config against a hub's rules.

    \b
    Example:
      epiblend validate FluSight-forecast-hub 2025-12-06-team-model.csv
    """
    from epiblend.hub import validate

    outcome = validate(
        hub,
        files or (),
        round=round,
        check_window=check_window,
        schemas=schemas,
        changed_since=changed_since,
        modifications=modifications,
        allow_extra_dates=allow_extra_dates,
        horizon_shift=horizon_shift,
    )
    print({"text": outcome.__str__, "json": outcome.to_json, "github": outcome.to_github}[format]())
    if not outcome.ok:
        raise typer.Exit(1)


def template(
    hub: _Hub,
    round: Annotated[str, typer.Option(metavar="DATE", help="The round to submit to.")],
    target: Annotated[list[str] | None, typer.Option(help="Only this target. Repeatable.")] = None,
    output_type: Annotated[
        list[str] | None, typer.Option(help="Only this output type. Repeatable.")
    ] = None,
    required_only: Annotated[
        bool, typer.Option("--required-only", help="Only the rows that every submission needs.")
    ] = False,
    out: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="A new .csv, .parquet or .arrow file. Default: print CSV."
        ),
    ] = None,
    horizon_shift: _HorizonShift = None,
) -> None:
    """Write the rows of a submission, for you to fill in the values.

    \b
    Example:
      epiblend template FluSight-forecast-hub --round 2025-12-06 --output-type quantile
    """
    from epiblend.hub import open_hub
    from epiblend.hub.validation.template import Template

    opened = open_hub(hub, horizon_shift=horizon_shift)
    rows = Template(opened, round, target or (), output_type or (), required_only)
    if out is None:
        sys.stdout.write(rows.encode("csv").decode())
    else:
        rows.write(out)
        logger.info("Wrote %s rows to %s.", f"{rows.size:,}", out)


def new_plugin(
    name: Annotated[str, typer.Argument(help="The component's name: letters, digits, _ and -.")],
    kind: Annotated[
        Literal["model", "source", "interval", "scorer", "combiner"],
        typer.Option(help="What to start from."),
    ] = "model",
    language: Annotated[
        Literal["python", "r"], typer.Option(case_sensitive=False, help="A model can be in R.")
    ] = "python",
) -> None:
    """Write the package epiblend-NAME, with a working component and its test.

    \b
    Example:
      epiblend new-plugin drift && pip install -e ./epiblend-drift && epiblend check drift
    """
    from epiblend import new_plugin

    folder = new_plugin(name, kind, language=language)
    print(f"Wrote {folder}. Next:\n  pip install -e ./{folder}\n  epiblend check {name}")


def check(
    context: typer.Context,
    component: Annotated[str, typer.Argument(help="A name from `epiblend plugins`.")],
    examples: Annotated[int, typer.Option(min=1, help="Generated cases per check.")] = 25,
    settings: SetOption = None,
) -> None:
    """Test a component against its contract, on generated data.

    \b
    Example:
      epiblend check trend --examples 200
    """
    import tempfile

    from epiblend import InputError

    try:
        from hypothesis.configuration import set_hypothesis_home_dir

        from epiblend.testing import check
    except ModuleNotFoundError as error:
        raise InputError(f"The checks need {error.name}. Run: pip install hypothesis") from None

    with tempfile.TemporaryDirectory() as scratch:
        set_hypothesis_home_dir(scratch)  # or it would leave a folder where the user is
        results = check(component, examples=examples, options=parse_set(context, settings))
    print("\n".join(map(str, results)))
    failed = sum(result.status == "failed" for result in results)
    print(
        f"{component}: {failed} of {len(results)} checks failed."
        if failed
        else f"{component} keeps its contract."
    )
    if failed:
        raise typer.Exit(1)
