"""Protobuf messages as events: what the library makes of one, and the same as types for C."""

import re
import struct
from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise
from typing import Any

from google.protobuf import message_factory
from google.protobuf.descriptor import FieldDescriptor as Field
from google.protobuf.message import DecodeError
from google.protobuf.unknown_fields import UnknownFieldSet

from processor.formats import advice
from processor.formats.libraries import brief
from processor.formats.limits import check_depth
from processor.formats.rejection import RejectedError
from processor.formats.schemas import logical, varints
from processor.formats.schemas.descriptors import with_enums_as_numbers
from processor.formats.schemas.logical import Logic, Meaning
from processor.formats.schemas.walks import Flag, Member, Schema, Syntax, Type, Wire

_WIRES = {
    Field.TYPE_SINT32: Wire.ZIGZAG32,
    Field.TYPE_SINT64: Wire.ZIGZAG64,
    **{getattr(Field, f"TYPE_{w.name}"): w for w in Wire if hasattr(Field, f"TYPE_{w.name}")},
}
_PACKING = {Wire.FLOAT: "<f", Wire.FIXED32: "<I", Wire.SFIXED32: "<i"}
_PACKING |= {Wire.DOUBLE: "<d", Wire.FIXED64: "<Q", Wire.SFIXED64: "<q"}
_WRAPPED = ("Double", "Float", "Int64", "UInt64", "Int32", "UInt32", "Bool", "String", "Bytes")
# Each with the types of its fields, which a message that merely has its name may lack.
_WELL_KNOWN = {
    "google.protobuf.Timestamp": (Logic.TIMESTAMP, [Field.TYPE_INT64, Field.TYPE_INT32]),
    "google.protobuf.Duration": (Logic.DURATION, [Field.TYPE_INT64, Field.TYPE_INT32]),
    "google.type.Date": (Logic.DATE, [Field.TYPE_INT32] * 3),
    "confluent.type.Decimal": (
        Logic.SELF_SCALED,
        [Field.TYPE_BYTES, Field.TYPE_UINT32, Field.TYPE_INT32],
    ),
}
_WRAPPERS = {f"google.protobuf.{name}Value" for name in (*_WRAPPED, "List", "")}
_WRAPPERS.add("google.protobuf.Struct")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_ADDRESS_WORDS = {"addr", "addrs", "address", "addresses", "ip", "ips", "ipv", "hop", "src", "dst"}


class ProtobufSchema(Schema):
    def __init__(self, descriptor: Any, delimited: bool = False, framed: bool = False) -> None:
        self.syntax = Syntax.DELIMITED if delimited else Syntax.PROTOBUF
        self._may_be_delimited = not (delimited or framed)
        self._descriptor = descriptor
        self._class = message_factory.GetMessageClass(with_enums_as_numbers(descriptor))
        self._types: dict[str, Type] = {}
        self._grouped = False
        root = self._message(descriptor)
        self.root = None if self._grouped else root

    def parse(self, body: bytes) -> list[object]:
        delimited = self.syntax == Syntax.DELIMITED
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
        if not (len(UnknownFieldSet(message)) and varints.is_prefixed(raw)):
            return False
        (rest,) = varints.delimited(raw)
        try:
            self._checked(rest)
        except (DecodeError, ValueError):
            return False
        return not any(fit := self._fit(raw)) or self._fit(rest) > fit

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
            made = Type(Wire.RECORD, Meaning(_logic(descriptor)))
            self._types[descriptor.full_name] = made
            made.members = [self._member(f) for f in sorted(descriptor.fields, key=_number)]
        return self._types[descriptor.full_name]

    def _member(self, field: Any) -> Member:
        self._grouped |= field.type == Field.TYPE_GROUP
        if field.message_type:
            made = self._message(field.message_type)
        elif field.enum_type:
            made = _enum(field.enum_type)
        else:
            made = Type(
                _WIRES[field.type], Meaning(Logic.ADDRESS if _is_address(field) else Logic.AS_IS)
            )
        if field.is_repeated:
            return Member(
                made, field.name, field.number, Flag.REPEATED | Flag.MAPPED * _is_map(field)
            )
        oneof = field.containing_oneof
        group = oneof.index if oneof and len(oneof.fields) > 1 else -1
        if not _has_default(field):
            return Member(made, field.name, field.number, 0, group)
        text = _on_the_wire(made.wire, field.default_value)
        return Member(made, field.name, field.number, Flag.DEFAULTED, group, text)


def _number(each: Any) -> int:
    return int(each.number)


def _logic(descriptor: Any) -> Logic:
    logic, types = _WELL_KNOWN.get(descriptor.full_name, (Logic.AS_IS, []))
    found = [(f.number, f.type) for f in descriptor.fields if not f.is_repeated] if types else []
    if descriptor.full_name in _WRAPPERS:
        return Logic.WRAPPER
    return logic if found == list(enumerate(types, 1)) else Logic.AS_IS


def _enum(descriptor: Any) -> Type:
    names = {each.number: each.name for each in reversed(descriptor.values)}
    symbols = [Member(None, number=n, text=names[n].encode()) for n in sorted(names)]
    null = descriptor.full_name == "google.protobuf.NullValue"
    meaning = Meaning(Logic.NULL_VALUE if null else Logic.AS_IS)
    return Type(Wire.ENUM, meaning, members=symbols)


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


def _on_the_wire(wire: Wire, value: Any) -> bytes:
    if wire in _PACKING:
        return struct.pack(_PACKING[wire], value)
    if wire in (Wire.STRING, Wire.BYTES):
        raw: bytes = value.encode() if isinstance(value, str) else value
        return varints.spelt(len(raw)) + raw
    zigzag = wire in (Wire.ZIGZAG32, Wire.ZIGZAG64)
    return varints.spelt((value << 1 ^ value >> 63 if zigzag else value) % (1 << 64))


def _message_value(descriptor: Any, message: Any) -> object:
    logic, fields = _logic(descriptor), dict(_fields(descriptor, message))
    if logic == Logic.AS_IS:
        return fields
    parts: list[Any] = list(fields.values())
    if logic == Logic.TIMESTAMP:
        return logical.timestamp(parts[0], parts[1], True)
    if logic == Logic.DURATION:
        return Decimal(f"{parts[0] * 10**9 + parts[1]}e-9")
    if logic == Logic.DATE:
        return "{:04}-{:02}-{:02}".format(*parts)
    if logic == Logic.SELF_SCALED:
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
        return logical.meant(Meaning(Logic.ADDRESS), value)
    return logical.widened(value) if field.type == Field.TYPE_FLOAT else value
