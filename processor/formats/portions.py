"""A run whose records come to many times their size is decoded a portion at a time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

from processor.formats.records import OverfullError, Records

T = TypeVar("T")


def first_portion(decode: Callable[[Records], T], records: Records) -> tuple[Records, T]:
    """The first records, which are mostly all, and what `decode` makes of them."""
    records = replace(records, divisible=True)
    while True:
        try:
            return records, decode(records)
        except OverfullError as error:
            records = records.part(0, error.fitting)


def portions(decode: Callable[[Records], T], records: Records) -> Iterator[tuple[slice, T]]:
    """Each portion's place among the records, and what `decode` makes of it."""
    start = 0
    while start < len(records):
        portion, decoded = first_portion(decode, records.part(start, len(records)))
        yield slice(start, start := start + len(portion)), decoded
        del decoded  # before the next is made
