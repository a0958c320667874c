"""A small truth about an epidemic, and the many ways in which people write it down."""

import csv
import logging
import os
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
from epiweeks import Week
from hypothesis import strategies as st

from epiblend.contracts.steps import shifted

PLACES = [["north"], ["north", "south"], ["Liège", "New York", "NA"], ["06", "36", "US"]]
GROUPS = [[], [], ["0-4", "65+"], ["female", "male", "total"]]
CASES = [str, str.lower, str.upper, str.title]
# Each gives a cell, and the options that settle it.
DAYS = [
    (lambda day: day, {}),
    (str, {}),
    ("{:%d.%m.%Y}".format, {}),
    ("{:%d/%m/%Y}".format, {"table.date_order": "dmy"}),
    ("{0.month}/{0.day}/{0:%y}".format, {"table.date_order": "mdy"}),
    ("{:%d %b %Y}".format, {}),
    ("{:%Y%m%d}".format, {}),
    ("{}T00:00:00.000".format, {}),
]
PERIODS = {
    "day": [],
    "week": [
        lambda day: Week.fromdate(day).cdcformat(),
        lambda day: f"{day - timedelta(6)}/{day}",
    ],
    "month": ["{:%Y-%m}".format, "{:%b %Y}".format, "{:%Y%m}".format, "{:%Y-%m-01}".format],
}
LAST_VERSION = ["long", "dates across", "places across", "cases", "counted cases"]
VERSIONS = ["as_of", "changes", "snapshots", "git"]
ADDITIONS = ["increments", "delays", "triangle", "reported cases", "reported counted cases"]


@dataclass(frozen=True)
class Truth:
    name: str
    step: str
    places: list
    groups: list
    additions: list
    """(place, group, date, delay in steps, day of the report, what it added)"""

    def _repr_pretty_(self, printer, _):
        printer.text(f"{self.name} by the {self.step} in {self.places} for {self.groups}")

    @property
    def versions(self):
        return sorted({report for *_, report, _ in self.additions})

    def as_of(self, day):
        totals = {}
        for place, group, end, _, report, added in self.additions:
            if report <= day:
                totals[place, group, end] = round(totals.get((place, group, end), 0) + added, 2)
        return totals


@st.composite
def truths(draw, layout):
    step = "day" if "cases" in layout else draw(st.sampled_from(["day", "week", "month"]))
    is_rate = layout not in ADDITIONS and "cases" not in layout and draw(st.booleans())
    first = draw(st.dates(date(2019, 1, 1), date(2025, 12, 31)))
    if step == "week":
        first = Week.fromdate(first).enddate()
    ends = shifted(first, step, np.arange(draw(st.integers(4, 14)))).tolist()
    places, groups = draw(st.sampled_from(PLACES)), draw(st.sampled_from(GROUPS))
    shares = draw(st.sampled_from([[0.9, 0.1], [0.7, 0.2, 0.1], [0.3, 0.4, 0.2, 0.1]]))
    size = draw(st.sampled_from([2, 6] if "cases" in layout else [2, 40, 3000]))
    gaps = draw(st.sampled_from([0, 0.15]))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    additions = []
    for place in places:
        for group in groups or [None]:
            for at, end in enumerate(ends):
                if 1 < at < len(ends) - 1 and rng.random() < gaps:
                    continue
                for delay, share in enumerate(shares[: len(ends) - at]):
                    added = int(rng.poisson(size * share)) + (at < 2 and not delay)
                    amount = added / 100 if is_rate else added
                    additions.append((place, group, end, delay, ends[at + delay], amount))
    return Truth("rate" if is_rate else "cases", step, places, groups, additions)


