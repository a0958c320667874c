"""`--where` and `--by`: the rows to keep, and the groups to keep apart."""

import logging
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from epiblend import InputError, choices
from epiblend.builtin.table.faults import refuse
from epiblend.contracts.arrays import IntArray
from epiblend.errors import listing
from epiblend.hub.config.hub_config import SERIES_SEPARATOR
from epiblend.tables import Table
from epiblend.tables.cells.stored import trimmed

log = logging.getLogger("epiblend")

_UNKNOWN = "unknown"
# A column of numbers with more values than this is a measure, and no code for a group.
_MOST_CODES = 25
_COLUMNS_NAMED = 4


def kept_rows(table: Table, where: Sequence[str]) -> Table:
    """The rows that meet the conditions on every column. Values for one column are alternatives."""
    kept = np.ones(len(table), bool)
    for (column, negated), values in _conditions(table, where).items():
        distinct, codes = table.labels(column)
        keys = [_key(label) for label in distinct.tolist()]
        absent = [value for value in values if _key(value) not in keys]
        if absent:
            problem = f"{table.origin} has no row with '{absent[0]}' in '{table.headers[column]}'."
            if absent == values and not negated:
                raise InputError(f"{problem} {choices(distinct, absent[0])}")
            log.warning(problem)
        passes = np.isin(keys, [_key(value) for value in values], invert=negated)
        if not passes.all():
            others = listing(f"'{label[:40]}'" for label in distinct[~passes])
            log.info(
                f"{table.origin}: rows with {others} in '{table.headers[column]}' are left out."
            )
        kept &= passes[codes]
    if not kept.any():
        raise InputError(f"{table.origin} has no row with {' and '.join(where)}. Change --where.")
    return table if kept.all() else table.take(kept)


def filtered_columns(table: Table, where: Sequence[str]) -> set[str]:
    return {column for column, _ in _conditions(table, where)}


def _conditions(table: Table, where: Sequence[str]) -> dict[tuple[str, bool], list[str]]:
    conditions = defaultdict(list)
    for condition in where:
        if not (match := re.fullmatch(r"(?s)([^=]+?)(!?)==?(.*)", condition)):
            raise InputError(f"--where {condition!r} is not understood. Write COLUMN=VALUE.")
        conditions[table.require(match[1]), bool(match[2])].append(trimmed(match[3]))
    return conditions


def _key(label: str) -> str:
    """Case and a final full stop do not matter, nor the zeros that a spreadsheet drops or adds."""
    text = unicodedata.normalize("NFKC", label).casefold()
    return re.sub(r"^0*(\d+?)(\.0)?$", r"\1", text.removesuffix(".") or text)


def group_names(table: Table, columns: Sequence[str]) -> tuple[str, ...]:
    """The task column of each: named as in the file, if a hub's column can be."""
    headers = (table.headers[column] for column in columns)
    return tuple(
        header if re.fullmatch(r"\w+", header) else re.sub(r"\W+", "_", column)
        for column, header in zip(columns, headers, strict=True)
    )


def series_in(
    table: Table,
    places: NDArray[np.str_],
    location: str | None,
    groups: Sequence[str],
    times: IntArray,
) -> NDArray[np.str_]:
    """The name of each row's series: `06`, or `06|65+` with an age group."""
    for column in filter(None, [location, *groups] if groups else []):
        divided = np.strings.find(table.text(column), SERIES_SEPARATOR) >= 0
        refuse(table, column, divided, f"has a '{SERIES_SEPARATOR}', which --by needs. Replace it")
    for column in groups:
        labels = _as_first_spelt(table, column, times)
        if (empty := labels == "").any():
            log.warning(
                f"{table.origin}, row {table.rows[empty][0]}: '{table.headers[column]}' is empty "
                f"({empty.sum():,} such in all). These rows form the group '{_UNKNOWN}'."
            )
        labels = np.where(empty, _UNKNOWN, labels)
        places = np.strings.add(np.strings.add(places, SERIES_SEPARATOR), labels)
    return places


def _as_first_spelt(table: Table, column: str, times: IntArray) -> NDArray[np.str_]:
    distinct, codes = table.labels(column)
    labels, spellings = distinct.tolist(), dict[str, str]()
    for _, label in sorted(zip(earliest(codes, times), labels, strict=True)):
        if (first := spellings.setdefault(_key(label), label)) != label:
            log.warning(f"{table.origin}: the group '{label}' is read as '{first}'.")
    return np.array([spellings[_key(label)] for label in labels])[codes]


def earliest(codes: IntArray, times: IntArray) -> list[int]:
    """For each label of a column, the time of its first row."""
    first = np.full(codes.max() + 1, times.max())
    np.minimum.at(first, codes, times)
    return first.tolist()


def ways_to_tell_apart(table: Table, keys: IntArray, columns: Sequence[str]) -> str:
    """For rows that share `keys`: the columns in which they differ, and the options that help."""
    shared = len(np.unique(keys))
    separating = {}
    for column in columns:
        labels, codes = table.labels(column)
        is_code = not table.holds_numbers(column) or len(labels) <= _MOST_CODES
        if is_code and (split := len(np.unique(keys * len(labels) + codes))) > shared:
            separating[column] = (table.holds_numbers(column), -split, len(labels)), labels.tolist()
    otherwise = (
        "If a column holds the locations, use --set table.location_column=NAME; if each row is "
        "one case, --set table.line_list=true."
    )
    if not separating:
        return otherwise
    best = sorted(separating, key=lambda column: separating[column][0])[:_COLUMNS_NAMED]
    found = [(table.headers[column] or column, separating[column][1]) for column in best]
    name, values = found[0]
    example = next((v for v in values if v.lower() in ("total", "all")), values[0])
    columns_named = " and ".join(f"'{header}' ({listing(labels, 8)})" for header, labels in found)
    return (
        f"Such rows differ in {columns_named}. Keep one group with --where "
        f"{_quoted(f'{name}={example}')}, or forecast each with --by {_quoted(name)}. {otherwise}"
    )


def _quoted(argument: str) -> str:
    return argument if re.fullmatch(r"[\w=+.-]+", argument) else f'"{argument}"'
