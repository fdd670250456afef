"""A writer's schema as a graph of types, and that graph compiled to the arrays that C follows."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from processor.formats import _scan
from processor.formats._scan import NAMELESS, UNWANTED, Encoding, Logical, Physical, Skip
from processor.formats.schemas.logical import LogicalType

_MOST_BITS = 63
_MOST_TAGS = 1024
_CHILD_NUMBERS = 8
# For the physical types up to each, Protobuf's wire type and how C skips the field.
_SKIPS = (
    (Physical.ENUM, 0, Skip.SKIP_NUMBER),
    (Physical.SFIXED32, 5, Skip.SKIP_FOUR),
    (Physical.SFIXED64, 1, Skip.SKIP_EIGHT),
    (Physical.STRING, 2, Skip.SKIP_STRING),
    (Physical.BYTES, 2, Skip.SKIP_BYTES),
)


@dataclass(eq=False)
class Type:
    physical: int
    logical: LogicalType = LogicalType()  # noqa: RUF009
    size: int = 0  # of FIXED_BYTES
    children: list["Child"] = field(default_factory=list)


class Child(NamedTuple):
    """A field, a branch, a symbol, or the one element."""

    type: Type | None
    name: str = ""
    number: int = 0
    flags: int = 0
    oneof: int = -1
    text: bytes = b""  # a symbol, or a default as it would be on the wire


class Schema(ABC):
    encoding: int
    root: Type | None = None  # None if C cannot read its records
    row: Type | None = None  # of a change's `before`
    defaults: Mapping[str, object] = {}  # of that row's columns

    @abstractmethod
    def parse(self, body: bytes) -> list[object]:
        """The values of a record without its framing, by the format's library."""


def compiled(schema: Schema, names: Mapping[str, int], whole_row: bool) -> tuple[bytes, ...] | None:
    """Its types, children and texts. C keeps only the fields that `names` numbers."""
    if schema.root is None:
        return None
    queue, places = [schema.root], {schema.root: 0}
    types, children, texts = array("i"), array("i"), bytearray()
    for each in queue:
        types.extend([each.physical, *each.logical, each.size, len(children) // _CHILD_NUMBERS])
        skips = bytearray()
        keeps_all = each.logical.kind == Logical.WRAPPER or (whole_row and each is schema.row)
        kept = 0
        for child in each.children:
            if child.type and child.type not in places:
                places[child.type] = len(queue)
                queue.append(child.type)
            name = names.get(child.name, NAMELESS if keeps_all else UNWANTED)
            bit, kept = (-1, kept) if name == UNWANTED else (kept, kept + 1)
            if schema.encoding != Encoding.AVRO and max(bit, child.oneof) >= _MOST_BITS:
                return None
            children.extend([places[child.type] if child.type else 0, name, child.number])
            children.extend([child.flags, child.oneof, bit, len(texts), len(child.text)])
            texts += child.text
            if schema.encoding in (Encoding.PROTOBUF, Encoding.DELIMITED):
                _add_skip(skips, child, name != UNWANTED or child.oneof >= 0)
        types.extend([len(each.children), kept, len(texts), len(skips)])
        texts += skips
    return types.tobytes(), children.tobytes(), bytes(texts) + bytes(_scan.PADDING)


def _add_skip(skips: bytearray, field: Child, heeded: bool) -> None:
    """At its tag. Fields come in the order of their numbers."""
    if field.type is None or field.type.physical == Physical.RECORD:
        return
    _, wire_type, skip = next(each for each in _SKIPS if field.type.physical <= each[0])
    if (tag := field.number << 3 | wire_type) < _MOST_TAGS:
        skips += bytes(tag - len(skips)) + bytes([skip | _scan.IF_UNWANTED * heeded])
