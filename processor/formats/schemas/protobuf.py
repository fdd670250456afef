"""Protobuf messages as events: what the library makes of one, and the same as types for C."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import Any

from google.protobuf import message_factory
from google.protobuf.descriptor import FieldDescriptor as Field
from google.protobuf.message import DecodeError
from google.protobuf.unknown_fields import UnknownFieldSet

from processor.formats import advice
from processor.formats._scan import DEFAULTED, MAPPED, REPEATED, Encoding, Logical, Physical
from processor.formats.libraries import brief
from processor.formats.limits import check_depth
from processor.formats.rejection import RejectedError
from processor.formats.schemas import descriptors, logical, varints
from processor.formats.schemas.compiled import Child, Schema, Type
from processor.formats.schemas.framing import RegisteredSchema, read_message_place
from processor.formats.schemas.logical import LogicalType

_PHYSICAL = {
    Field.TYPE_SINT32: Physical.ZIGZAG32,
    Field.TYPE_SINT64: Physical.ZIGZAG64,
    **{getattr(Field, f"TYPE_{w.name}"): w for w in Physical if hasattr(Field, f"TYPE_{w.name}")},
}
_PACKING = {Physical.FLOAT: "<f", Physical.FIXED32: "<I", Physical.SFIXED32: "<i"}
_PACKING |= {Physical.DOUBLE: "<d", Physical.FIXED64: "<Q", Physical.SFIXED64: "<q"}
_WRAPPED = ("Double", "Float", "Int64", "UInt64", "Int32", "UInt32", "Bool", "String", "Bytes")
# Each with the types of its fields, which a message that merely has its name may lack.
_WELL_KNOWN = {
    "google.protobuf.Timestamp": (Logical.TIMESTAMP, [Field.TYPE_INT64, Field.TYPE_INT32]),
    "google.protobuf.Duration": (Logical.DURATION, [Field.TYPE_INT64, Field.TYPE_INT32]),
    "google.type.Date": (Logical.DATE, [Field.TYPE_INT32] * 3),
    "confluent.type.Decimal": (
        Logical.VARIABLE_DECIMAL,
        [Field.TYPE_BYTES, Field.TYPE_UINT32, Field.TYPE_INT32],
    ),
}
_WRAPPERS = {f"google.protobuf.{name}Value" for name in (*_WRAPPED, "List", "")}
_WRAPPERS.add("google.protobuf.Struct")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_ADDRESS_WORDS = {"addr", "addrs", "address", "addresses", "ip", "ips", "ipv", "hop", "src", "dst"}


class ProtobufSchema(Schema):
    def __init__(self, descriptor: Any, delimited: bool = False, framed: bool = False) -> None:
        self.encoding = Encoding.DELIMITED if delimited else Encoding.PROTOBUF
        self._may_be_delimited = not (delimited or framed)
        self._descriptor = descriptor
        self._class = message_factory.GetMessageClass(descriptors.with_enums_as_numbers(descriptor))
        self._types: dict[str, Type] = {}
        self._grouped = False
        root = self._message(descriptor)
        self.root = None if self._grouped else root

    def parse(self, body: bytes) -> list[object]:
        delimited = self.encoding == Encoding.DELIMITED
        try:
            messages = [*map(self._checked, varints.delimited(body) if delimited else [body])]
            if self._may_be_delimited and self._is_delimited(body, messages[0]):
                raise ValueError("it begins with its length")
            values = [_message_value(self._descriptor, message) for message in messages]
        except (DecodeError, ValueError) as error:
            name, hint = self._descriptor.full_name, advice.for_protobuf(body, delimited)
            raise RejectedError(
                "malformed_protobuf", f"not a valid {name}: {hint or brief(error)}"
            ) from None
        check_depth(*values)
        return values

    def _checked(self, raw: bytes) -> Any:
        """The library sets aside what does not fit, so nearly any bytes would give defaults."""
        message: Any = self._class.FromString(raw)
        unknowns: Any = UnknownFieldSet(message)
        for unknown in unknowns:
            field = self._descriptor.fields_by_number.get(unknown.field_number)
            # It does so too with odd entries of a map.
            if field and not (_is_map(field) and unknown.wire_type == 2):
                raise ValueError(f"its field {field.number} does not have the type of {field.name}")
        return message

    def _is_delimited(self, raw: bytes, message: Any) -> bool:
        """Whether it fits the schema better without its first number.

        That number can equal the length of the rest by chance, so it proves nothing by itself.
        """
        with suppress(DecodeError, ValueError):
            (rest,) = varints.delimited(raw)
            if len(UnknownFieldSet(message)) and varints.field_numbers(rest):
                self._checked(rest)
                return not any(fit := self._fit(raw)) or self._fit(rest) > fit
        return False

    def _fit(self, raw: bytes) -> tuple[bool, ...]:
        """Whether its fields are in order, as writers put them; some are known; and all are."""
        numbers, fields = varints.field_numbers(raw) or [], self._descriptor.fields_by_number
        for one, other in pairwise(numbers):
            if one > other or (one == other and one in fields and not fields[one].is_repeated):
                return False, False, False
        known = [number in fields for number in numbers]
        return True, any(known), all(known)

    def _message(self, descriptor: Any) -> Type:
        if descriptor.full_name not in self._types:
            made = Type(Physical.RECORD, LogicalType(_logical_kind(descriptor)))
            self._types[descriptor.full_name] = made
            made.children = sorted(map(self._child, descriptor.fields), key=lambda f: f.number)
        return self._types[descriptor.full_name]

    def _child(self, field: Any) -> Child:
        self._grouped |= field.type == Field.TYPE_GROUP
        if field.message_type:
            made = self._message(field.message_type)
        elif field.enum_type:
            made = _enum(field.enum_type)
        else:
            kind = Logical.ADDRESS if _is_address(field) else Logical.AS_IS
            made = Type(_PHYSICAL[field.type], LogicalType(kind))
        if field.is_repeated:
            return Child(made, field.name, field.number, REPEATED | MAPPED * _is_map(field))
        oneof = field.containing_oneof
        group = oneof.index if oneof and len(oneof.fields) > 1 else -1
        if not _has_default(field):
            return Child(made, field.name, field.number, 0, group)
        text = _on_the_wire(made.physical, field.default_value)
        return Child(made, field.name, field.number, DEFAULTED, group, text)


class RegisteredFile:
    """A schema in a registry, of which each record's frame names one message."""

    def __init__(self, registered: RegisteredSchema) -> None:
        self._file = file = descriptors.from_registry(registered.text, registered.references)
        self._schema = lru_cache(256)(
            lambda place: ProtobufSchema(descriptors.message_in(file, place), framed=True)
        )

    def resolve(self, frame: bytes, at: int) -> tuple[Schema, int]:
        try:
            place, end = read_message_place(frame, at, self._file.message_types_by_name)
            return self._schema(place), end
        except (LookupError, ValueError, RecursionError):
            raise RejectedError("malformed_protobuf", "it names no message of its schema") from None