class Writer:
    """Draws the habits of one publisher. `options` are the right answers to any question."""

    def __init__(self, draw, truth, layout):
        self.truth, self.layout = truth, layout
        self.pick = lambda *choices: draw(st.sampled_from(choices))
        self.rng = np.random.default_rng(draw(st.integers(0, 999)))
        self.day, settling = self.pick(*DAYS)
        self.period = self.pick(self.day, *PERIODS[truth.step])
        reported = layout in ADDITIONS
        self.date = self.pick(*(("reference_date", "onset") if reported else ("Stichtag",)), "date")
        self.report = self.pick("report_date", "Date reported") if reported else "as_of"
        self.place = self.pick("location", "region", "ward")
        self.has_places = len(truth.places) > 1 or self.pick(True, False)
        self.spare = self.pick(None, None, "", "id", "comment", "exported", "Unnamed: 0")
        self.spare_row = self.pick(None, None, "title", "note", "blank", "tags")
        self.mixes_cases = self.pick(False, True)
        self.options = settling | {
            "table.step": truth.step,
            "table.date_column": self.date,
            "table.version_column": self.report,
            "table.location_column": self.place,
            "table.line_list": str("cases" in layout).lower(),
            "table.increments": str(reported).lower(),
            "table.decimal": "point",
            "by": "age",
        }

    def source(self, folder):
        """What is given to epiblend: a path, or a frame."""
        if self.layout not in ("snapshots", "git"):
            container = self.pick("csv", "csv", "xlsx", "parquet", "pandas", "polars", "pyarrow")
            return self._saved(self._rows(date.max), folder / f"data.{container}")
        if self.layout == "git":
            _git(folder, "init", "-q")
        for day in self.truth.versions:
            self._saved(self._rows(day), folder / f"{'data' if self.layout == 'git' else day}.csv")
            if self.layout == "git":
                _git(folder, "add", "data.csv")
                _git(folder, "commit", "-qm", "Update", "--allow-empty", day=day)
        return f"git:{folder}/data.csv" if self.layout == "git" else f"snapshots:{folder}"

    def _label(self, text):
        return CASES[self.rng.integers(len(CASES))](text) if self.mixes_cases else text

    def _keys(self, place, group, end):
        keys = {self.date: self.period(end)} if end else {}
        keys |= {self.place: self._label(place)} if place and self.has_places else {}
        return keys | ({"age": self._label(group)} if group else {})

    def _rows(self, day):
        truth, layout, name = self.truth, self.layout, self.truth.name
        rows, across = [], {}
        if layout in ("as_of", "changes"):
            before = {}
            for version in truth.versions:
                totals = truth.as_of(version)
                rows += [
                    self._keys(*key) | {self.report: self.day(version), name: value}
                    for key, value in totals.items()
                    if layout == "as_of" or before.get(key) != value
                ]
                before = totals
        elif layout in ADDITIONS or "cases" in layout:
            for *key, delay, report, added in truth.additions:
                when = {"delay": delay} if layout == "delays" else {self.report: self.day(report)}
                when = when if layout in ADDITIONS else {}
                if layout == "triangle":
                    across.setdefault(tuple(key), {})[f"delay_{delay}"] = added
                elif layout.endswith("counted cases"):
                    parts = filter(None, (added // 2, added - added // 2))
                    rows += [self._keys(*key) | when | {"count": part} for part in parts]
                elif layout.endswith("cases"):
                    rows += [self._keys(*key) | when for _ in range(added)]
                else:
                    rows.append(self._keys(*key) | when | {name: added})
        else:
            for (place, group, end), value in truth.as_of(day).items():
                if layout == "dates across":
                    across.setdefault((place, group, None), {})[self.period(end)] = value
                elif layout == "places across" and len(truth.places) > 1:
                    across.setdefault((None, group, end), {})[place] = value
                else:
                    rows.append(self._keys(place, group, end) | {name: value})
        return rows + [self._keys(*key) | cells for key, cells in across.items()]

    def _saved(self, rows, path):
        rows = [rows[at] for at in self.rng.permutation(len(rows))]
        for number, row in enumerate(rows):
            if self.spare == "comment":
                row["comment"] = "checked by phone" if number % 3 == 0 else None
            elif self.spare is not None:
                row[self.spare] = (
                    self.day(date(2027, 6, 30)) if self.spare == "exported" else number
                )
        columns = list(dict.fromkeys(column for row in rows for column in row))
        columns = [columns[at] for at in self.rng.permutation(len(columns))]
        header = [self._label(str(column)) for column in columns]
        body = [[row.get(column) for column in columns] for row in rows]
        if path.suffix not in (".csv", ".xlsx"):
            table = pa.table(dict(zip(header, map(list, zip(*body, strict=True)), strict=True)))
            if path.suffix == ".parquet":
                pd.DataFrame(body, columns=header).to_parquet(path)
                return str(path)
            return {".pandas": pa.Table.to_pandas, ".polars": pl.DataFrame}.get(
                path.suffix, pa.table
            )(table)
        lines = {
            "title": [["Weekly surveillance report"], [], header, *body],
            "note": [header, *body, [], ["Source: the ministry of health"]],
            "blank": [header, *body[:2], [None] * len(header), *body[2:]],
            "tags": [header, ["#meta+tag"] * len(header), *body],
        }.get(self.spare_row if len(header) > 1 else None, [header, *body])
        if path.suffix == ".xlsx":
            book = openpyxl.Workbook()
            for line in lines:
                book.active.append(line)
            book.save(path)
        else:
            with path.open("w", newline="", encoding="utf-8") as file:
                csv.writer(file, delimiter=self.rng.choice([",", ";", "\t"])).writerows(lines)
        return str(path)


@contextmanager
def warnings_given():
    """As `caplog`, which Hypothesis would not clear between examples."""
    said, handler = [], logging.Handler(logging.WARNING)
    handler.emit = lambda record: said.append(record.getMessage())
    logging.getLogger("epiblend").addHandler(handler)
    try:
        yield said
    finally:
        logging.getLogger("epiblend").removeHandler(handler)


def _git(folder, *arguments, day="2001-01-01"):
    settings = "-c", "user.name=a", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=false"
    environment = os.environ | {"GIT_COMMITTER_DATE": f"{day}T12:00:00Z"}
    subprocess.run(["git", *settings, *arguments], cwd=folder, env=environment, check=True)
