"""Decimals that come without their schema. Their base64 can look like a number, such as 1e10."""

import re

import numpy as np

from processor.formats.column import Column, Kind, fallback
from processor.formats.rejection import RejectedError, quoted

_BASE64 = re.compile(r"[A-Za-z0-9+/]+={0,2}")
_IS_PLAIN = np.isin(np.arange(256), list(b"0123456789.-"))
_REMEDY = "decimal.handling.mode=string or value.converter.schemas.enable=true"
_OBJECT = RejectedError(
    "", f"it is an object. If that is a decimal's scale and value, give the connector {_REMEDY}"
)


def as_amounts(cells: Column) -> Column:
    """With a fault in place of each cell that is no number, but may be an encoded one."""
    if cells.has(Kind.OBJECT):
        cells = cells.replaced(cells.kinds == Kind.OBJECT, _OBJECT)
    if not cells.has(Kind.TEXT):
        return cells
    rows = np.flatnonzero((cells.kinds == Kind.TEXT) & ((cells.ends - cells.starts) % 4 == 0))
    odd = np.append(0, np.cumsum(~_IS_PLAIN[np.frombuffer(cells.data, np.uint8)]))
    rows = rows[odd[cells.ends[rows]] > odd[cells.starts[rows]]]
    return cells.patched(rows, fallback(_amount, [cells], rows))


def _amount(value: object) -> object:
    if isinstance(value, str) and _BASE64.fullmatch(value):
        raise RejectedError(
            "",
            f"{quoted(value)} is not a number. If it is a decimal in base64, unscaled(FIELD) gives "
            f"its digits, such as cents; or give the connector {_REMEDY}",
        )
    return value
