"""What `forecast`, `backtest`, `ensemble` and `demo` give back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epiblend.hub import Forecast, open_hub

if TYPE_CHECKING:
    import pandas as pd


class Result:
    """The outcome of a run, as pandas frames that are built when first asked for."""

    def __init__(
        self,
        runs: Sequence[dict[str, Any]],
        load: Callable[[], Iterable[Forecast]],
        *,
        parameters: Sequence[tuple[str, str, str, float]] = (),
        leaderboard: "pd.DataFrame | None" = None,
    ) -> None:
        self.runs = list(runs)
        """One entry per round, as in `run.json`."""
        self.leaderboard = leaderboard
        """A backtest's scores; None for other runs, and where no outcome is known yet."""
        self._load, self._parameters = load, parameters

    @cached_property
    def forecasts(self) -> "pd.DataFrame":
        """The hub's long table of all that was made, with `model_id` in front."""
        import pandas as pd

        return pd.concat([forecast.to_frame() for forecast in self._load()], ignore_index=True)

    @property
    def left_out(self) -> "pd.DataFrame":
        """Who is missing from what, and why. No locations means all."""
        columns = ["model_id", "reason", "target", "output_type", "locations", "failed"]
        return self._collected("left_out", columns)

    @property
    def weights(self) -> "pd.DataFrame":
        """Each member's mean weight, and the number of tasks that it is in."""
        return self._collected("weights", ["model_id", "target", "output_type", "weight", "tasks"])

    @property
    def parameters(self) -> "pd.DataFrame":
        """The numbers that the models fitted, for `forecast` and `demo`."""
        import pandas as pd

        return pd.DataFrame(self._parameters, columns=["model_id", "location", "name", "value"])

    def _collected(self, key: str, columns: list[str]) -> "pd.DataFrame":
        import pandas as pd

        rows = [{"round": run["round"], **entry} for run in self.runs for entry in run[key]]
        return pd.DataFrame(rows, columns=["round", *columns])


def stored(out: Path, runs: Sequence[dict[str, Any]]) -> Iterator[Forecast]:
    """Read a run's rounds back, so that a long one need not keep them in memory."""
    hub = open_hub(out)
    for run in runs:
        files = [file for file in hub.submissions(run["round"]) if file.model_id in run["models"]]
        yield hub.read(run["round"], files, targets=run["targets"])
