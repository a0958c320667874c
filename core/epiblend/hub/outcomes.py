"""What happened, lined up with the tasks of a forecast."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property

import numpy as np

from epiblend.contracts.arrays import FloatArray
from epiblend.contracts.signal import Signal
from epiblend.contracts.steps import shifted
from epiblend.errors import InputError
from epiblend.hub.forecast import Block
from epiblend.hub.hub import Hub
from epiblend.hub.keys import Label
from epiblend.hub.targets.datasets import Partition, dataset_files

_Oracle = tuple[tuple[str, ...], dict[tuple[Label, ...], float]]


class Outcomes:
    """One target's outcomes, from the hub's time series or else from its oracle output.

    They are the newest ones, or those that were known on `as_of`. Data without versions
    is then taken to have reached to `until`.
    """

    def __init__(
        self, hub: Hub, target: str, as_of: date | None = None, until: date | None = None
    ) -> None:
        self._hub, self._as_of, self._until = hub, as_of, until or as_of
        self._target = hub.config.target(target)
        self._oracles: dict[str, _Oracle] = {}
        self.version: date | None = None
        """When the outcomes looked up so far were published, if the hub says."""

    def of(self, block: Block, round_id: str) -> FloatArray:
        """[task]: the outcome, or a pmf's position of the observed id. NaN where not known."""
        if block.output_type == "pmf" or self._signal is None:
            return self._from_oracle(block, round_id)
        signal = self._signal
        if len(signal.versions):
            self.version = signal.versions[-1].item()
        dates = self._hub.end_dates(block, round_id)
        days, column = np.unique(dates, return_inverse=True)
        if self._target.step == "month":
            signal, days = (
                signal.by("month") if signal.step == "day" else signal,
                shifted(days, "month", 0),
            )
        elif (signal.step, self._target.step) == ("day", "week") and not np.isnat(days[0]):
            signal = signal.weekly(days[0].item())
        if signal.step != self._target.step and not np.isnat(days[0]):
            raise InputError(
                f"'{signal.name}' is forecast by the {self._target.step}, and its target data is "
                f"by the {signal.step}. Give its outcomes as target-data/oracle-output."
            )
        if (
            signal.step == "week"
            and len(signal.dates)
            and not np.isnat(days[0])
            and (days[0] - signal.dates[0]).astype(int) % 7
        ):
            raise InputError(
                f"The forecasts of '{signal.name}' end on a {days[0].item():%A}, and the weeks of "
                f"the target data on a {signal.dates[0].item():%A}. They must agree: date each "
                "week by its last day, or say with --horizon-shift how the hub counts horizons."
            )
        keys = {name: key for name, key in block.tasks.items() if name in self._observed_columns}
        places, row = np.unique(self._hub.config.series(keys, block.size), return_inverse=True)
        return signal.at(places.tolist(), days)[row, column]

    @cached_property
    def _observed_columns(self) -> set[str]:
        """The data has no column for a scenario, say, so all scenarios share one outcome."""
        config = self._hub.config
        split = map(config.split_series, self._signal.locations if self._signal else ())
        return {
            name
            for parts in split
            for name, part in zip(config.series_columns, parts, strict=True)
            if part
        }

    @cached_property
    def _oracle_files(self) -> list[str]:
        return dataset_files(self._hub.folder, "oracle-output")

    @cached_property
    def _signal(self) -> Signal | None:
        if self._oracle_files and not (
            self._hub.data_files() and self._target.step in ("day", "week")
        ):
            return None
        signal = self._hub.observations.signals.get(self._target.name)
        if signal and self._as_of:
            return signal.as_of(self._as_of, until=None if len(signal.versions) else self._until)
        return signal

    def _from_oracle(self, block: Block, round_id: str) -> FloatArray:
        if not self._oracle_files:
            raise InputError(
                f"{self._hub.folder.root} has no such outcomes of '{self._target.name}'. "
                "Only daily, weekly and monthly values come from the time series; give all others "
                "as "
                "target-data/oracle-output.csv or .parquet."
            )
        if block.output_type not in self._oracles:
            self._oracles[block.output_type] = self._read_oracle(block)
        columns, known = self._oracles[block.output_type]
        keys = zip(*(block.tasks[name].tolist() for name in columns), strict=True)
        outcomes = np.array([known.get(key, np.nan) for key in keys], float)
        if self._until:
            outcomes[~(self._hub.end_dates(block, round_id) <= np.datetime64(self._until))] = np.nan
        return outcomes

    def _read_oracle(self, block: Block) -> _Oracle:
        columns: tuple[str, ...] = ()
        newest: dict[tuple[Label, ...], tuple[date, float, int]] = {}
        for path in self._oracle_files:
            part = Partition(self._hub.folder, path)
            columns = tuple(name for name in block.tasks if part.find(name))
            if not columns:
                raise InputError(f"{part.table.origin} has none of the hub's task columns.")
            for key, version, outcome, row in self._oracle_rows(part, block, columns):
                seen, other, other_row = newest.get(key, (date.min, outcome, row))
                if seen == version and other != outcome:
                    raise InputError(
                        f"{part.table.origin}, rows {other_row} and {row}: two outcomes for "
                        f"{', '.join(filter(None, key))}. Keep one of them."
                    )
                if version >= seen:
                    newest[key] = version, outcome, row
        latest = max((version for version, _, _ in newest.values()), default=date.min)
        self.version = None if latest == date.min else latest
        return columns, {key: outcome for key, (_, outcome, _) in newest.items()}

    def _oracle_rows(
        self, part: Partition, block: Block, columns: tuple[str, ...]
    ) -> Iterator[tuple[tuple[Label, ...], date, float, int]]:
        values = part.table.numbers(part.require("oracle_value"))
        of_target = part.rows_of(self._target)
        keep = ~np.isnan(values) & (True if of_target is None else of_target)
        versions = np.full(len(values), np.datetime64(date.min))
        if part.find("as_of"):
            versions = np.fmax(part.dates("as_of"), versions)
            keep &= versions <= np.datetime64(self._as_of or date.max)
        if block.output_type == "pmf":
            keep &= part.column(part.require("output_type")).equals("pmf") & (values == 1)
            ids = part.column(part.require("output_type_id")).take(keep).tolist()
            values = np.array([block.spec.position(label) for label in ids], float)
            if (values < 0).any():
                row = np.flatnonzero(values < 0)[0]
                raise InputError(
                    f"{part.table.origin}, row {part.table.rows[keep][row]}: {ids[row]!r} is not "
                    f"a category of '{self._target.name}'. Correct it."
                )
        else:
            if part.find("output_type"):
                keep &= ~part.column("output_type").where(("pmf", "cdf").__contains__)
            values = values[keep]
        spelt = (part.task_column(name, self._hub.config).take(keep).tolist() for name in columns)
        keys = zip(*spelt, strict=True)
        return zip(
            keys, versions[keep].tolist(), values.tolist(), part.table.rows[keep], strict=True
        )
