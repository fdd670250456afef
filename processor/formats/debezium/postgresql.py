"""PostgreSQL's key-only deletes.

Unless a table's replica identity is FULL, PostgreSQL sends only the key of a deleted row, and
Debezium fills the other columns with blanks or with their defaults. postgresql.c lets the
deletes pass that surely are not such.
"""

import re
from collections.abc import Mapping
from decimal import Decimal

from processor.formats.debezium.envelope import change_in
from processor.formats.rejection import RejectedError

FULL_ROWS = "On PostgreSQL, set the table's REPLICA IDENTITY to FULL"

_BLANK = re.compile(
    r"(1970-01-01T?)?([0:.+-]*0Z?)?|AA==|\{\}|\[\]|__debezium_unavailable_value", re.ASCII
)
_DESCRIBING = ("scale", "wkb")  # of a decimal and of a point


def check_delete(value: object, key: object, defaults: Mapping[str, object]) -> None:
    """`key` is the decoded key. Of one that is no object, only the number of columns is known."""
    row = _deleted_row(value)
    filled = {
        name
        for name, cell in row.items()
        if not is_blank(cell) and not (name in defaults and cell == defaults[name])
    }
    if isinstance(key, dict) and key:
        key_only = filled <= key.keys() and not row.keys() <= key.keys()
    else:
        key_only = len(filled) <= _width(key) and len(filled) < len(row)
    if key_only:
        raise RejectedError(
            "row_missing",
            "the deleted row is blank outside its key, as PostgreSQL sends it by default. Set the "
            "table's REPLICA IDENTITY to FULL. If it is, and such rows are real, give --blank-rows",
        )


def is_delete(value: object) -> bool:
    return bool(_deleted_row(value))


def is_blank(value: object) -> bool:
    if isinstance(value, dict):
        return all(is_blank(inner) for name, inner in value.items() if name not in _DESCRIBING)
    if isinstance(value, str):
        return bool(_BLANK.fullmatch(value))
    if isinstance(value, bytes):
        return value in (b"", b"__debezium_unavailable_value")
    return value.is_zero() if isinstance(value, Decimal) else not value


def _deleted_row(value: object) -> dict[str, object]:
    match change_in(value):
        case {"op": "d", "source": {"connector": "postgresql"}, "before": dict(row)}:
            return row
    return {}


def _width(key: object) -> int:
    if isinstance(key, bytes) and key.startswith(b"Struct{"):  # as StringConverter writes it
        return max(key.count(b"="), 1)
    return key is not None
