"""Dated downloads as the versions of one source."""

import glob
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

from epiblend import InputError
from epiblend.builtin.table.source import TableSource
from epiblend.engine.planning.archive import Archive, Copy

_DAY = re.compile(r"(?<!\d)((?:19|2[01])\d\d)([-_.]?)(\d\d)\2(\d\d)(?=\D|$|\d{4}(?:\d\d)?(?!\d))")


class Snapshots(Archive):
    """One download per file, dated in its name: snapshots:GLOB, or snapshots:SOURCE:GLOB."""

    name = "snapshots"

    def copies(self, path: str) -> Iterator[Copy]:
        pattern = os.path.expanduser(path)  # noqa: PTH111 (pathlib raises on "~$book.xlsx")
        if os.path.isdir(pattern):  # noqa: PTH112 (and on a name that is too long)
            pattern = f"{glob.escape(pattern)}/*"
        found = map(Path, glob.glob(pattern, recursive=True))  # noqa: PTH207 (it may be absolute)
        files = [file for file in found if file.is_file() and not file.name.startswith("~$")]
        if not files:
            raise InputError(
                f"No file matches '{path}'. Give a folder or a quoted pattern, such as "
                '"snapshots:downloads/*.csv".'
            )
        for day, file in sorted((_day_of(file), str(file)) for file in files):
            yield Copy(day, file, file)

    def write_example(self, folder: Path) -> str:
        table = Path(TableSource().write_example(folder))
        header, *rows = table.read_text(encoding="utf-8").splitlines()
        for count in (len(rows) - 2, len(rows)):
            day = date.fromisoformat(rows[count - 1][:10]) + timedelta(4)
            (folder / f"{day}.csv").write_text("\n".join([header, *rows[:count]]), encoding="utf-8")
        return f"{glob.escape(str(folder))}/2*.csv"


def _day_of(file: Path) -> date:
    """The date in its name, or else its folder's. Of two the later, which gives nothing away."""
    for name in (file.name, file.parent.name):
        days = []
        for year, _, month, day in _DAY.findall(name):
            with suppress(ValueError):
                days.append(date(int(year), int(month), int(day)))
        if days:
            return max(days)
    raise InputError(
        f"{file} has no date in its name or its folder's. Name it by the day of its download, "
        f"such as 2024-11-30-{file.name}, or narrow the pattern."
    )
