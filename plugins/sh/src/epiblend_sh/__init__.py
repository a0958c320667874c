"""The SH model of Absil, Diao and Diallo (2021), with its benchmark and accuracy measures."""

from collections.abc import Callable, Sequence

from epiblend import hookimpl


@hookimpl
def epiblend_models() -> Sequence[type]:
    from epiblend_sh.exponential import Exponential
    from epiblend_sh.model import SH

    return [SH, Exponential]


@hookimpl
def epiblend_scorers() -> Sequence[type]:
    from epiblend_sh.scorers import MASE, RRSE, SMAPE

    return [RRSE, MASE, SMAPE]


@hookimpl
def epiblend_commands() -> Sequence[Callable[..., None]]:
    from epiblend_sh.command import sweep

    return [sweep]
