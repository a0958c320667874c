"""What a user can say about a file whose content leaves something open."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

DecimalMark: TypeAlias = Literal["point", "comma"]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
WeekSystem: TypeAlias = Literal["mmwr", "iso"]


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """None leaves the matter to the content."""

    encoding: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    weeks: WeekSystem | None = None
    owner: str | None = None
    """The component whose options these are, if the user can set them."""

    def remedy(self, option: str, values: str, otherwise: str) -> str:
        """A sentence that tells the user how to settle the matter."""
        if self.owner is None:
            return f"{otherwise[0].upper()}{otherwise[1:]}."
        return f"Use --set {self.owner}.{option}={values}, or {otherwise}."
