"""Turns one partition's batches into runs, many batches at a time whatever their size or codec."""

import io
import os
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any, NamedTuple

import cramjam
import numpy as np

from processor.formats.records import Ints
from processor.kafka.fetch import _walk, oversized
from processor.kafka.fetch.buffers import Buffers
from processor.kafka.fetch.errors import DamagedError, UnsupportedError
from processor.kafka.fetch.run import COLUMNS, BatchRun

MAX_BATCH_BYTES = 64 << 20  # as it is stored, and as far as it is expanded at once
_RUN_BYTES = 2 << 20
_RUN_RECORDS = 65_536
_GZIP, _GZIP_MAGIC = 1, b"\x1f\x8b"
_PIECE_BYTES = 1 << 16
_CANARY = os.urandom(16)


class _NoRoomError(Exception):
    """The batches expand to more than was guessed."""


def _copy_into(source: memoryview, out: memoryview) -> int:
    if len(source) > len(out):
        raise _NoRoomError
    out[: len(source)] = source
    return len(source)


def _snappy_into(source: Any, out: Any) -> int:
    if cramjam.snappy.decompress_raw_len(source) > len(out):
        raise _NoRoomError
    return cramjam.snappy.decompress_raw_into(source, out)


def _inflate_into(payloads: Iterable[memoryview], out: memoryview) -> int:
    """Batch by batch. Like the broker, it ignores what follows the gzip, such as zero padding."""
    used = 0
    for payload in payloads:
        member, at = zlib.decompressobj(wbits=31), 0
        while not member.eof:
            given = payload[at : at + _PIECE_BYTES]
            try:
                piece = member.decompress(given, _PIECE_BYTES)
            except zlib.error as error:
                raise _walk.Damaged(f"its compression is malformed ({error})") from None
            if not (given or piece or member.eof):
                raise _walk.Damaged("its compression is cut short")
            used += _copy_into(memoryview(piece), out[used:])
            at += len(given) - len(member.unused_data if member.eof else member.unconsumed_tail)
            if member.eof and payload[at : at + 2] == _GZIP_MAGIC:
                member = zlib.decompressobj(wbits=31)
    return used


def _expand_into(codec: int, source: memoryview, out: memoryview) -> int:
    """The library has one error for all failures. If it wrote the last bytes, `out` is full."""
    canary = _CANARY[: len(out)]
    tail = out[len(out) - len(canary) :]
    tail[:] = canary
    try:
        return _CODECS[codec](source, out)
    except cramjam.DecompressionError as error:
        if tail != canary or not len(out):
            raise _NoRoomError from None
        raise _walk.Damaged(f"its compression is malformed ({error})") from None


def _payloads(reply: memoryview, places: Ints, codec: int) -> Iterator[memoryview]:
    for place in places.tolist():
        if reply[place + 22] & 7 == codec:
            yield reply[place + _walk.HEADER_SIZE : _end_of(reply, place)]


def _end_of(reply: memoryview, place: int) -> int:
    return place + 12 + int.from_bytes(reply[place + 8 : place + 12])


# By their numbers in a batch's attributes. None writes past the buffer that it is given.
_CODECS: list[Callable[[Any, Any], int]] = [
    _copy_into,
    cramjam.gzip.decompress_into,
    _snappy_into,
    cramjam.lz4.decompress_into,
    cramjam.zstd.decompress_into,
]


class Unpacked(NamedTuple):
    next_offset: int  # past markers, aborted records and what compaction removed
    epoch: int | None  # of the leader that wrote them
    runs: Iterator[BatchRun]


