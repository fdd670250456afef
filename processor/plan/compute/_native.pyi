"""The C half of the operations. native/operations.h lists them."""

from processor.formats.column import Column
from processor.formats.records import Buffer

MAX_INPUTS: int
QUOTIENT_PLACES: int
SMALLEST_TIME: int  # a smaller number is more likely a year, or a count of days
LAST_SECOND: int  # as seconds that is the year 5138, as milliseconds 1973
MOST_GROWTH: int  # of a text under replace, as a multiple of it and its replacement
MOST_TRIMMED: int
LAST_ZONE_YEAR: int  # that a zone's table must reach
MILLISECONDS: int
DAYS: int
MONTHS: int
LESS: int
EQUAL: int
MORE: int

def run(
    name: str, rows: int, columns: tuple[Column, ...], a: int, b: int, text: bytes, zone: bytes, /
) -> tuple[bytes, Buffer, Buffer, Buffer]:
    """The kinds, starts, ends and data of the result. The arguments from `a` on are constants."""
