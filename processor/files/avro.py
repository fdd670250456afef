"""Avro containers: a schema, then blocks of rows. A row means what it would as a topic's record."""

import zlib
from collections.abc import Callable, Iterator
from functools import partial

import cramjam
import numpy as np

from processor.files import compression
from processor.files.compression import ALLOWANCE, MAX_RATIO, READ_SIZE, Codec
from processor.files.messages import IncompleteError, Losses
from processor.files.records import RecordReader
from processor.formats import _scan
from processor.formats.libraries import brief
from processor.formats.records import Ints, Spans
from processor.formats.rejection import quoted
from processor.formats.schemas import varints
from processor.formats.schemas.avro import AvroSchema
from processor.formats.schemas.compiled import compiled
from processor.plan.plans import ByCount, Plans
from processor.settings.formats import FormatSettings

MAX_BLOCK_BYTES = 64 << 20
_MAX_BLOCK_ROWS = 8 << 20
_MAX_HEADER_BYTES = 4 << 20
_SYNC_BYTES = 16
_ROWS_AT_ONCE = 1 << 15


class _BlockError(Exception):
    """What is wrong with the header or a block, as the end of a sentence about it."""


def _too_large(limit: int = MAX_BLOCK_BYTES) -> _BlockError:
    return _BlockError(f"is damaged, or larger than the limit of {limit >> 20} MiB")


def _streamed(codec: Codec, packed: bytes) -> bytes:
    member, plain = codec.member(), bytearray()
    for piece in codec.pieces(member, packed):
        if len(plain) + len(piece) > MAX_BLOCK_BYTES:
            raise _too_large()
        plain += piece
    if not member.eof:
        raise _BlockError(f"is damaged: its {codec.name} data ends too soon")
    return bytes(plain)


def _snappy(packed: bytes) -> bytes:
    if cramjam.snappy.decompress_raw_len(packed[:-4]) > MAX_BLOCK_BYTES:
        raise _too_large()
    plain = bytes(cramjam.snappy.decompress_raw(packed[:-4]))
    if zlib.crc32(plain) != int.from_bytes(packed[-4:]):
        raise _BlockError("is damaged: its checksum does not match")
    return plain


def _lz4(packed: bytes) -> bytes:
    """No part of Avro's specification, but fastavro offers it. Its size comes first."""
    if int.from_bytes(packed[:4], "little") > MAX_BLOCK_BYTES:
        raise _too_large()
    return bytes(cramjam.lz4.decompress_block(packed))


_CODECS: dict[bytes, Callable[[bytes], bytes]] = {
    b"null": bytes,
    b"deflate": partial(_streamed, compression.DEFLATE),
    b"snappy": _snappy,
    b"zstandard": partial(_streamed, compression.ZSTD),
    b"bzip2": partial(_streamed, compression.BZIP2),
    b"xz": partial(_streamed, compression.XZ),
    b"lz4": _lz4,
}


class _Input:
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._held = chunks, bytearray()
        self.taken = 0

    def has(self, size: int) -> bool:
        while len(self._held) < size and (chunk := next(self._chunks, None)):
            self._held += chunk
        return len(self._held) >= size

    @property
    def idle(self) -> bool:
        """Whether the next byte would have to be waited for."""
        return not self._held

    def take(self, size: int) -> bytes:
        if not self.has(size):
            raise _BlockError("is cut short")
        found = bytes(self._held[:size])
        del self._held[:size]
        self.taken += size
        return found

    def number(self) -> int:
        spelt = self.take(1)
        while spelt[-1] >= 128:
            if len(spelt := spelt + self.take(1)) > 10:
                raise _BlockError("is damaged: a number in it has no end")
        zigzag = varints.read(spelt)[0]
        return zigzag >> 1 ^ -(zigzag & 1)

    def sized(self, limit: int) -> bytes:
        if not 0 <= (size := self.number()) <= limit:
            raise _too_large(limit)
        return self.take(size)


