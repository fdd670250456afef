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

from processor.formats._scan import MAX_DEPTH
from processor.formats.libraries import brief
from processor.formats.limits import too_deep
from processor.formats.rejection import RejectedError
from processor.formats.schemas.logical import Logic, Meaning, meant, named, widened
from processor.formats.schemas.walks import Member, Schema, Syntax, Type, Wire

_WIRES = {
    "null": Wire.NOTHING,
    "boolean": Wire.BOOL,
    "int": Wire.ZIGZAG64,
    "long": Wire.ZIGZAG64,
    "float": Wire.FLOAT,
    "double": Wire.DOUBLE,
    "string": Wire.STRING,
    "bytes": Wire.BYTES,
    "fixed": Wire.SIZED,
    "enum": Wire.ENUM,
    "array": Wire.ARRAY,
    "map": Wire.MAP,
    "error": Wire.RECORD,
    "record": Wire.RECORD,
}
_KINDS = {wire: kind for kind, wire in _WIRES.items()} | {Wire.ENUM: "long"}
_TIMES = {"date": Meaning(Logic.DATE)} | {
    f"{name}-{unit}": Meaning(logic, places)
    for unit, places in (("millis", 3), ("micros", 6), ("nanos", 9))
    for name, logic in (
        ("time", Logic.TIME_OF_DAY),
        ("timestamp", Logic.TIMESTAMP),
        ("local-timestamp", Logic.LOCAL_TIMESTAMP),
    )
}
_OURS = "hitters"  # the one logical type that fastavro is shown


def _logical(value: Any, schema: Any, _: object) -> object:
    made: Type | None = schema[_OURS]
    if made is None:
        raise too_deep()
    if made.wire == Wire.ENUM:
        if not 0 <= value < len(made.members):
            raise ValueError(f"an enum has no symbol {value}")
        return made.members[value].text.decode()
    return widened(value) if made.wire == Wire.FLOAT else meant(made.meaning, value)


fastavro.read.LOGICAL_READERS.update({f"{kind}-{_OURS}": _logical for kind in _WIRES})


class AvroSchema(Schema):
    syntax = Syntax.AVRO

    def __init__(self, text: str, references: Iterable[str]) -> None:
        self._named: dict[str, Type] = {}
        self._fields: dict[Type, list[Any]] = {}  # of each record
        self._void: set[Type | None] = set()  # the types whose values take no bytes
        for each in (*references, text):
            root = self._type(json.loads(each), "")
        self.root, self._bare = root, fastavro.parse_schema(_bare(root, 0, set()))
        if root.wire == Wire.BYTES:  # which serialisers write without a length
            root.wire = Wire.REST
        self._find_row(root)

    def parse(self, body: bytes) -> list[object]:
        assert self.root
        if self.root.wire == Wire.REST:
            return [meant(self.root.meaning, body)]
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
            return Type(Wire.UNION, members=[Member(self._type(each, space)) for each in given])
        given = {"type": given} if isinstance(given, str) else given
        kind = given["type"]
        if kind not in _WIRES:
            if found := self._named.get(f"{space}.{kind}") or self._named.get(kind):
                return found
            raise ValueError(f"it does not define the type {kind}")
        made = Type(_WIRES[kind], _meaning(given), given["size"] if kind == "fixed" else 0)
        if made.size < 0 or max(made.size, abs(made.meaning.places)) >= 1 << 31:
            raise ValueError("a size or a scale is out of range")
        if made.wire in (Wire.RECORD, Wire.ENUM, Wire.SIZED):
            own, _, name = given["name"].rpartition(".")
            space = own or given.get("namespace", space) or ""
            self._named[f"{space}.{name}"] = made
        if made.wire == Wire.ENUM:
            made.members = [Member(None, text=symbol.encode()) for symbol in given["symbols"]]
        elif made.wire == Wire.RECORD:
            fields = given.get("fields", [])
            made.members = [Member(self._type(f["type"], space), f["name"]) for f in fields]
            self._fields[made] = fields
        elif made.wire == Wire.MAP:
            made.members = [Member(self._type(given["values"], space))]
        elif made.wire == Wire.ARRAY:
            inner = self._type(given["items"], space)
            # A few bytes could announce 2^60 elements that take none.
            made.members = [Member(Type(Wire.UNION) if inner in self._void else inner)]
        void = made.wire in (Wire.NOTHING, Wire.SIZED, Wire.RECORD) and not made.size
        if void and all(each.type in self._void for each in made.members):
            self._void.add(made)
        return made

    def _find_row(self, root: Type) -> None:
        before = [each.type for each in root.members if each.name == "before" and each.type]
        for row in (branch.type for each in before for branch in each.members):
            if row and row in self._fields:
                fields = zip(self._fields[row], row.members, strict=True)
                self.row = row
                self.defaults = {m.name: _default(f.get("default"), m.type) for f, m in fields}


