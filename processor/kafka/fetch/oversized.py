"""A batch that passes a limit is read record by record, and only its vast records are given up."""

import gzip
import importlib
import io
import zlib
from collections.abc import Iterator
from typing import IO, Any

import zstandard

from processor.formats.schemas import varints
from processor.kafka.fetch import _walk
from processor.kafka.fetch._walk import HEADER_SIZE, MAX_HEADERS, Damaged
from processor.kafka.fetch.codecs import codec_of
from processor.kafka.fetch.run import Cut

MAX_RECORD_BYTES = 64 << 20
_PIECE_BYTES = 1 << 20


def expanding(batch: memoryview) -> IO[bytes] | None:
    """None for snappy, whose library cannot stream. It expands at most 22 times."""
    codec, payload = codec_of(batch), batch[HEADER_SIZE:]
    stream: Any = None
    if codec == _walk.GZIP:
        stream = gzip.GzipFile(fileobj=io.BytesIO(payload))
    elif codec == _walk.ZSTD:
        stream = zstandard.ZstdDecompressor().stream_reader(payload, read_across_frames=True)
    elif codec == _walk.LZ4:
        arrow = importlib.import_module("pyarrow")
        stream = arrow.CompressedInputStream(arrow.BufferReader(payload), "lz4")
    return stream and io.BufferedReader(stream)


def pieces(header: bytes, stream: IO[bytes]) -> Iterator[tuple[memoryview, Cut | None]]:
    """Small uncompressed batches that hold the same records. A record that is cut is alone."""
    records, count, last = bytearray(), 0, -1
    try:
        for _ in range(int.from_bytes(header[_walk.RECORD_COUNT :], signed=True)):
            record, cut = _next_record(stream)
            if last >= (last := _offset_delta(record)):  # which no walk of one piece would see
                raise ValueError("its records are out of order")
            if count and (cut or len(records) + len(record) > _PIECE_BYTES):
                yield _batch(header, records, count), None
                records, count = bytearray(), 0
            records += _spelt(len(record))
            records += record
            count += 1
            if cut:
                yield _batch(header, records, 1), cut
                records, count = bytearray(), 0
        if stream.read(1):
            raise ValueError("it holds more than its records")
    except (ValueError, OSError, EOFError, zlib.error, zstandard.ZstdError) as error:
        raise Damaged(f"it is malformed ({error})") from None
    if count:
        yield _batch(header, records, count), None


def _next_record(stream: IO[bytes]) -> tuple[bytes, Cut | None]:
    size = _number(stream)
    if size > MAX_RECORD_BYTES:
        record = _take(stream, size, _PIECE_BYTES)
        why = f"the record has {size:,} bytes; the limit is {MAX_RECORD_BYTES >> 20} MiB"
        return _beginning(record), Cut(size, why)
    record = _take(stream, size, size)
    if size > 2 * MAX_HEADERS:
        parts = io.BytesIO(record)
        parts.seek(1)
        _number(parts), _number(parts)  # its time and its offset
        for _ in ("key", "value"):
            parts.seek(max(0, _number(parts)), io.SEEK_CUR)
        if (headers := _number(parts)) > MAX_HEADERS:
            why = f"the record has {headers:,} headers; the limit is {MAX_HEADERS:,}"
            return _beginning(record[:_PIECE_BYTES]), Cut(size, why)
    return record, None


def _offset_delta(record: bytes) -> int:
    _, at = varints.read(record, 1)  # its time
    return _signed(varints.read(record, at)[0])


def _beginning(start: bytes) -> bytes:
    """A whole record without headers, with as much of the key and the value as `start` has."""
    parts = io.BytesIO(start)
    record = parts.read(1) + _spelt(_number(parts)) + _spelt(_number(parts))
    for _ in ("key", "value"):
        size = _number(parts) if parts.tell() + 10 <= _PIECE_BYTES else 0
        kept = parts.read(max(0, size))
        record += _spelt(min(size, len(kept))) + kept
    return record + _spelt(0)


def _take(stream: IO[bytes], size: int, kept: int) -> bytes:
    taken = stream.read(max(0, kept))
    left = size - len(taken)
    while left > 0 and (more := stream.read(min(left, _PIECE_BYTES))):
        left -= len(more)
    if left:
        raise ValueError("a record is cut short")
    return taken


def _number(stream: IO[bytes]) -> int:
    spelt = stream.read(1)
    while 0 < len(spelt) < 10 and spelt[-1] > 127 and (more := stream.read(1)):
        spelt += more
    return _signed(varints.read(spelt)[0])


def _signed(zigzag: int) -> int:
    return zigzag % (1 << 64) >> 1 ^ -(zigzag & 1)


def _spelt(number: int) -> bytes:
    return varints.encoded(number << 1 ^ number >> 63)


def _batch(header: bytes, records: bytearray, count: int) -> memoryview:
    """Its checksum is stale: that of the whole has been verified."""
    records[:0] = header
    records[_walk.LENGTH : _walk.LEADER_EPOCH] = (len(records) - _walk.LEADER_EPOCH).to_bytes(4)
    records[_walk.FLAGS] &= ~_walk.CODEC_BITS
    records[_walk.RECORD_COUNT : HEADER_SIZE] = count.to_bytes(4)
    return memoryview(records)
