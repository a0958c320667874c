"""What member lists and weight lists have in common."""

from collections.abc import Sequence

from epiblend import InputError, choices
from epiblend.tables import Table, match_locations

MODEL_COLUMNS = ("model_id", "model", "model_name", "model_abbr")


def model_ids(table: Table) -> list[str]:
    names: list[str] = table.text(table.require(*MODEL_COLUMNS)).tolist()
    if "" in names:
        row = table.rows[names.index("")]
        raise InputError(f"{table.origin}, row {row}: the model is missing. Fill it in.")
    return names


def hub_labels(table: Table, column: str, known: Sequence[str]) -> list[str]:
    """A column in the hub's spelling. Empty cells, which stand for all values, stay empty."""
    given: list[str] = table.text(column).tolist()
    if not known:  # the hub keeps no list to check against
        return given
    spelling = {"NA": "", "": ""} | match_locations(sorted(set(given) - {""}), known)
    for text, row in zip(given, table.rows, strict=True):
        if text not in spelling:
            raise InputError(
                f"{table.origin}, row {row}: the hub has no {column} '{text}'. "
                + choices(known, text)
            )
    return [spelling[text] for text in given]
