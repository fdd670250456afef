"""Walks Kafka's record batches. All arrays are contiguous."""

import numpy as np
from numpy.typing import NDArray

_Ints = NDArray[np.int64]

MAX_HEADERS: int  # of a record
HEADER_SIZE: int  # of a batch

class Damaged(Exception):
    """Its arguments are what is wrong, and the batch's offset."""

class Foreign(Exception):
    """Its arguments are what the batch has that is not implemented, and its offset."""

def index(
    reply: memoryview, offset: int, aborted: _Ints, places: _Ints, /
) -> tuple[int, int, int, int]:
    """Verifies whole batches, and notes the places of those with committed records from `offset`.

    `aborted` holds sorted pairs of a producer and a first offset, and is used up. `places` has
    room for a batch every 61 bytes. It stops before a bad batch, and raises if that is the first.
    It also stops where the leader epoch changes. Returns the number of places, the offset to
    fetch next, the epoch, and a bit for each codec in use.
    """

def join(reply: memoryview, places: _Ints, codec: int, out: memoryview, /) -> tuple[int, int]:
    """Makes one stream of the batches in that codec, and returns where it lies in `out`.

    `out` has room for all the batches and 16 bytes.
    """

def walk(
    reply: memoryview, places: _Ints, data: memoryview, offset: int, progress: _Ints, out: _Ints, /
) -> int:
    """Notes records from `offset` until `out` is full or they hold 1.5 MiB. Returns how many.

    `data` is the reply itself, or holds the expanded stream of each codec. `progress` is the
    number of batches done, two numbers of its own, and each stream's start and end. The rows of
    `out` are offsets, timestamps, bodies (where the key's length stands), and the values' starts
    and ends.
    """

def keys(data: memoryview, bodies: _Ints, out: _Ints, /) -> None:
    """Fills two rows: starts and ends."""

def headers(data: memoryview, bodies: _Ints, out: _Ints, /) -> int:
    """Returns their number, and fills five rows with those that fit: the record, and two spans."""

def checksums(data: bytes, /) -> tuple[int, int]:
    """CRC-32C by the processor's instruction, if it has one, and by tables."""