class _Container:
    def __init__(self, source: _Input) -> None:
        self._source, self._allowance = source, ALLOWANCE
        about = self._metadata()
        self._sync, codec = source.take(_SYNC_BYTES), about.get(b"avro.codec", b"null")
        if codec not in _CODECS:
            known = b", ".join(_CODECS).decode()
            raise _BlockError(f"names the codec {quoted(codec)}, which is none of {known}")
        self._unpack = _CODECS[codec]
        try:
            self.schema = AvroSchema(about[b"avro.schema"].decode(), (), bare_bytes=False)
        except Exception as error:  # a wrong schema can make the library raise nearly anything
            raise _BlockError(f"has no schema that can be used: {brief(error)}") from None
        self._arrays = (compiled(self.schema, {}, False) or ())[:2]

    def next_block(self) -> tuple[int, bytes]:
        """How many rows it has, and its bytes as they are stored."""
        count, packed = self._source.number(), self._source.sized(MAX_BLOCK_BYTES)
        if self._source.take(_SYNC_BYTES) != self._sync:
            raise _BlockError("is damaged: it does not end in the file's sync marker")
        if not 0 <= count <= _MAX_BLOCK_ROWS:
            raise _BlockError(f"is damaged, or too large: it claims {count:,} rows")
        return count, packed

    def rows_of(self, count: int, packed: bytes) -> tuple[bytes, Ints]:
        """A block's plain bytes, and where each row ends."""
        try:
            plain = self._unpack(packed)
        except (*compression.ERRORS, cramjam.DecompressionError) as error:
            raise _BlockError(f"is damaged ({brief(error)})") from None
        earned = MAX_RATIO * (len(packed) + _SYNC_BYTES) - max(len(plain), 8 * count)
        if self._allowance + earned < 0:
            raise _BlockError(f"expands more than the limit of {MAX_RATIO:,} times")
        self._allowance = min(ALLOWANCE, self._allowance + earned)
        ends = np.zeros(count, np.int64)
        whole = _scan.split_avro(plain, self._arrays[0], self._arrays[1], ends.data)
        if whole < count or ends[-1:].sum() != len(plain):
            raise _BlockError(f"is damaged: its bytes are not {count:,} rows of the file's schema")
        return plain, ends

    def _metadata(self) -> dict[bytes, bytes]:
        source, about = self._source, {}
        source.take(4)
        while count := source.number():
            if count < 0:
                source.number()  # the size of these entries
            for _ in range(abs(count)):
                key = source.sized(_MAX_HEADER_BYTES)
                about[key] = source.sized(_MAX_HEADER_BYTES)
                if source.taken > _MAX_HEADER_BYTES:
                    raise _too_large(_MAX_HEADER_BYTES)
        return about


def read_avro(
    chunks: Iterator[bytes], name: str, plans: Plans, settings: FormatSettings
) -> Iterator[ByCount]:
    source = _Input(chunks)
    try:
        container = _Container(source)
    except _BlockError as error:
        raise IncompleteError(f"{name}: the Avro header {error}") from None
    read = RecordReader(plans, settings, container.schema)
    for first, data, borders in _runs(container, source, name):
        for at in range(0, len(borders) - 1, _ROWS_AT_ONCE):
            part = borders[at : at + _ROWS_AT_ONCE + 1]
            yield from read(Spans(data, part[:-1], part[1:]), np.arange(len(part) - 1) + first + at)


def _runs(container: _Container, source: _Input, name: str) -> Iterator[tuple[int, bytes, Ints]]:
    """Blocks are small, so several are joined. Gives the first row's number, bytes and borders."""
    row, losses, ended = 1, Losses(), False
    while not ended and source.has(1):
        blocks, borders, size, first = list[bytes](), [np.zeros(1, np.int64)], 0, row
        fault = ""
        while not (fault or source.idle) and size < READ_SIZE and row - first < _ROWS_AT_ONCE:
            start, count, ended = source.taken, 0, True
            try:
                count, packed = container.next_block()
                ended = False  # whatever it holds, the next one can be found
                plain, ends = container.rows_of(count, packed)
                blocks.append(plain)
                borders.append(ends + size)
                size += len(plain)
            except _BlockError as error:
                fault = f"{name}, row {row}: the Avro block at byte {start:,} {error}"
                fault += ", so the rest is not read" if ended else ", and is left out"
            row += count
        yield first, b"".join(blocks), np.concatenate(borders)
        if fault:
            losses.add(fault)
    losses.conclude()
