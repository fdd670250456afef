"""Undoes gzip, zstd, bzip2 and xz as the bytes arrive, within a limit on how far they expand."""

import bz2
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import zstandard

from processor.errors import HittersError
from processor.files.messages import IncompleteError

READ_SIZE = 1 << 20  # enough rows to make up for what each block costs, and no more than MAX_LINE
ALLOWANCE = 16 << 20  # bytes that any stretch may expand to beyond its ratio
MAX_RATIO = 1000
MAX_WINDOW = 128 << 20  # what the zstd program accepts by default, and twice that of `xz -9`

_PACKED_SIZE = 1 << 14
_ZSTD_STEP = 512  # its library has no limit on a call's output, and 4 bytes can give 128 KiB
ERRORS = (zlib.error, zstandard.ZstdError, lzma.LZMAError, OSError)


def _inflated(member: Any, packed: bytes) -> Iterator[bytes]:
    yield (plain := member.decompress(packed, READ_SIZE))
    while not member.eof and (member.unconsumed_tail or len(plain) == READ_SIZE):
        yield (plain := member.decompress(member.unconsumed_tail, READ_SIZE))


def _drained(member: Any, packed: bytes) -> Iterator[bytes]:
    yield member.decompress(packed, READ_SIZE)
    while not (member.eof or member.needs_input):
        yield member.decompress(b"", READ_SIZE)


class _ZstdFrame:
    def __init__(self) -> None:
        self._frame = zstandard.ZstdDecompressor(max_window_size=MAX_WINDOW).decompressobj()
        self.eof, self.unused_data = False, b""

    def pieces(self, packed: bytes) -> Iterator[bytes]:
        for at in range(0, len(packed), _ZSTD_STEP):
            yield self._frame.decompress(packed[at : at + _ZSTD_STEP])
            if self._frame.eof:
                self.eof = True
                self.unused_data = self._frame.unused_data + packed[at + _ZSTD_STEP :]
                return


class Codec(NamedTuple):
    name: str  # which is its program's too
    magic: bytes
    member: Callable[[], Any]  # a new decompressor, with `eof` and `unused_data`
    pieces: Callable[[Any, bytes], Iterator[bytes]]  # what it makes of more bytes, bit by bit
    ratio: int = MAX_RATIO


# Logs shrink 10 to 50 times; deflate can reach 1,032, and the others far more.
GZIP = Codec("gzip", rb"\x1f\x8b", partial(zlib.decompressobj, 31), _inflated, 250)
DEFLATE = GZIP._replace(name="deflate", member=partial(zlib.decompressobj, -15))
# pzstd begins with a frame that is to be skipped.
ZSTD = Codec("zstd", rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _ZstdFrame, _ZstdFrame.pieces)
BZIP2 = Codec("bzip2", rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)", bz2.BZ2Decompressor, _drained)
XZ = Codec("xz", rb"\xfd7zXZ", partial(lzma.LZMADecompressor, memlimit=MAX_WINDOW), _drained)


def codec_of(head: bytes) -> Codec | None:
    return next((each for each in (GZIP, ZSTD, BZIP2, XZ) if re.match(each.magic, head)), None)


def unpacked(chunks: Iterator[bytes], name: str, codec: Codec) -> Iterator[bytes]:
    """The libraries' file objects wait for full buffers, and cannot say what input they used."""
    stream, pieces, size = _Stream(name, codec), list[bytes](), 0
    for chunk in chunks:
        for at in range(0, len(chunk), _PACKED_SIZE):
            # All of it is unpacked before any is counted, so a bomb is met at the codec's speed.
            for piece in list(stream.feed(chunk[at : at + _PACKED_SIZE])):
                for start in range(0, len(piece), READ_SIZE):
                    part = piece[start : start + READ_SIZE]
                    if size + len(part) > READ_SIZE:
                        yield b"".join(pieces)
                        pieces, size = [], 0
                    pieces.append(part)
                    size += len(part)
        if pieces:
            yield b"".join(pieces)
            pieces, size = [], 0
    stream.finish()


class _Stream:
    """Members one after another, as in files that were joined."""

    def __init__(self, name: str, codec: Codec) -> None:
        self._codec, self._member = codec, codec.member()
        self._subject = f"{name}: the {codec.name} data"
        self._produced, self._allowance = 0, ALLOWANCE

    def feed(self, packed: bytes) -> Iterator[bytes]:
        codec = self._codec
        self._allowance = min(ALLOWANCE, self._allowance) + codec.ratio * len(packed)
        while packed:
            if self._member.eof:
                if not (packed := packed.lstrip(b"\0")):  # tapes and block devices pad with zeros
                    return
                self._member = codec.member()
            try:
                for plain in codec.pieces(self._member, packed):
                    self._produced += len(plain)
                    self._allowance -= len(plain)
                    if self._allowance < 0:
                        raise HittersError(
                            f"{self._subject} expands more than the limit of {codec.ratio:,} "
                            f"times. If you trust it, pipe it in through `{codec.name} -dc`"
                        )
                    yield plain
            except ERRORS as error:
                raise self._refusal(error) from None
            packed = self._member.unused_data if self._member.eof else b""

    def finish(self) -> None:
        if not self._member.eof:
            raise IncompleteError(
                f"{self._subject} is cut short after {self._produced:,} bytes of text"
            )

    def _refusal(self, error: Exception) -> HittersError:
        if "memory" in str(error).lower():
            command = f"{self._codec.name} -dc" + " --long=31" * (self._codec is ZSTD)
            return HittersError(
                f"{self._subject} needs more than the limit of {MAX_WINDOW >> 20} MiB of memory "
                f"to unpack. If you trust it, pipe it in through `{command}`"
            )
        return HittersError(
            f"{self._subject} is damaged after {self._produced:,} bytes of text ({error})"
        )
