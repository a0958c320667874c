"""The core's commands. Each imports its work when it runs, which keeps `--help` quick."""

import json
import logging
import sys
from typing import Annotated, Any, Literal

import typer

from epiblend.cli.flags import Keywords, with_flags
from epiblend.cli.settings import SetOption, parse_set
from epiblend.options.settings import TemplateSettings, ValidateSettings

logger = logging.getLogger("epiblend")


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


@with_flags(ValidateSettings)
def validate(
    keywords: Keywords,
    format: Annotated[
        Literal["text", "json", "github"],
        typer.Option(
            help="How to print the findings; github annotates a pull request.",
            rich_help_panel="Output",
        ),
    ] = "text",
) -> None:
    """Check submissions, metadata, target data and config against a hub's rules.

    \b
    Example:
      epiblend validate FluSight-forecast-hub 2025-12-06-team-model.csv
    """
    from epiblend.hub import validate

    outcome = validate(**keywords)
    print({"text": outcome.__str__, "json": outcome.to_json, "github": outcome.to_github}[format]())
    if not outcome.ok:
        raise typer.Exit(1)


@with_flags(TemplateSettings)
def template(keywords: Keywords) -> None:
    """Write the rows of a submission, for you to fill in the values.

    \b
    Example:
      epiblend template FluSight-forecast-hub --round 2025-12-06 --output-type quantile
    """
    from epiblend.hub.validation.template import Template

    rows, out = Template(TemplateSettings(**keywords)), keywords["out"]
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
