"""Counts the values of a record before a library makes objects of them.

Under a schema a record's size says little: nulls, defaults and nested records take no bytes.
"""

import math
from contextlib import suppress
from functools import cache, lru_cache, partial

from processor.formats._scan import MAX_DEPTH, Encoding, Physical
from processor.formats.limits import MAX_VALUES, check_size, too_deep
from processor.formats.rejection import RejectedError
from processor.formats.schemas import varints
from processor.formats.schemas.compiled import Schema, Type

_AVRO_SIZES = {Physical.BOOL: 1, Physical.FLOAT: 4, Physical.DOUBLE: 8}
_AVRO_SIZES |= {Physical.NOTHING: 0, Physical.BARE_BYTES: 0}
_PROTOBUF_SIZES = {1: 8, 3: 0, 4: 0, 5: 4}  # by the wire type
_KEY = Type(Physical.STRING)


def check_values(schema: Schema, body: bytes) -> None:
    """Raises RejectedError if the record is too large for its library."""
    root = schema.root
    if root is None:
        check_size(body, 1, len)
    elif schema.encoding == Encoding.AVRO:
        check_size(body, _most_per_byte(root, True), partial(_avro_values, root))
    elif schema.encoding in (Encoding.PROTOBUF, Encoding.DELIMITED):
        count = partial(_protobuf_values, root, schema.encoding == Encoding.DELIMITED)
        check_size(body, _most_per_byte(root, False), count)


@lru_cache(64)
def _most_per_byte(root: Type, avro: bool) -> float:
    @cache
    def unannounced(made: Type) -> int:
        """The value, and those that come with it whatever the bytes say."""
        fields = made.children if made.physical == Physical.RECORD else []
        return 1 + sum(unannounced(each.type) if avro and each.type else 1 for each in fields)

    types, seen = [root], {root}
    for made in types:
        inner = {each.type for each in made.children if each.type} - seen
        types += inner
        seen |= inner
    try:
        return min(1 + max(map(unannounced, types)), MAX_VALUES + 1)
    except RecursionError:
        return math.inf


def _avro_values(root: Type, body: bytes) -> int:
    at = values = 0

    def number() -> int:
        nonlocal at
        zigzag, at = varints.read(body, at)
        return zigzag >> 1 ^ -(zigzag & 1)

    def skip(made: Type | None, depth: int) -> None:
        nonlocal at, values
        assert made
        if (values := values + 1) > MAX_VALUES:
            raise OverflowError
        if made.physical == Physical.UNION:
            made = made.children[number()].type or made
        if made.physical in (Physical.RECORD, Physical.ARRAY, Physical.MAP) and depth == MAX_DEPTH:
            raise too_deep()
        if made.physical == Physical.RECORD:
            for field in made.children:
                skip(field.type, depth + 1)
        elif made.physical in (Physical.ARRAY, Physical.MAP):
            while count := number():
                if count < 0:
                    number()  # the block's size
                for _ in range(abs(count)):
                    if made.physical == Physical.MAP:
                        skip(_KEY, depth)
                    skip(made.children[0].type, depth + 1)
        elif made.physical in _AVRO_SIZES or made.physical == Physical.FIXED_BYTES:
            at += _AVRO_SIZES.get(made.physical, made.size)
        elif (length := number()) < 0 and made.physical in (Physical.STRING, Physical.BYTES):
            raise ValueError("a length is negative")
        elif made.physical in (Physical.STRING, Physical.BYTES):
            at += length

    try:
        with suppress(OverflowError):
            skip(root, 0)
    except (ValueError, IndexError) as error:
        raise RejectedError("malformed_avro", f"not valid Avro: {error}") from None
    return values


def _protobuf_values(root: Type, delimited: bool, body: bytes) -> int:
    """A malformed message is counted up to its fault, which is as far as the library gets."""
    values, messages = 0, [(None if delimited else root, 0, len(body))]
    numbered = cache(lambda made: {each.number: each for each in made.children})
    while messages and values <= MAX_VALUES:
        made, at, end = messages.pop()
        with suppress(ValueError, KeyError):
            while at < end and (values := values + 1) <= MAX_VALUES:
                tag, at = varints.read(body, at) if made else (2, at)
                if tag & 7 not in (0, 2):
                    at += _PROTOBUF_SIZES[tag & 7]
                    continue
                length, at = varints.read(body, at)
                if tag & 7 == 0:
                    continue
                field = numbered(made).get(tag >> 3) if made else None
                inner = field.type if field else None if made else root
                if inner and inner.physical == Physical.RECORD:
                    values += len(inner.children)
                    messages.append((inner, at, min(at + length, end)))
                elif inner and inner.physical < Physical.STRING:  # packed numbers
                    values += min(length, end - at)
                at += length
    return values
