"""Files of Protobuf: one message, or many with a length before each."""

from collections.abc import Iterator

import numpy as np

from processor.errors import HittersError
from processor.files.records import MAX_VALUE_BYTES, RecordReader
from processor.formats.records import Spans
from processor.formats.schemas import varints
from processor.plan.plans import ByCount

_TOO_LARGE = "is larger than the limit of 16 MiB"


def read_message(chunks: Iterator[bytes], name: str, read: RecordReader) -> Iterator[ByCount]:
    whole = bytearray()
    for chunk in chunks:
        whole += chunk
        if len(whole) > MAX_VALUE_BYTES:
            raise HittersError(f"{name} {_TOO_LARGE} for one message: see --proto-delimited")
    if whole:
        yield from read(Spans.of([bytes(whole)]), np.array([1]))


def read_delimited(chunks: Iterator[bytes], name: str, read: RecordReader) -> Iterator[ByCount]:
    """Their numbers stand for lines."""
    first, start, rest = 1, 0, b""
    for chunk in chunks:
        rest += chunk
        borders, too_large = _borders(rest)
        if count := len(borders) - 1:
            spans = np.array(borders)
            yield from read(Spans(rest, spans[:-1], spans[1:]), np.arange(count) + first)
        first, start, rest = first + count, start + borders[-1], rest[borders[-1] :]
        if too_large:
            raise HittersError(f"{name}: message {first}, at byte {start:,}, {_TOO_LARGE}")
    if rest:
        raise HittersError(f"{name}: message {first}, at byte {start:,}, is cut short")


def _borders(data: bytes) -> tuple[list[int], bool]:
    """Of the whole messages, with their lengths; and whether the next is too large."""
    borders, at, size = [0], 0, len(data)
    while at < size:
        length, begin = data[at], at + 1
        if length >= 128:
            try:
                length, begin = varints.read(data, at)
            except ValueError:
                return borders, size - at >= 10
            if length > MAX_VALUE_BYTES:
                return borders, True
        if (at := begin + length) <= size:
            borders.append(at)
    return borders, False
