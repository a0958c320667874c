"""The base of sources that read tables."""

from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import Field

from epiblend.contracts.source import Source
from epiblend.tables.dialect import DateOrder, DecimalMark, Dialect, WeekSystem

if TYPE_CHECKING:
    import pandas as pd

    from epiblend.tables.table import Table


class TabularSource(Source):
    """A source with the options that settle what a file's content leaves open."""

    encoding: str | None = Field(default=None, description="The code page, such as cp1251.")
    sheet: str | None = Field(default=None, description="The sheet of a workbook.")
    header_row: int | None = Field(
        default=None, ge=1, le=1_000_000, description="The row of the column names."
    )
    decimal: DecimalMark | None = Field(default=None, description="The decimal mark.")
    date_order: DateOrder | None = Field(default=None, description="How to read 03/04/21.")
    weeks: WeekSystem | None = Field(default=None, description="How weeks are numbered.")

    def table(self, source: "str | Path | bytes | pd.DataFrame") -> "Table":
        """`read_table` with this source's options, which its messages then name."""
        from epiblend.tables.reader import read_in_dialect

        options = {option: getattr(self, option) for option in TabularSource.model_fields}
        return read_in_dialect(source, Dialect(owner=self.name, **options))
