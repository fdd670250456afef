"""Random schemas and records, from awkward values."""

import base64
import itertools
import struct as packing

from google.protobuf.descriptor import FieldDescriptor

from tests.formats.described import logical, named, record, struct

NAMES = ["a", "b", "c", "value", "other"]
LONGS = [0, 1, -1, 63, 64, 20808, -719162, -719163, 2932896, 2932897, 86_400_000, 86_400_001]
LONGS += [2**31 - 1, -(2**31), 1797847200123, 1797847200123456, 1797847200123456789]
LONGS += [2**63 - 1, -(2**63), 253402300799999, 253402300800000, -62135596800001]
TEXTS = ["", "a", "b", "é😀", "x" * 17, "12", '{"a": 1}', "1d2243b5-bba1-4a68-b931-21b410c2bc9e"]
TEXTS += [TEXTS[-1].upper()]
BYTES = [b"", b"\0", b"\x07\xcf", b"\xff\x85", b"\n\0\0\1", bytes(10) + b"\xff\xff\1\2\3\4"]
BYTES += [bytes(15) + b"\1", bytes(12) + b"\1\2\3\4", b"\x80" + bytes(15), b"192.168.100.1000"]
SCALES = [0, 1, 2, 4, -2, -41, 40, 41, 127]
UNITS = ("millis", "micros", "nanos")


def number(chance, bits=64, signed=True):
    value = (
        chance.choice(LONGS) if chance.random() < 0.6 else chance.getrandbits(chance.randint(1, 64))
    )
    half = signed << bits - 1
    return (value + half) % (1 << bits) - half


def real(chance):
    single = packing.unpack("f", chance.randbytes(4))[0]
    return chance.choice(
        [single, 2.0 ** chance.randint(-140, 120), round(chance.uniform(-99, 99), 2), 0.0]
    )


def some_bytes(chance):
    return chance.choice([*BYTES, chance.randbytes(16), chance.randbytes(chance.randrange(20))])


