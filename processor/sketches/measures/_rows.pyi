"""The table of measures in C. native/rows.h describes its rows, and native/bag.h its bags."""

from typing import Any, NewType

from numpy.typing import NDArray

from processor.sketches.batch import Buffer, Ints

Handle = NewType("Handle", object)

SEEN: int
OVER: int
UNDER: int
BAG: int
MISSED: int
LENGTH: int
HEAD_WORDS: int
UNHELD: int
TOTAL: int
FIRST: int
MOST_CELLS: int
DENSE: int
COUNT_BITS: int
ZERO_BUCKET: int
EDGE_BITS: int
PREFIX: int
EDGES: bytes

def create(kinds: bytes, room: int, fit: int, keep: int, groups: int, seed: int, /) -> Handle: ...
def sizes(table: Handle, /) -> tuple[int, int, int]:
    """Its items, the words of a row, and the bytes that it has allocated."""

def update(
    table: Handle,
    data: Buffer,
    starts: Ints,
    ends: Ints,
    signs: NDArray[Any],
    columns: tuple[tuple[str, NDArray[Any], NDArray[Any]], ...],
    /,
) -> None:
    """A column is its form, its values and its mask. Empty signs or masks stand for all ones."""

def pair_up(
    groups: Buffer, group_starts: Ints, group_ends: Ints, data: Buffer, starts: Ints, ends: Ints, /
) -> bytes:
    """The names of the items in a table with groups, back to back."""

def add(table: Handle, other: Handle, /) -> None:
    """Drops nothing."""

def trim(table: Handle, scale: int, /) -> None:
    """Sweeps a table that holds more than `scale` times its room."""

def flatten(table: Handle, rows: Ints, covering: bool, /) -> tuple[bytes, list[bytes], bool]:
    """Fills `rows`. Returns the names, each cell's bags, and whether any row was ever dropped.

    With `covering`, the copy's unheld row bounds the unheld items of every group.
    """

def restore(table: Handle, rows: Ints, names: bytes, bags: list[bytes], dropped: bool, /) -> bool:
    """Fills a new table with what `flatten` gave. False if no table could have given it."""