def _logical_kind(descriptor: Any) -> Any:
    kind, types = _WELL_KNOWN.get(descriptor.full_name, (Logical.AS_IS, []))
    found = [(f.number, f.type) for f in descriptor.fields if not f.is_repeated] if types else []
    if descriptor.full_name in _WRAPPERS:
        return Logical.WRAPPER
    return kind if found == list(enumerate(types, 1)) else Logical.AS_IS


def _enum(descriptor: Any) -> Type:
    names = {each.number: each.name for each in reversed(descriptor.values)}
    symbols = [Child(None, number=n, text=names[n].encode()) for n in sorted(names)]
    null = descriptor.full_name == "google.protobuf.NullValue"
    logical_type = LogicalType(Logical.NULL_VALUE if null else Logical.AS_IS)
    return Type(Physical.ENUM, logical_type, children=symbols)


def _is_address(field: Any) -> bool:
    """Nothing but its name tells an address from an id of the same length."""
    if field.type != Field.TYPE_BYTES:
        return False
    return not _ADDRESS_WORDS.isdisjoint(word.lower() for word in _WORD.findall(field.name))


def _is_map(field: Any) -> bool:
    return bool(field.message_type and field.message_type.GetOptions().map_entry)


def _has_default(field: Any) -> bool:
    """Whether it has a value when it is not on the wire."""
    return not field.containing_oneof and (field.has_default_value or not field.has_presence)


def _on_the_wire(physical: int, value: Any) -> bytes:
    if physical in _PACKING:
        return struct.pack(_PACKING[physical], value)
    if physical in (Physical.STRING, Physical.BYTES):
        raw: bytes = value.encode() if isinstance(value, str) else value
        return varints.encoded(len(raw)) + raw
    zigzag = physical in (Physical.ZIGZAG32, Physical.ZIGZAG64)
    return varints.encoded((value << 1 ^ value >> 63 if zigzag else value) % (1 << 64))


def _message_value(descriptor: Any, message: Any) -> object:
    kind, fields = _logical_kind(descriptor), dict(_fields(descriptor, message))
    if kind == Logical.AS_IS:
        return fields
    parts: list[Any] = list(fields.values())
    if kind == Logical.TIMESTAMP:
        return logical.timestamp(parts[0], parts[1], True)
    if kind == Logical.DURATION:
        return Decimal(f"{parts[0] * 10**9 + parts[1]}e-9")
    if kind == Logical.DATE:
        return "{:04}-{:02}-{:02}".format(*parts)
    if kind == Logical.VARIABLE_DECIMAL:
        return logical.decimal(parts[0], parts[2])
    return parts[0] if parts else None


def _fields(descriptor: Any, message: Any) -> Iterator[tuple[str, object]]:
    for field in descriptor.fields:
        value = getattr(message, field.name)
        if _is_map(field):
            inner = field.message_type.fields_by_number[2]
            yield field.name, {_key(key): _value(inner, value[key]) for key in value}
        elif field.is_repeated:
            yield field.name, [_value(field, each) for each in value]
        elif _has_default(field) or message.HasField(field.name):
            yield field.name, _value(field, value)


def _key(key: object) -> str:
    return key if isinstance(key, str) else str(key).lower()


def _value(field: Any, value: Any) -> object:
    if field.message_type:
        return _message_value(field.message_type, value)
    if field.enum_type:
        if field.enum_type.full_name == "google.protobuf.NullValue":
            return None
        return next((each.name for each in field.enum_type.values if each.number == value), value)
    if _is_address(field):
        return logical.logical_value(LogicalType(Logical.ADDRESS), value)
    return logical.shortest_float(value) if field.type == Field.TYPE_FLOAT else value
