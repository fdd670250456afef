"""Record bytes to their Python values, by the library decoders, within the stated limits."""

import codecs
import json
import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from typing import AnyStr

import msgpack
import msgspec

from processor.formats._scan import MAX_DEPTH
from processor.formats.column import Opaque
from processor.formats.limits import MAX_VALUES, check_size
from processor.formats.limits import check_depth as check_depth
from processor.formats.limits import too_deep as too_deep
from processor.formats.rejection import RejectedError
from processor.text import printable

_JSON = msgspec.json.Decoder(float_hook=Decimal)
_LENIENT = json.JSONDecoder(parse_float=Decimal)
_NOT_SPACE = re.compile(r"[^ \t\r\n]")
_MSGPACK_FAULTS = {
    msgpack.OutOfData: "it is cut short",
    msgpack.FormatError: "a value is of no known type",
}


def parse_json(raw: bytes) -> list[object]:
    """Fractions come back as Decimal, so that money is never rounded."""
    check_size(raw, 1, _json_values)
    raw = raw.removeprefix(codecs.BOM_UTF8)
    try:
        try:
            values = _several(_JSON.decode, _JSON.decode_lines, raw)
        except msgspec.DecodeError:
            if b"NaN" not in raw and b"Infinity" not in raw:
                raise
            # Not JSON, but Python writes it, and the field may be one that nobody counts.
            values = _several(_LENIENT.decode, _lenient_values, raw.decode())
    except RecursionError:
        raise too_deep() from None
    except (ValueError, ArithmeticError, msgspec.DecodeError) as error:
        raise RejectedError("malformed_json", f"not valid JSON: {brief(error)}") from None
    if len(raw) > 2 * MAX_DEPTH and raw.count(b"[") + raw.count(b"{") > MAX_DEPTH:
        check_depth(*values)
    return values


def _several(
    one: Callable[[AnyStr], object], many: Callable[[AnyStr], Iterable[object]], raw: AnyStr
) -> list[object]:
    """One value, or else several objects or lists in a row."""
    try:
        return [one(raw)]
    except (ValueError, msgspec.DecodeError):
        with suppress(ValueError, msgspec.DecodeError):
            values = list(many(raw))
            if values and all(isinstance(value, dict | list) for value in values):
                return values
        raise


def _lenient_values(text: str) -> Iterator[object]:
    at = 0
    while start := _NOT_SPACE.search(text, at):
        value, at = _LENIENT.raw_decode(text, start.start())
        yield value


def _json_values(raw: bytes) -> int:
    """No fewer than it has, with its keys."""
    return sum(map(raw.count, b"[{,:"))


def parse_msgpack(raw: bytes) -> list[object]:
    """Timestamps stay the library's, since a datetime cannot hold them all."""
    try:
        check_size(raw, 1, _msgpack_values)
        # The library makes room for a list before it knows that the elements are there.
        unpacker = _unpacker(raw)
        while unpacker.tell() < max(1, len(raw)):
            unpacker.skip()
        values = list(_unpacker(raw))
        if len(values) > 1 and not all(isinstance(value, dict | list) for value in values):
            raise ValueError("there are bytes after its value")
    except msgpack.StackError:
        raise too_deep() from None
    except (ValueError, msgpack.UnpackException) as error:
        cause = _MSGPACK_FAULTS.get(type(error)) or brief(error)
        raise RejectedError("malformed_msgpack", f"not valid msgpack: {cause}") from None
    if len(raw) > MAX_DEPTH:
        check_depth(*values)
    return values


def _unpacker(raw: bytes) -> msgpack.Unpacker:
    unpacker = msgpack.Unpacker(
        max_buffer_size=len(raw),
        strict_map_key=False,
        object_pairs_hook=lambda pairs: {k: v for k, v in pairs if isinstance(k, Hashable)},
        ext_hook=lambda *_: Opaque(),
    )
    unpacker.feed(raw)
    return unpacker


def _msgpack_values(raw: bytes) -> int:
    unpacker, values = _unpacker(raw), 0
    while unpacker.tell() < len(raw) and (values := values + 1) <= MAX_VALUES:
        first = raw[unpacker.tell()]
        if not is_msgpack(bytes([first])):
            unpacker.skip()
        elif first < 0x90 or first >= 0xDE:
            unpacker.read_map_header()
        else:
            unpacker.read_array_header()
    return values


def is_msgpack(raw: bytes) -> bool:
    """Every valid record is a map or a list, and those begin differently in the two formats."""
    return bool(raw) and (0x80 <= raw[0] <= 0x9F or 0xDC <= raw[0] <= 0xDF)


def is_json(raw: bytes) -> bool:
    return raw.removeprefix(codecs.BOM_UTF8).lstrip()[:1] in (b"{", b"[")


def brief(error: Exception) -> str:
    return printable(str(error) or type(error).__name__, 120)
