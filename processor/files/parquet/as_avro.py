"""Whole Arrow arrays rewritten as Avro.

Lists, maps, times and decimals then take the same C as a topic's records, and mean the same.
"""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from processor.files.parquet.arrays import Array, integers, is_list, offsets, present, raw
from processor.formats.records import Ints

_BYTES = pa.large_binary()
_UNITS = {"s": "millis", "ms": "millis", "us": "micros", "ns": "nanos"}


def as_avro(array: Array, name: str = "r") -> tuple[Any, Array]:
    """A schema, and each value's bytes. `name` is a name that no other type has."""
    if isinstance(array.type, pa.BaseExtensionType):
        if array.type.extension_name != "arrow.uuid":
            return as_avro(array.storage, name)
        schema: Any = {"type": "fixed", "name": name, "size": 16, "logicalType": "uuid"}
        parts = [array.storage.cast(_BYTES)]
    elif pa.types.is_dictionary(array.type):
        return as_avro(array.dictionary_decode(), name)
    elif pa.types.is_null(array.type):
        return "null", pa.repeat(_constant(b""), len(array))
    elif pa.types.is_struct(array.type):
        inner = [as_avro(array.field(at), f"{name}_{at}") for at in range(array.type.num_fields)]
        fields = [{"name": f.name, "type": t} for f, (t, _) in zip(array.type, inner, strict=True)]
        schema, parts = {"type": "record", "name": name, "fields": fields}, [v for _, v in inner]
    elif is_list(array.type):
        schema, parts = _elements(array, name)
    else:
        schema, parts = _scalars(array, name)
    values = _joined(_constant(b"\2"), *parts)  # the union's second branch
    if array.null_count:
        values = pc.if_else(pa.array(present(array)), values, _constant(b"\0"))
    return ["null", schema], values


def _elements(array: Array, name: str) -> tuple[Any, list[Array]]:
    borders = offsets(array)
    inside = array.values[borders[0] : borders[-1]]
    if pa.types.is_map(array.type):
        keys, (kind, values) = inside.field(0), as_avro(inside.field(1), f"{name}_0")
        schema = {"type": "map", "values": kind}
        values = _joined(*_texts(keys.cast(pa.large_string())), values)
    else:
        kind, values = as_avro(inside, f"{name}_0")
        # A bare null would be an element of no bytes, and such arrays are refused.
        if kind == "null":
            kind, values = ["null", "long"], pa.repeat(_constant(b"\0"), len(inside))
        schema = {"type": "array", "items": kind}
    counts, lists = np.diff(borders), pa.LargeListArray.from_arrays(borders - borders[0], values)
    end = pc.if_else(pa.array(counts > 0), _constant(b"\0"), _constant(b""))
    return schema, [_longs(counts), pc.binary_join(lists, _constant(b"")), end]


def _scalars(array: Array, name: str) -> tuple[Any, list[Array]]:
    kind = array.type
    if pa.types.is_boolean(kind):
        return "boolean", [_fixed(raw(array.cast(pa.uint8()), np.uint8))]
    if kind == pa.float64():
        return "double", [_fixed(raw(array, np.float64).astype("<f8"))]
    if pa.types.is_floating(kind):
        return "float", [_fixed(raw(array, f"f{kind.byte_width}").astype("<f4"))]
    if kind == pa.uint64():
        return _scalars(array.cast(pa.decimal128(20)), name)
    if pa.types.is_decimal(kind):
        size = kind.byte_width
        digits = raw(array, f"V{size}").view(np.uint8).reshape(-1, size)
        schema = {"type": "fixed", "name": name, "size": size, "logicalType": "decimal"}
        return schema | {"scale": kind.scale}, [
            _fixed(digits[:, ::-1] if np.little_endian else digits)
        ]
    if pa.types.is_date(kind):
        return {"type": "int", "logicalType": "date"}, [_longs(integers(array.cast(pa.date32())))]
    if pa.types.is_timestamp(kind) or pa.types.is_time(kind):
        what = "time" if pa.types.is_time(kind) else "timestamp" if kind.tz else "local-timestamp"
        numbers = integers(array) * (1000 if kind.unit == "s" else 1)
        return {"type": "long", "logicalType": f"{what}-{_UNITS[kind.unit]}"}, [_longs(numbers)]
    if pa.types.is_integer(kind) or pa.types.is_duration(kind):
        return "long", [_longs(integers(array))]
    return "bytes", _texts(array)


def _texts(array: Array) -> list[Array]:
    texts = array.cast(_BYTES)
    return [_longs(np.diff(offsets(texts))), texts]


def _longs(numbers: Ints) -> Array:
    """All are as wide as the widest: a number may have zeros in its highest places."""
    zigzag = ((numbers << 1) ^ (numbers >> 63)).view(np.uint64)
    width = max(1, -(-int(zigzag.max(initial=0)).bit_length() // 7))
    spelt = np.empty((len(numbers), width), np.uint8)
    for place in range(width):
        spelt[:, place] = (zigzag >> np.uint64(7 * place)).astype(np.uint8) | 0x80
    spelt[:, -1] &= 0x7F
    return _fixed(spelt)


def _fixed(rows: NDArray[Any]) -> Array:
    borders = np.arange(len(rows) + 1, dtype=np.int64) * rows[:1].nbytes
    buffers = [None, pa.py_buffer(borders), pa.py_buffer(rows.tobytes())]
    return pa.Array.from_buffers(_BYTES, len(rows), buffers)


def _joined(*parts: Array) -> Array:
    return pc.binary_join_element_wise(*parts, _constant(b""))


def _constant(text: bytes) -> Any:
    return pa.scalar(text, _BYTES)