def _bare(made: Type | None, depth: int, defined: set[str]) -> Any:
    """The type as fastavro is shown it.

    Its reader would follow a type that holds itself until the stack overflows. So a record is
    defined anew at each depth, and past the limit stands a type that cannot be read.
    """
    assert made
    if made.wire == Wire.UNION:
        return [_bare(each.type, depth, defined) for each in made.members]
    if depth == MAX_DEPTH and made.wire in (Wire.RECORD, Wire.ARRAY, Wire.MAP):
        return {"type": "null", "logicalType": _OURS, _OURS: None}
    bare: dict[str, Any] = {"type": _KINDS[made.wire]}
    if made.meaning.logic or made.wire in (Wire.FLOAT, Wire.ENUM):
        bare |= {"logicalType": _OURS, _OURS: made}
    if made.wire in (Wire.RECORD, Wire.SIZED):
        if (name := f"T{id(made)}_{depth}") in defined:
            return name
        defined.add(name)
        bare |= {"name": name, "size": made.size}
    if made.wire == Wire.RECORD:
        inner = ((each.name, _bare(each.type, depth + 1, defined)) for each in made.members)
        bare["fields"] = [{"name": name, "type": kind} for name, kind in inner]
    elif made.wire in (Wire.ARRAY, Wire.MAP):
        key = "items" if made.wire == Wire.ARRAY else "values"
        bare[key] = _bare(made.members[0].type, depth + 1, defined)
    return bare


def _meaning(given: Any) -> Meaning:
    kind, logical = given["type"], str(given.get("logicalType"))
    name = given.get("connect.name", given.get("name"))
    meaning = named(name, given.get("connect.parameters"))
    if kind in ("int", "long"):
        return _TIMES.get(logical) or (meaning if meaning.logic < Logic.SCALED else Meaning())
    if logical == "decimal" and kind in ("bytes", "fixed"):
        return Meaning(Logic.SCALED, int(given.get("scale", 0)))
    if logical == "uuid" and (kind == "string" or (kind == "fixed" and given["size"] == 16)):
        return Meaning(Logic.UUID if kind == "string" else Logic.BINARY_UUID)
    if meaning.logic == Logic.SELF_SCALED and kind == "record":
        fields = [(field["name"], field["type"]) for field in given["fields"]]
        return meaning if fields == [("scale", "int"), ("value", "bytes")] else Meaning()
    return meaning if meaning.logic in (Logic.SCALED, Logic.BITS) and kind == "bytes" else Meaning()


def _default(value: Any, made: Type | None) -> object:
    """As a record would give it. That of a union belongs to its first branch."""
    assert made
    if made.wire == Wire.UNION and made.members:
        return _default(value, made.members[0].type)
    with suppress(TypeError, ValueError, AttributeError, KeyError):
        binary = made.wire in (Wire.BYTES, Wire.SIZED)
        return meant(made.meaning, value.encode("latin-1") if binary else value)
    return None
