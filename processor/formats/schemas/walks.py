"""A writer's schema as a graph of types, and that graph as the arrays which C walks."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from processor.formats.schemas.logical import Logic, Meaning

_UNWANTED, _NAMELESS = -1, -2
_PADDING = bytes(64)
_MOST_BITS = 63
_MOST_TAGS = 1024


class Syntax(IntEnum):
    """These, Wire and Flag mirror scan/walks.h."""

    AVRO, PROTOBUF, DELIMITED, FRAMED_JSON, CONNECT = range(5)


class Wire(IntEnum):
    NOTHING, BOOL, ZIGZAG32, ZIGZAG64, INT32, INT64, UINT32, UINT64, ENUM = range(9)
    FLOAT, FIXED32, SFIXED32, DOUBLE, FIXED64, SFIXED64 = range(9, 15)
    STRING, BYTES, RECORD, ARRAY, MAP, UNION, SIZED, REST = range(15, 23)


class Flag:
    REPEATED, MAPPED, DEFAULTED = 1, 2, 4


class Skip:
    """How C gets past a Protobuf field without a look at it. These mirror scan/protobuf.c."""

    NUMBER, BYTES, STRING, FOUR, EIGHT = range(1, 6)
    IF_UNWANTED = 8  # only where the whole message is


@dataclass(eq=False)
class Type:
    wire: Wire
    meaning: Meaning = Meaning()  # noqa: RUF009
    size: int = 0  # of SIZED bytes
    members: list["Member"] = field(default_factory=list)


class Member(NamedTuple):
    """A field, a branch, a symbol, or the one element."""

    type: Type | None
    name: str = ""
    number: int = 0
    flags: int = 0
    oneof: int = -1
    text: bytes = b""  # a symbol, or a default as it would be on the wire


class Schema(ABC):
    syntax: Syntax
    root: Type | None = None  # None if C cannot read its records
    row: Type | None = None  # of a change's `before`
    defaults: Mapping[str, object] = {}  # of that row's columns

    @abstractmethod
    def parse(self, body: bytes) -> list[object]:
        """The values of a record without its framing, by the format's library."""


def compiled(schema: Schema, names: Mapping[str, int], whole_row: bool) -> tuple[bytes, ...] | None:
    """Its types, members and texts. A walk keeps only the fields that `names` numbers."""
    if schema.root is None:
        return None
    queue, places = [schema.root], {schema.root: 0}
    types, members, texts = array("i"), array("i"), bytearray()
    for each in queue:
        types.extend([each.wire, *each.meaning, each.size, len(members) // 8, len(each.members)])
        skips = bytearray()
        keeps_all = each.meaning.logic == Logic.WRAPPER or (whole_row and each is schema.row)
        kept = 0
        for member in each.members:
            if member.type and member.type not in places:
                places[member.type] = len(queue)
                queue.append(member.type)
            name = names.get(member.name, _NAMELESS if keeps_all else _UNWANTED)
            bit, kept = (-1, kept) if name == _UNWANTED else (kept, kept + 1)
            if schema.syntax != Syntax.AVRO and max(bit, member.oneof) >= _MOST_BITS:
                return None
            members.extend([places[member.type] if member.type else 0, name, member.number])
            members.extend([member.flags, member.oneof, bit, len(texts), len(member.text)])
            texts += member.text
            if schema.syntax in (Syntax.PROTOBUF, Syntax.DELIMITED):
                _add_skip(skips, member, name != _UNWANTED or member.oneof >= 0)
        types.extend([kept, len(texts), len(skips)])
        texts += skips
    return types.tobytes(), members.tobytes(), bytes(texts) + _PADDING


def _add_skip(skips: bytearray, field: Member, heeded: bool) -> None:
    """At its tag. Fields come in the order of their numbers."""
    if field.type is None or field.type.wire == Wire.RECORD:
        return
    wire = field.type.wire
    encoding, skip = (2, Skip.STRING if wire == Wire.STRING else Skip.BYTES)
    if wire < Wire.STRING:
        encoding, skip = (5, Skip.FOUR) if wire < Wire.DOUBLE else (1, Skip.EIGHT)
    if wire < Wire.FLOAT:
        encoding, skip = 0, Skip.NUMBER
    if (tag := field.number << 3 | encoding) < _MOST_TAGS:
        skips += bytes(tag - len(skips)) + bytes([skip | Skip.IF_UNWANTED * heeded])
