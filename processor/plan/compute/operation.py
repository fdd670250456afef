"""An operation from columns to a column: C for the ordinary cells, and Python for the others."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from processor.formats.column import Column, Kind, fallback
from processor.formats.rejection import RejectedError
from processor.plan.compute import _native

Change: TypeAlias = Callable[..., Column]  # an operation, or something made of them


def in_c(name: str, cells: Column, a: int = 0, text: bytes = b"", zone: bytes = b"") -> Column:
    """C's half alone, for a caller with its own way for the UNSURE cells."""
    return Column.from_c(_native.run(name, cells.size, (cells,), a, 0, text, zone))


@dataclass(frozen=True)
class Operation:
    """Null in gives null out, and a fault is passed on. `define` says what the operation means."""

    name: str
    define: Callable[..., object]
    a: int = 0
    b: int = 0
    text: bytes = b""
    zone: bytes = b""

    def __call__(self, *columns: Column) -> Column:
        """A column of one cell stands for that cell in every row."""
        rows = next((column.size for column in columns if column.size != 1), 1)
        constants = self.a, self.b, self.text, self.zone
        found = Column.from_c(_native.run(self.name, rows, columns, *constants))
        if not found.has(Kind.UNSURE):
            return found
        unsure = np.flatnonzero(found.kinds == Kind.UNSURE)
        whole = [column if column.size == rows else column.repeated(rows) for column in columns]
        return found.patched(unsure, fallback(self.define, whole, unsure))

    def or_null(self) -> "Operation":
        """A conversion that gives null for what it would reject."""

        def define(*values: object) -> object:
            try:
                return self.define(*values)
            except RejectedError:
                return None

        return replace(self, define=define, b=True)
