"""Avro. fastavro reads the encoding, and logical.py gives the logical types their meaning.

fastavro is not shown the writer's schema, since it refuses some that Java writes, such as those
with a decimal of scale 127. It gets a bare one that describes the same bytes.
"""

import io
import json
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import fastavro

from processor.formats._scan import MAX_DEPTH, Encoding, Logical, Physical
from processor.formats.libraries import brief
from processor.formats.limits import too_deep
from processor.formats.rejection import RejectedError
from processor.formats.schemas import logical
from processor.formats.schemas.compiled import Child, Schema, Type
from processor.formats.schemas.logical import LogicalType, connect_type, logical_value

_PHYSICAL = {
    "null": Physical.NOTHING,
    "boolean": Physical.BOOL,
    "int": Physical.ZIGZAG64,
    "long": Physical.ZIGZAG64,
    "float": Physical.FLOAT,
    "double": Physical.DOUBLE,
    "string": Physical.STRING,
    "bytes": Physical.BYTES,
    "fixed": Physical.FIXED_BYTES,
    "enum": Physical.ENUM,
    "array": Physical.ARRAY,
    "map": Physical.MAP,
    "error": Physical.RECORD,
    "record": Physical.RECORD,
}
_KINDS = {physical: kind for kind, physical in _PHYSICAL.items()} | {Physical.ENUM: "long"}
_TIMES = {"date": LogicalType(Logical.DATE)} | {
    f"{name}-{unit}": LogicalType(kind, places)
    for unit, places in (("millis", 3), ("micros", 6), ("nanos", 9))
    for name, kind in (
        ("time", Logical.TIME_OF_DAY),
        ("timestamp", Logical.TIMESTAMP),
        ("local-timestamp", Logical.LOCAL_TIMESTAMP),
    )
}
_OURS = "hitters"  # the one logical type that fastavro is shown


def _logical(value: Any, schema: Any, _: object) -> object:
    made: Type | None = schema[_OURS]
    if made is None:
        raise too_deep()
    if made.physical == Physical.ENUM:
        if not 0 <= value < len(made.children):
            raise ValueError(f"an enum has no symbol {value}")
        return made.children[value].text.decode()
    if made.physical == Physical.FLOAT:
        return logical.shortest_float(value)
    return logical_value(made.logical, value)


fastavro.read.LOGICAL_READERS.update({f"{kind}-{_OURS}": _logical for kind in _PHYSICAL})


class AvroSchema(Schema):
    encoding = Encoding.AVRO

    def __init__(self, text: str, references: Iterable[str], bare_bytes: bool = True) -> None:
        self._named: dict[str, Type] = {}
        self._fields: dict[Type, list[Any]] = {}  # of each record
        self._void: set[Type | None] = set()  # the types whose values take no bytes
        for each in (*references, text):
            root = self._type(json.loads(each), "")
        self.root, self._bare = root, fastavro.parse_schema(_bare(root, 0, set()))
        if bare_bytes and root.physical == Physical.BYTES:  # serialisers write no length for it
            root.physical = Physical.BARE_BYTES
        self._find_row(root)

    def parse(self, body: bytes) -> list[object]:
        assert self.root
        if self.root.physical == Physical.BARE_BYTES:
            return [logical_value(self.root.logical, body)]
        stream = io.BytesIO(body)
        try:
            value = fastavro.schemaless_reader(stream, self._bare)
            if left := len(body) - stream.tell():
                raise ValueError(f"{left:,} bytes are left over, so it has another schema")
        except RejectedError:
            raise
        except Exception as error:  # a wrong byte can make the reader raise nearly anything
            raise RejectedError("malformed_avro", f"not valid Avro: {brief(error)}") from None
        return [value]

    def _type(self, given: Any, space: str) -> Type:
        """`space` is the namespace of the record around it."""
        if isinstance(given, list):
            return Type(Physical.UNION, children=[Child(self._type(each, space)) for each in given])
        given = {"type": given} if isinstance(given, str) else given
        kind = given["type"]
        if kind not in _PHYSICAL:
            if found := self._named.get(f"{space}.{kind}") or self._named.get(kind):
                return found
            raise ValueError(f"it does not define the type {kind}")
        made = Type(_PHYSICAL[kind], _logical_type(given), given["size"] if kind == "fixed" else 0)
        if made.size < 0 or max(made.size, abs(made.logical.places)) >= 1 << 31:
            raise ValueError("a size or a scale is out of range")
        if made.physical in (Physical.RECORD, Physical.ENUM, Physical.FIXED_BYTES):
            own, _, name = given["name"].rpartition(".")
            space = own or given.get("namespace", space) or ""
            self._named[f"{space}.{name}"] = made
        if made.physical == Physical.ENUM:
            made.children = [Child(None, text=symbol.encode()) for symbol in given["symbols"]]
        elif made.physical == Physical.RECORD:
            fields = given.get("fields", [])
            made.children = [Child(self._type(f["type"], space), f["name"]) for f in fields]
            self._fields[made] = fields
        elif made.physical == Physical.MAP:
            made.children = [Child(self._type(given["values"], space))]
        elif made.physical == Physical.ARRAY:
            inner = self._type(given["items"], space)
            # A few bytes could announce 2^60 elements that take none.
            made.children = [Child(Type(Physical.UNION) if inner in self._void else inner)]
        void = kind in ("null", "fixed", "record", "error") and not made.size
        if void and all(each.type in self._void for each in made.children):
            self._void.add(made)
        return made

    def _find_row(self, root: Type) -> None:
        before = [each.type for each in root.children if each.name == "before" and each.type]
        for row in (branch.type for each in before for branch in each.children):
            if row and row in self._fields:
                fields = zip(self._fields[row], row.children, strict=True)
                self.row = row
                self.defaults = {m.name: _default(f.get("default"), m.type) for f, m in fields}


