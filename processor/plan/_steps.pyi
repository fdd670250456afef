"""The plan's C: steps over whole columns. steps/steps.h lists them."""

from processor.formats.column import Column
from processor.formats.records import Buffer

def run(
    step: str, rows: int, columns: tuple[Column, ...], a: int, b: int, text: bytes, zone: bytes, /
) -> tuple[bytes, Buffer, Buffer, Buffer]:
    """The kinds, starts, ends and data of the result. The arguments from `a` on are constants."""
