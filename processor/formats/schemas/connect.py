"""JSON that has a schema: in Kafka Connect's envelope, or in a registry."""

import base64
import json
import re
from contextlib import suppress
from typing import Any

from processor.formats._scan import Encoding, Logical, Physical
from processor.formats.libraries import parse_json
from processor.formats.rejection import RejectedError
from processor.formats.schemas.compiled import Child, Schema, Type
from processor.formats.schemas.logical import LogicalType, connect_type, logical_value

_OPENING = re.compile(rb'[ \t\r\n]*\{[ \t\r\n]*"schema"[ \t\r\n]*:[ \t\r\n]*')
_BETWEEN = re.compile(rb'[ \t\r\n]*,[ \t\r\n]*"payload"[ \t\r\n]*:')
_PHYSICAL = {"struct": Physical.RECORD, "array": Physical.ARRAY, "map": Physical.MAP}


class JsonSchema(Schema):
    """The producer has checked the record against it, so it is not needed to read it."""

    encoding = Encoding.FRAMED_JSON
    root = Type(Physical.NOTHING)

    def parse(self, body: bytes) -> list[object]:
        return parse_json(body)


class Envelope(dict[str, object]):
    """Paths begin at its payload. C knows it by its being a subclass."""

    schema: "ConnectSchema"


class ConnectSchema(Schema):
    """Only the way to each logical type is kept."""

    encoding = Encoding.CONNECT

    def __init__(self, given: object) -> None:
        self.root = _type(given) or Type(Physical.NOTHING)
        self.defaults = {
            str(column.get("field")): _applied(_type(column), column["default"])
            for row in _fields(given)
            for column in _fields(row)
            if row.get("field") == "before" and "default" in column
        }

    def parse(self, body: bytes) -> list[object]:
        return list(map(opened, parse_json(body)))


def opened(value: object) -> object:
    """An envelope with its logical types applied, and any other value as it is."""
    if not isinstance(value, dict) or value.keys() != {"schema", "payload"}:
        return value
    if not isinstance(value["schema"], dict | None):
        return value
    schema = ConnectSchema(value["schema"])
    envelope = Envelope(value, payload=_applied(schema.root, value["payload"]))
    envelope.schema = schema
    return envelope


def opening(raw: bytes) -> tuple[bytes, ConnectSchema] | None:
    """Of an envelope that is valid JSON: all that comes before its payload, and what that says."""
    with suppress(ValueError, RejectedError):
        if start := _OPENING.match(raw):
            _, end = json.JSONDecoder().raw_decode(raw.decode("latin-1"), start.end())
            if between := _BETWEEN.match(raw, end):
                prefix = raw[: between.end()]
                envelope = opened(parse_json(prefix + b"null}")[0])
                return (prefix, envelope.schema) if isinstance(envelope, Envelope) else None
    return None


def _fields(given: object) -> list[dict[str, Any]]:
    fields = given.get("fields") if isinstance(given, dict) else None
    return [each for each in fields if isinstance(each, dict)] if isinstance(fields, list) else []


def _type(given: object) -> Type | None:
    if not isinstance(given, dict):
        return None
    if (logical_type := connect_type(given.get("name"), given.get("parameters"))).kind:
        return Type(Physical.NOTHING, logical_type)
    physical = _PHYSICAL.get(str(given.get("type")), Physical.NOTHING)
    inner: dict[str, object] = {str(field.get("field")): field for field in _fields(given)}
    if physical != Physical.RECORD:
        inner = {"": given.get("items" if physical == Physical.ARRAY else "values")}
    typed = [Child(made, name) for name, each in inner.items() if (made := _type(each))]
    return Type(physical, children=typed) if typed and physical != Physical.NOTHING else None


def _applied(made: Type | None, value: Any) -> object:
    """What does not fit its type stays as it is."""
    if made is None:
        return value
    if made.logical.kind:
        return _logical_value(made.logical, value)
    if made.physical == Physical.RECORD and isinstance(value, dict):
        return value | {
            each.name: _applied(each.type, value[each.name])
            for each in made.children
            if each.name in value
        }
    if made.physical == Physical.MAP and isinstance(value, dict):
        return {key: _applied(made.children[0].type, inner) for key, inner in value.items()}
    if made.physical == Physical.ARRAY and isinstance(value, list):
        return [_applied(made.children[0].type, inner) for inner in value]
    return value


def _logical_value(logical: LogicalType, value: Any) -> object:
    if logical.kind not in (Logical.FIXED_DECIMAL, Logical.VARIABLE_DECIMAL, Logical.BITS):
        fits = type(value) is int and abs(value) <= 1 << 63
        return logical_value(logical, value) if fits else value
    digits = value
    if logical.kind == Logical.VARIABLE_DECIMAL:
        if not isinstance(value, dict) or type(value.get("scale")) is not int:
            return value
        digits, logical = value.get("value"), LogicalType(Logical.FIXED_DECIMAL, value["scale"])
    with suppress(TypeError, ValueError):  # with decimal.format=NUMERIC it is a number already
        return logical_value(logical, base64.b64decode(digits, validate=True))
    return value
