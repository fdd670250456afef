"""Writes record batches by Kafka's protocol guide, also ones that no broker takes."""

import gzip
import struct

import cramjam
import zstandard
from kafka.record.util import calc_crc32c

from processor.formats.records import Needs
from processor.kafka.fetch.batches import Unpacker
from processor.kafka.fetch.buffers import Buffers
from processor.kafka.input.events import RawRecord
from processor.kafka.partitions import PartitionId

APPEND_TIME, TRANSACTIONAL, CONTROL = 8, 16, 32
PADDING = 3


def _java_snappy(data):
    blocks = [cramjam.snappy.compress_raw(data[at : at + 999]) for at in range(0, len(data), 999)]
    framed = b"".join(len(block).to_bytes(4) + bytes(block) for block in blocks)
    return b"\x82SNAPPY\0" + struct.pack(">ii", 1, 1) + framed


def _lz4(data, linked):
    compressor = cramjam.lz4.Compressor(block_linked=linked, content_checksum=linked)
    compressor.compress(data)
    return bytes(compressor.finish())


CODECS = {
    "none": (0, bytes),
    "gzip": (1, lambda data: gzip.compress(data, 1, mtime=0)),
    "padded gzip": (1, lambda data: gzip.compress(data, 1, mtime=0) + bytes(PADDING)),
    "snappy": (2, lambda data: bytes(cramjam.snappy.compress_raw(data))),
    "java snappy": (2, _java_snappy),
    "lz4": (3, lambda data: _lz4(data, linked=False)),
    "linked lz4": (3, lambda data: _lz4(data, linked=True)),
    "zstd": (4, zstandard.ZstdCompressor().compress),
    "unsized zstd": (4, zstandard.ZstdCompressor(write_content_size=False).compress),
}


def number(value):
    bits, out = (value << 1 ^ value >> 63) % 2**64, bytearray()
    while bits > 127:
        out.append(bits & 127 | 128)
        bits >>= 7
    return bytes([*out, bits])


def sized(data):
    return number(-1) if data is None else number(len(data)) + data


def record(original, base=0, base_time=0):
    offset, time, key, value, headers, _ = original
    parts = [b"\0", number(time - base_time), number(offset - base), sized(key), sized(value)]
    parts.append(number(len(headers)))
    for name, content in headers:
        parts += [sized(name.encode(errors="surrogateescape")), sized(content)]
    return sized(b"".join(parts))


def framed(payload, base, last, count, flags=0, times=(0, 0), producer=-1, epoch=0):
    covered = struct.pack(">hiqqqhii", flags, last - base, *times, producer, 0, 0, count) + payload
    return struct.pack(">qiibI", base, len(covered) + 9, epoch, 2, calc_crc32c(covered)) + covered


def batch(originals, codec="none", flags=0, last=None, **options):
    base, times = originals[0].offset, [each.timestamp for each in originals]
    bits, compress = CODECS[codec]
    payload = compress(b"".join(record(each, base, times[0]) for each in originals))
    last = originals[-1].offset if last is None else last
    span = (times[0], max(times))
    return framed(payload, base, last, len(originals), flags | bits, span, **options)


def marker(offset, producer, commit):
    control = RawRecord(offset, 0, struct.pack(">hh", 0, commit), bytes(6), [])
    return batch([control], flags=CONTROL | TRANSACTIONAL, producer=producer)


def plain(*offsets, value=b"v"):
    return [RawRecord(offset, 1000 + offset, None, value, []) for offset in offsets]


def random_records(chance, first, count):
    def content():
        size = chance.choice([0, 1, 5, 30, 63, 64, 200])
        return chance.choice([None, chance.randbytes(size), b"ab" * size])

    def headers():
        names = chance.choices(["", "a", "größe", "trace-id"], k=chance.choice([0, 0, 1, 3]))
        return [(name, content()) for name in names]

    offsets = sorted(chance.sample(range(first, first + 2 * count), count))
    times = (chance.choice([-1, 0, 5, 1_700_000_000_000, 2**61]) for _ in offsets)
    return [RawRecord(offset, next(times), content(), content(), headers()) for offset in offsets]


def originals_of(run):
    """Read through the columns, as a decoder does."""
    records = run.records(Needs(True, True, True))
    offsets, rows = map(run.offset, range(len(run))), map(records.headers.at, range(len(run)))
    columns = (records.timestamps.tolist(), records.keys.parts(), records.values.parts())
    return list(map(RawRecord, offsets, *columns, rows))


def unpacked(reply, offset=0, aborted=()):
    # A copy of exactly its size, so that a sanitizer sees a read past its end.
    return Unpacker(Buffers()).unpack(
        PartitionId("clicks", 3), memoryview(bytes(reply)), offset, aborted
    )


def read(reply, offset=0, aborted=()):
    """The records, and the offset to go on from."""
    end, _, runs = unpacked(reply, offset, aborted)
    return [each for run in runs for each in originals_of(run)], end
