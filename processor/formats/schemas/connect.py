"""JSON that has a schema: in Kafka Connect's envelope, or in a registry."""

import base64
import re
import secrets
from collections import deque
from contextlib import suppress
from itertools import islice
from typing import Any

from processor.formats._scan import Encoding, Logical, Physical
from processor.formats.libraries import parse_json
from processor.formats.rejection import RejectedError
from processor.formats.schemas.compiled import Child, Schema, Type
from processor.formats.schemas.logical import LogicalType, connect_type, logical_value

_FIRST_KEY = re.compile(rb'(?:\xef\xbb\xbf)?\s{0,99}\{\s{0,99}"(schema|payload)"\s{0,99}:')
_PAYLOAD_KEY, _SCHEMA_KEY = re.compile(rb'"payload"\s*:'), re.compile(rb',\s*"schema"\s*:')
_MOST_SCHEMA_BYTES, _MOST_SPACE, _TRIES = 1 << 19, 99, 4
_MARK = secrets.randbits(128)  # stands for the payload, since a record may have two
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


def around_payload(raw: bytes) -> tuple[bytes, bytes, ConnectSchema] | None:
    """Of what may be an envelope: all before its payload, all after it, and the schema there."""
    if not (first := _FIRST_KEY.match(raw)):
        return None
    # A key inside the schema or the payload may look the same, so a few are tried.
    if first[1] == b"schema":
        keys = islice(_PAYLOAD_KEY.finditer(raw, 0, _MOST_SCHEMA_BYTES), _TRIES)
        closing = raw[raw.rfind(b"}", -_MOST_SPACE) :]
        guesses = [(raw[: key.end()], closing) for key in keys]
    else:
        last = deque(_SCHEMA_KEY.finditer(raw, max(0, len(raw) - _MOST_SCHEMA_BYTES)), _TRIES)
        guesses = [(first[0], raw[key.start() :]) for key in reversed(last)]
    for before, after in guesses:
        with suppress(RejectedError):
            value, *others = parse_json(b"%s%d%s" % (before, _MARK, after))
            marked = not others and isinstance(value, dict) and value.get("payload") == _MARK
            if marked and isinstance(envelope := opened(value), Envelope):
                return before, after, envelope.schema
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