def long_digits(chance):
    digits = number(chance) * 10 ** chance.choice([20, 38, 41, 120, 127, 130])
    return digits.to_bytes(digits.bit_length() // 8 + 1, signed=True)


def damaged(chance, raw, kept=0):
    for _ in range(chance.choice([0, 0, 0, 1, 1, 2])):
        at = chance.randint(min(kept, len(raw)), len(raw))
        noise = chance.choice(
            [chance.randbytes(1), b"\0", b"\1", b"\x80", b"\xff" * 9, raw[kept:at]]
        )
        raw = raw[:at] + noise * chance.randrange(2) + raw[at + chance.choice([0, 1, 1, 1, 9999]) :]
    return raw


def avro_type(chance, numbers=None, depth=0):
    """A schema, and a function that draws its values as they are on the wire."""
    numbers = numbers or itertools.count()
    name, kind = f"N{next(numbers)}", chance.random()
    if depth == 0 or (kind < 0.15 and depth < 4):
        fields = {n: avro_type(chance, numbers, depth + 1) for n in chance.sample(NAMES, 4)}
        schema = record(name, **{n: kind for n, (kind, _) in fields.items()})
        return schema, lambda: {n: draw() for n, (_, draw) in fields.items()}
    if kind < 0.45 and depth < 4:
        inner, draw = avro_type(chance, numbers, depth + 1)
        some = lambda: range(chance.randrange(4))  # noqa: E731
        if kind < 0.25 and not isinstance(inner, list) and inner != "null":
            return ["null", inner], lambda: draw() if chance.random() < 0.7 else None
        if kind < 0.35:
            return {"type": "map", "values": inner}, lambda: {NAMES[n]: draw() for n in some()}
        return {"type": "array", "items": inner}, lambda: [draw() for _ in some()]
    whole, text = lambda: number(chance), lambda: chance.choice(TEXTS)
    times = [f"{time}-{unit}" for time in ("timestamp", "local-timestamp") for unit in UNITS]
    scaled = record(name, scale="int", value="bytes")
    return chance.choice(
        [
            ("null", lambda: None),
            ("boolean", lambda: chance.random() < 0.5),
            ("long", whole),
            (chance.choice(["float", "double"]), lambda: real(chance)),
            ("float", lambda: real(chance)),
            ("string", text),
            (logical("string", "uuid"), text),
            ("bytes", lambda: some_bytes(chance)),
            (
                {"type": "enum", "name": name, "symbols": ["X", "YY"]},
                lambda: chance.choice(["X", "YY"]),
            ),
            (logical("fixed", "uuid", name=name, size=16), lambda: chance.randbytes(16)),
            (logical("int", "date"), lambda: number(chance, 32)),
            (logical("long", chance.choice([*times, "time-micros"])), whole),
            ({"type": "long", "connect.name": "io.debezium.time.Time"}, whole),
            (
                logical("bytes", "decimal", precision=50, scale=chance.choice(SCALES)),
                lambda: chance.choice([some_bytes, long_digits])(chance),
            ),
            (
                scaled | {"connect.name": "io.debezium.data.VariableScaleDecimal"},
                lambda: {"scale": chance.randint(-2, 42), "value": some_bytes(chance)},
            ),
        ]
    )


def connect_type(chance, depth=0):
    """Kafka Connect's schema, and a function that draws its values, some of which do not fit."""
    kind = chance.random()
    if depth == 0 or (kind < 0.2 and depth < 3):
        fields = {name: connect_type(chance, depth + 1) for name in chance.sample(NAMES, 4)}
        schema = struct(**{name: kind for name, (kind, _) in fields.items()})
        return schema, lambda: {name: draw() for name, (_, draw) in fields.items()}
    if kind < 0.4 and depth < 3:
        inner, draw = connect_type(chance, depth + 1)
        if kind < 0.3:
            return {"type": "array", "items": inner}, lambda: [draw(), draw()]
        return {"type": "map", "values": inner}, lambda: {"a": draw(), "b": draw()}

    def digits():
        return base64.b64encode(some_bytes(chance)).decode()

    time = chance.choice(["Date", "Time", "Timestamp", "time.MicroTime", "time.NanoTimestamp"])
    schema, usual = chance.choice(
        [
            (named(time), lambda: number(chance)),
            (named("Decimal", scale=str(chance.randint(-1, 4))), digits),
            (
                named("data.VariableScaleDecimal"),
                lambda: {"scale": chance.randrange(4), "value": digits()},
            ),
            (named("data.Bits", length=str(chance.choice([4, 70, 2**31 - 1]))), digits),
            ({"type": "string"}, lambda: chance.choice(TEXTS)),
        ]
    )
    odd = [None, 1.5, True, "====", "AA=A", "B88", "1e10", [1], {"scale": 1}, 10**19]
    return schema, lambda: usual() if chance.random() < 0.9 else chance.choice(odd)


def fill(chance, message, depth=0):
    """Sets some of a Protobuf message's fields."""
    for field in message.DESCRIPTOR.fields:
        if not field.is_required and chance.random() < 0.3 + 0.15 * depth:
            continue
        inner, target = field.message_type, getattr(message, field.name)
        for _ in range(chance.randrange(4) if field.is_repeated else 1):
            if inner and inner.GetOptions().map_entry:
                key, value = _scalar(chance, inner.fields[0], True), inner.fields[1]
                if value.message_type:
                    fill(chance, target[key], depth + 1)
                else:
                    target[key] = _scalar(chance, value)
            elif inner:
                fill(chance, target.add() if field.is_repeated else target, depth + 1)
            elif field.is_repeated:
                target.append(_scalar(chance, field))
            else:
                setattr(message, field.name, _scalar(chance, field))
    return message


def _scalar(chance, field, key=False):
    kind = field.cpp_type
    if field.enum_type:
        known = [value.number for value in field.enum_type.values]
        return chance.choice(known + [9] * (not field.enum_type.is_closed))
    if field.type == FieldDescriptor.TYPE_BYTES:
        return some_bytes(chance)
    if kind == FieldDescriptor.CPPTYPE_STRING:
        return chance.choice(NAMES if key else TEXTS)
    if kind in (FieldDescriptor.CPPTYPE_FLOAT, FieldDescriptor.CPPTYPE_DOUBLE):
        return real(chance)
    if kind == FieldDescriptor.CPPTYPE_BOOL:
        return chance.random() < 0.5
    if key or (field.containing_type.file.package.startswith("google") and chance.random() < 0.9):
        return chance.randrange(3 if key else 99)
    narrow = kind in (FieldDescriptor.CPPTYPE_INT32, FieldDescriptor.CPPTYPE_UINT32)
    signed = kind in (FieldDescriptor.CPPTYPE_INT32, FieldDescriptor.CPPTYPE_INT64)
    return number(chance, 32 if narrow else 64, signed)
