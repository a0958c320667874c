"""The workflow commands by which GitHub Actions annotates a pull request."""

from pathlib import Path

from epiblend.errors import Problem

_IN_MESSAGE = str.maketrans({"%": "%25", "\r": "%0D", "\n": "%0A"})
_IN_PROPERTY = _IN_MESSAGE | str.maketrans({":": "%3A", ",": "%2C"})


def annotation(grade: str, problem: Problem) -> str:
    properties = {"file": _in_repository(problem.file)}
    if problem.rows and problem.file.lower().endswith(".csv"):
        properties["line"] = str(problem.rows[0])
    properties["title"] = problem.check
    listed = ",".join(f"{key}={text.translate(_IN_PROPERTY)}" for key, text in properties.items())
    # The job's log shows the message alone, so it names the file too.
    return f"::{grade} {listed}::{str(problem).translate(_IN_MESSAGE)}"


def notice(message: str) -> str:
    return f"::notice::{message.translate(_IN_MESSAGE)}"


def _in_repository(file: str) -> str:
    """GitHub finds a file by its path from the top of the repository."""
    path = Path(file).parent.resolve() / Path(file).name
    top = next((folder for folder in path.parents if (folder / ".git").exists()), None)
    return path.relative_to(top).as_posix() if top and "://" not in file else file
