"""A model that is a script in R or any other language."""

import os
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, ClassVar

from epiblend.contracts.fit import Fit
from epiblend.contracts.model import Model
from epiblend.contracts.panel import History
from epiblend.errors import Decline
from epiblend.plugins.command.invocation import Invocation, ending
from epiblend.plugins.command.protocol import ForecastTask, Malformed, read_response, write_request

_deadline: ContextVar[float | None] = ContextVar("deadline", default=None)


class CommandFailed(Exception):
    """The cause, with the end of the command's standard error."""


class Overdue(BaseException):
    """A command ran past `time_limit`. Like Ctrl-C, this ends the work on all locations."""

    def __init__(self, last_words: str) -> None:
        self.last_words = last_words


class CommandModel(Model):
    """A model whose `fit` is another program, such as an R script.

    The program starts in a temporary folder that holds the data and the options, and writes
    forecast.csv there. `epiblend new-plugin NAME --language r` writes a working one.
    """

    command: ClassVar[tuple[str | os.PathLike[str], ...]]
    """The program and its arguments, as in `("Rscript", Path(__file__).with_name("model.R"))`.
    It is a constant of the class, never an option, and no shell reads it."""

    def model_post_init(self, context: Any, /) -> None:
        super().model_post_init(context)
        command = getattr(type(self), "command", None)
        if (
            "command" in type(self).model_fields
            or not (isinstance(command, tuple | list) and command)
            or not all(isinstance(part, str | os.PathLike) for part in command)
        ):
            raise TypeError(
                f"{type(self).__name__} needs its command as a constant with no annotation, such "
                'as command = ("Rscript", Path(__file__).with_name("model.R"))'
            )

    def fit(self, history: History) -> Fit:
        """Run the command for this history alone. A run gives it many at a time."""
        [[result]] = run_together(self, [[assignment(history)]])
        if isinstance(result, Exception):
            raise result
        return result


def runs_in_batches(model: Model) -> bool:
    """A subclass with a `fit` of its own has to be called through that."""
    return type(model).fit is CommandModel.fit


def assignment(history: History, *, hindcast: bool = False) -> ForecastTask:
    return ForecastTask(history, int(history.rng.integers(2**31 - 1)), hindcast)


def run_together(
    model: Model, groups: Sequence[Sequence[ForecastTask]]
) -> list[Sequence[Fit | Exception]]:
    """All tasks in one process. If that fails, each group in its own, to spare the others."""
    try:
        results = iter(_run(model, [task for group in groups for task in group]))
    except Exception as failure:
        if len(groups) == 1:
            return [[failure] * len(groups[0])]
        return [run_together(model, [group])[0] for group in groups]
    return [[next(results) for _ in group] for group in groups]


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """A command that still runs this long from now is ended, and `Overdue` is raised."""
    token = _deadline.set(time.monotonic() + seconds)
    try:
        yield
    finally:
        _deadline.reset(token)


def _run(model: Model, tasks: Sequence[ForecastTask]) -> list[Fit | Decline]:
    assert isinstance(model, CommandModel)
    if not tasks:
        return []
    program, *arguments = (os.fspath(part) for part in type(model).command)
    name = Path(program).name
    if (found := shutil.which(program)) is None:
        raise CommandFailed(f"needs the program {name}: install it, and put it on the PATH")
    options = model.model_dump(mode="json", exclude={"interval"})
    # Any program may be, or may start, R.
    r_profile = {
        "R_PROFILE_USER": str(Path(__file__).with_name("profile.R")),
        "EPIBLEND_R_PROFILE": os.environ.get("R_PROFILE_USER", ""),
    }
    with Invocation([str(Path(found).absolute()), *arguments], r_profile) as run:
        write_request(run.folder, options, tasks)
        run.start()
        deadline = _deadline.get()
        status = run.wait(None if deadline is None else deadline - time.monotonic())
        cause = None if status is None else ending(status)
        if status == 0:
            try:
                return read_response(run.folder, [task.history for task in tasks])
            except Malformed as error:
                cause = str(error)
    if cause is None:
        raise Overdue(run.last_words())
    raise CommandFailed(f"{name} {cause}{run.last_words()}")