class Unpacker:
    """One thread's."""

    def __init__(self, topic: str, buffers: Buffers) -> None:
        self._topic, self._buffers = topic, buffers
        self._columns = np.empty((len(COLUMNS), _RUN_RECORDS), np.int64)
        self._ratios: dict[int, float] = defaultdict(lambda: 4)  # how far the last ones expanded

    def unpack(
        self, partition: int, reply: memoryview, offset: int, aborted: Iterable[tuple[int, int]]
    ) -> Unpacked:
        """The committed records from `offset` on. `aborted` has producers and first offsets."""
        places = np.empty(len(reply) // _walk.HEADER_SIZE, np.int64)
        transactions = np.array(sorted(aborted), np.int64)
        try:
            count, end, epoch, codecs = _walk.index(reply, offset, transactions, places)
        except _walk.Damaged as error:
            raise DamagedError(self._topic, partition, error.args[1], error.args[0]) from None
        except _walk.Foreign as error:
            what, at = error.args
            place = f"partition {partition} of {self._topic}"
            raise UnsupportedError(f"{place} has {what} at offset {at}") from None
        known = epoch if epoch >= 0 else None
        runs = self._runs(partition, reply, places[:count], codecs, offset, known)
        return Unpacked(end, known, runs)

    def _runs(
        self,
        partition: int,
        reply: memoryview,
        places: Ints,
        codecs: int,
        offset: int,
        epoch: int | None,
    ) -> Iterator[BatchRun]:
        most = len(places)
        while len(places):
            ratio = self._ratios[partition] if codecs > 1 else 1
            first, reach = int(places[0]), int(_RUN_BYTES / ratio)
            if places[-1] - first < reach * 1.5:  # leave no short run over
                reach *= 2
            group = places[: max(1, min(most, int(places.searchsorted(first + reach))))]
            size = _end_of(reply, int(group[-1])) - first
            room = min(int(1.5 * ratio * size), MAX_BATCH_BYTES)
            stream: IO[bytes] | None = None
            try:
                data, progress = reply, np.zeros(3 + 2 * len(_CODECS), np.int64)
                if codecs > 1:
                    data = self._expand(reply, group, size, codecs, room, progress[3:])
                    self._ratios[partition] = max(1, len(data) / size)
                while progress[0] < len(group):
                    if count := _walk.walk(reply, group, data, offset, progress, self._columns):
                        run = BatchRun(partition, data, self._columns[:, :count].copy(), epoch)
                        offset = run.offset(-1) + 1
                        yield run
                places = places[len(group) :]
            except _NoRoomError:
                self._ratios[partition] *= 4
                if len(group) == 1 and room == MAX_BATCH_BYTES:
                    stream = oversized.expanding(reply[first : first + size])
                    if stream is None:
                        why = f"it expands past the limit of {MAX_BATCH_BYTES >> 20} MiB"
                        raise self._damaged(partition, reply[first:], why) from None
            except _walk.Damaged as error:
                most = len(group) // 2  # until the one at fault stands alone
                if not most and f"{_walk.MAX_HEADERS:,} headers" in error.args[0]:
                    payload = reply[first + _walk.HEADER_SIZE : first + size]
                    stream = io.BytesIO(payload if data is reply else data)
                elif not most:
                    raise self._damaged(partition, reply[first:], error.args[0]) from None
            if stream:
                yield from self._piecemeal(partition, reply[first:], stream, offset, epoch)
                places, most = places[1:], len(places)

    def _piecemeal(
        self, partition: int, batch: memoryview, stream: IO[bytes], offset: int, epoch: int | None
    ) -> Iterator[BatchRun]:
        """`stream` has the batch's records, expanded."""
        try:
            for piece, cut in oversized.pieces(bytes(batch[: _walk.HEADER_SIZE]), stream):
                for run in self._runs(partition, piece, np.zeros(1, np.int64), 1, offset, epoch):
                    run.cut = cut
                    yield run
        except _walk.Damaged as error:
            raise self._damaged(partition, batch, error.args[0]) from None

    def _expand(
        self, reply: memoryview, group: Ints, size: int, codecs: int, room: int, streams: Ints
    ) -> memoryview:
        joint, out, used = self._buffers.take(size + 16), self._buffers.take(room), 0
        for codec in range(len(_CODECS)):
            start, end = _walk.join(reply, group, codec, joint) if codecs >> codec & 1 else (0, 0)
            if start == end:
                continue
            try:
                added = _expand_into(codec, joint[start:end], out[used:])
            except _walk.Damaged:
                if codec != _GZIP:
                    raise
                added = _inflate_into(_payloads(reply, group, codec), out[used:])
            streams[2 * codec : 2 * codec + 2] = used, used + added
            used += added
        return out[:used]

    def _damaged(self, partition: int, batch: memoryview, why: str) -> DamagedError:
        return DamagedError(self._topic, partition, int.from_bytes(batch[:8]), why)
