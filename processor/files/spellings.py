"""A table's numbers and times, column by column.

Cells that read alike under every convention stay as they are, for the plan's own steps. Each
other spelling is read once a sheet, in the order of the rows.
"""

import re
from collections.abc import Iterator
from datetime import UTC
from functools import lru_cache, partial
from typing import Any

import numpy as np

from processor.files.amounts import DECIMAL_MARKS, amount_readings
from processor.files.convention import Convention
from processor.files.header import Header
from processor.files.rows import Sheets
from processor.formats.column import EPOCH, MILLISECOND, Column, Kind
from processor.formats.records import Ints
from processor.formats.rejection import RejectedError, quoted
from processor.plan.compute.operation import in_c
from processor.plan.compute.zones import offsets
from processor.plan.dates import DATE_ORDERS, date_readings, time_readings
from processor.plan.times import CALENDAR, MICROSECOND, may_stamp
from processor.settings.reading import FileSettings

_DOTTED_DATE = re.compile(r"\d\d?\. ?\d\d?\.")
_WITH_CENTS = re.compile(r"[.,]\d\d?$")
_REMEMBERED = 1 << 14


class Amounts:
    def __init__(
        self, sheets: Sheets, index: int, header: Header, name: str, settings: FileSettings
    ) -> None:
        self._sheets, self._delimiter = sheets, header.delimiter
        self._convention = Convention(
            name,
            "--decimal",
            (settings.decimal,) if settings.decimal else DECIMAL_MARKS,
            lru_cache(_REMEMBERED)(amount_readings),
            partial(_ahead, sheets, index),
            lambda _: self._customary_mark(),
            "",
        )

    def read(self, cells: Column, lines: Ints) -> Column:
        """What is no number stays text, for the plan to refuse in its own words."""
        found = in_c("marked_number", cells, text=self._mark())
        unsure = np.flatnonzero(found.kinds == Kind.UNSURE)
        return found.patched(unsure, _each_once(self.one, cells.take(unsure), lines[unsure]))

    def _mark(self) -> bytes:
        """C may read fractions once no cell can change what is known of the column."""
        options = self._convention.options
        if len(options) > 1:
            return b""
        return (b"." if options == ("point",) else b",") * (1 + self._convention.relied_on)

    def one(self, line: int, text: str) -> object:
        number = self._convention.read(line, text)
        return text if number is None else number

    def _customary_mark(self) -> str | None:
        """Where commas separate cells, points mark decimals. Elsewhere other columns may tell."""
        if self._delimiter == ",":
            return "point"
        marks = {
            mark
            for sheet in self._sheets.ahead()
            for column in self._sheets.all_columns(sheet)
            for cell in filter(_WITH_CENTS.search, set(_texts(column)))
            for mark in amount_readings(cell)
        }
        return marks.pop() if len(marks) == 1 else None


class Times:
    def __init__(self, sheets: Sheets, index: int, name: str, settings: FileSettings) -> None:
        self._zone = settings.time_zone or UTC
        self._convention = Convention(
            name,
            "--date-order",
            (settings.date_order,) if settings.date_order else DATE_ORDERS,
            lru_cache(_REMEMBERED)(partial(time_readings, zone=self._zone)),
            partial(_ahead, sheets, index),
            lambda text: "dmy" if _DOTTED_DATE.match(text) else None,
            "time_invalid",
        )

    def read(self, cells: Column, lines: Ints) -> Column:
        found = in_c("moment", cells, True, zone=offsets(self._zone))
        unsure = np.flatnonzero(found.kinds == Kind.UNSURE)
        found = found.patched(unsure, _each_once(self._one, cells.take(unsure), lines[unsure]))
        return found._replace(kinds=np.where(cells.null, cells.kinds, found.kinds))

    def _one(self, line: int, text: str) -> object:
        time = self._convention.read(line, text)
        if time is None or not may_stamp(time):
            raise RejectedError(
                "time_invalid",
                f"the time {quoted(text)} is not a date from 1970 on, in a known spelling such as "
                "2026-01-31 14:05:00 +01:00",
            )
        return EPOCH + time // 1000 * MILLISECOND

    def read_beside(self, amounts: Amounts, cells: Column, lines: Ints) -> Column:
        """Of a column that may hold times or numbers. The rest stays text."""

        def either(line: int, text: str) -> object:
            if not date_readings(text, self._zone):
                return amounts.one(line, text)
            time = self._convention.read(line, text)
            return text if time is None or time not in CALENDAR else EPOCH + time * MICROSECOND

        dated = in_c("dated", cells, zone=offsets(self._zone))
        rest = np.flatnonzero((dated.kinds == Kind.BOOLEAN) & (dated.numbers == 0))
        unsure = np.flatnonzero(dated.kinds == Kind.UNSURE)
        found = cells.patched(rest, amounts.read(cells.take(rest), lines[rest]))
        return found.patched(unsure, _each_once(either, cells.take(unsure), lines[unsure]))


def _each_once(read: Any, cells: Column, lines: Ints) -> Column:
    results: list[object] = []
    numbers: dict[str, int] = {}
    faults = cells.kinds == Kind.FAULT
    texts = _texts(cells)
    for row, (line, text) in enumerate(zip(lines.tolist(), texts, strict=True)):
        if text not in numbers:
            numbers[text] = len(results)
            try:
                results.append(cells.value(row) if faults[row] else read(line, text))
            except RejectedError as error:
                results.append(error.bare())
    return Column.of(results).take(np.array([numbers[text] for text in texts], np.int64))


def _texts(cells: Column) -> list[str]:
    data, spans = bytes(cells.data), zip(cells.starts.tolist(), cells.ends.tolist(), strict=True)
    return [data[start:end].decode() for start, end in spans]


def _ahead(sheets: Sheets, index: int) -> Iterator[tuple[int, str]]:
    for sheet in sheets.ahead():
        yield from zip(sheet.lines.tolist(), _texts(sheet.columns[index]), strict=True)
