"""Arrow's arrays as numpy sees them."""

from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from processor.formats.column import Column, Kind, Mask
from processor.formats.records import Ints, Spans

Array: TypeAlias = Any
DataType: TypeAlias = Any

TEXTS = (pa.string(), pa.binary(), pa.large_string(), pa.large_binary())
_SHORT_BYTES = 100  # up to here, a dictionary's longest text may stand for all
_VALUE_BYTES = 8  # what any value is taken to cost, beside its text


def is_list(kind: DataType) -> bool:
    """A map is one too, of its keys and values."""
    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType | pa.MapType)


def is_plain(kind: DataType) -> bool:
    """Whether `column_of` takes it: its values need no spelling."""
    if pa.types.is_dictionary(kind):
        return kind.value_type in TEXTS
    return kind in TEXTS or (pa.types.is_integer(kind) and kind != pa.uint64())


def raw(array: Array, dtype: Any, more: int = 0) -> NDArray[Any]:
    """Its values or offsets as they lie in memory. Those of a null are arbitrary."""
    if not len(array):
        return np.zeros(more, dtype)
    skipped = array.offset * np.dtype(dtype).itemsize
    return np.frombuffer(array.buffers()[1], dtype, len(array) + more, skipped)


def present(array: Array) -> Mask:
    if not array.null_count or pa.types.is_null(array.type):
        return np.full(len(array), not array.null_count)
    bits = np.frombuffer(array.buffers()[0], np.uint8)
    end = array.offset + len(array)
    return np.unpackbits(bits, count=end, bitorder="little")[array.offset :].view(bool)


def offsets(array: Array) -> Ints:
    """Of texts, or of lists into `array.values`."""
    if isinstance(array.type, pa.FixedSizeListType):
        size: int = array.type.list_size
        return (np.arange(len(array) + 1) + int(array.offset)) * size
    large = array.type in TEXTS[2:] or isinstance(array.type, pa.LargeListType)
    return raw(array, np.int64 if large else np.int32, 1).astype(np.int64)


def integers(array: Array) -> Ints:
    sign = "u" if pa.types.is_unsigned_integer(array.type) else "i"
    numbers = raw(array, f"{sign}{array.type.byte_width}").astype(np.int64)
    return numbers * present(array) if array.null_count else numbers


def spans_of(array: Array) -> Spans:
    """Of texts. A dictionary's are not copied for each row."""
    if not pa.types.is_dictionary(array.type):
        borders, data = offsets(array), array.buffers()[2]
        text = data[borders[0] : borders[-1]].to_pybytes() if data else b""
        borders -= borders[0]
        return Spans(text, borders[:-1], borders[1:])
    (text, starts, ends), which = spans_of(array.dictionary), integers(array.indices)
    if not len(starts):
        return Spans(b"", which, which)
    return Spans(text, starts.take(which), ends.take(which))


def column_of(array: Array) -> Column:
    if pa.types.is_integer(array.type):
        column = Column.of_numbers(integers(array))
    else:
        text, starts, ends = spans_of(array)
        column = Column(np.full(len(array), Kind.TEXT, np.uint8), starts, ends, text)
    return blanked(column, array, Kind.NULL)


def blanked(column: Column, array: Array, kind: int) -> Column:
    """With cells of this kind where the array has nulls."""
    if not array.null_count:
        return column
    there = present(array)
    kinds = np.where(there, column.kinds, np.uint8(kind))
    return Column(kinds, column.starts * there, column.ends * there, column.data)


def weights(array: Array) -> Ints:
    """About how many bytes each value takes once it is spelt out."""
    kind = array.type
    own: Ints = np.full(len(array), _VALUE_BYTES)
    if isinstance(kind, pa.BaseExtensionType):
        return weights(array.storage)
    if pa.types.is_struct(kind):
        return sum((weights(array.field(at)) for at in range(kind.num_fields)), own)
    if is_list(kind):
        own += np.diff(np.concatenate([[0], weights(array.values).cumsum()])[offsets(array)])
    if pa.types.is_dictionary(kind) and len(array.dictionary):
        each = weights(array.dictionary)
        own += each[integers(array.indices)] if each.max() > _SHORT_BYTES else each.max()
    if pa.types.is_fixed_size_binary(kind):
        own += kind.byte_width
    return own + np.diff(offsets(array)) if kind in TEXTS else own