def _bare(made: Type | None, depth: int, defined: set[str]) -> Any:
    """The type as fastavro is shown it.

    Its reader would follow a type that holds itself until the stack overflows. So a record is
    defined anew at each depth, and past the limit stands a type that cannot be read.
    """
    assert made
    if made.physical == Physical.UNION:
        return [_bare(each.type, depth, defined) for each in made.children]
    if depth == MAX_DEPTH and made.physical in (Physical.RECORD, Physical.ARRAY, Physical.MAP):
        return {"type": "null", "logicalType": _OURS, _OURS: None}
    bare: dict[str, Any] = {"type": _KINDS[made.physical]}
    if made.logical.kind or made.physical in (Physical.FLOAT, Physical.ENUM):
        bare |= {"logicalType": _OURS, _OURS: made}
    if made.physical in (Physical.RECORD, Physical.FIXED_BYTES):
        if (name := f"T{id(made)}_{depth}") in defined:
            return name
        defined.add(name)
        bare |= {"name": name, "size": made.size}
    if made.physical == Physical.RECORD:
        inner = ((each.name, _bare(each.type, depth + 1, defined)) for each in made.children)
        bare["fields"] = [{"name": name, "type": kind} for name, kind in inner]
    elif made.physical in (Physical.ARRAY, Physical.MAP):
        key = "items" if made.physical == Physical.ARRAY else "values"
        bare[key] = _bare(made.children[0].type, depth + 1, defined)
    return bare


def _logical_type(given: Any) -> LogicalType:
    kind, stated, plain = given["type"], str(given.get("logicalType")), LogicalType()
    name = given.get("connect.name", given.get("name"))
    named = connect_type(name, given.get("connect.parameters"))
    if kind in ("int", "long"):
        return _TIMES.get(stated) or (named if named.kind < Logical.FIXED_DECIMAL else plain)
    if stated == "decimal" and kind in ("bytes", "fixed"):
        return LogicalType(Logical.FIXED_DECIMAL, int(given.get("scale", 0)))
    if stated == "uuid" and (kind == "string" or (kind == "fixed" and given["size"] == 16)):
        return LogicalType(Logical.UUID if kind == "string" else Logical.BINARY_UUID)
    if named.kind == Logical.VARIABLE_DECIMAL and kind == "record":
        fields = [(field["name"], field["type"]) for field in given["fields"]]
        return named if fields == [("scale", "int"), ("value", "bytes")] else plain
    binary = named.kind in (Logical.FIXED_DECIMAL, Logical.BITS)
    return named if binary and kind == "bytes" else plain


def _default(value: Any, made: Type | None) -> object:
    """As a record would give it. That of a union belongs to its first branch."""
    assert made
    if made.physical == Physical.UNION and made.children:
        return _default(value, made.children[0].type)
    with suppress(TypeError, ValueError, AttributeError, KeyError):
        binary = made.physical in (Physical.BYTES, Physical.FIXED_BYTES)
        return logical_value(made.logical, value.encode("latin-1") if binary else value)
    return None
