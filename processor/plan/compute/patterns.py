"""The steps that pyarrow takes: patterns, sets and letter case. RE2 runs in linear time.

pyarrow costs 60 MB and a fifth of a second, so only a plan with such an operation imports this.
"""

import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from processor.formats.column import Column, Kind
from processor.plan.compute.operation import in_c
from processor.plan.compute.texts import CHECK_UTF8
from processor.sketches.batch import Batch

Change = Callable[[Column], Column]

# An escape, a class, or else a group that captures.
_GROUP = re.compile(
    r"\\Q.*?(?:\\E|$)|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]])*\]|(\((?:\?P?<\w+>|(?!\?)))", re.DOTALL
)

pa.set_memory_pool(pa.system_memory_pool())  # its own reserves a gigabyte of addresses


def regexp_like(pattern: str) -> Change:
    return _checked(lambda texts: pc.match_substring_regex(texts, pattern))


def regexp_extract(pattern: str) -> Change:
    """The first group, or the whole match if there is none. pyarrow wants that group named."""
    regexp_like(pattern)
    openings = iter(["(?P<found>"])
    named = _GROUP.sub(lambda each: next(openings, "(?:") if each[1] else each[0], pattern)
    named = f"(?P<found>{pattern})" if next(openings, None) else named
    return _checked(lambda texts: pc.struct_field(pc.extract_regex(texts, named), 0))


def among(wanted: Collection[bytes]) -> Change:
    """Of a column that holds text, nulls and faults."""
    known = pa.array(list(wanted), pa.large_binary())
    return lambda column: _on_texts(lambda t: pc.is_in(t, known), column, pa.large_binary())


def lower(column: Column) -> Column:
    found = in_c("lower", column)
    if not found.has(Kind.UNSURE):
        return found
    rest = np.flatnonzero(found.kinds == Kind.UNSURE)  # not ASCII
    return found.patched(rest, _on_texts(pc.utf8_lower, CHECK_UTF8(column.take(rest))))


def _checked(kernel: Callable[[Any], Any]) -> Change:
    try:
        kernel(pa.array([""], pa.large_string()))
    except pa.ArrowInvalid as error:
        raise ValueError(str(error)) from None
    return lambda column: _on_texts(kernel, CHECK_UTF8(column))


def _on_texts(kernel: Callable[[Any], Any], column: Column, kind: Any = None) -> Column:
    """A kernel fails the whole array at one bad cell, so it sees only the texts."""
    if column.size and not column.only(Kind.TEXT):
        rows = np.flatnonzero(column.kinds == Kind.TEXT)
        return column.patched(rows, _on_texts(kernel, column.take(rows), kind))
    if not column.size:
        return column
    borders = np.zeros(column.size + 1, np.int64)
    np.cumsum(column.ends - column.starts, out=borders[1:])
    data = Batch(memoryview(column.data), column.starts, column.ends, column.starts).item_bytes()
    buffers = [None, pa.py_buffer(borders), pa.py_buffer(data)]
    return _column(kernel(pa.Array.from_buffers(kind or pa.large_string(), column.size, buffers)))


def _column(array: Any) -> Column:
    size, buffers = len(array), array.buffers()
    if array.type == pa.bool_():
        return Column.of_numbers(_bits(buffers[1], size), Kind.BOOLEAN)
    borders = np.frombuffer(buffers[1], np.int64, size + 1)
    valid = _bits(buffers[0], size) if array.null_count else np.ones(size, np.uint8)
    return Column(valid + np.uint8(Kind.NULL), borders[:-1], borders[1:], bytes(buffers[2] or b""))


def _bits(buffer: Any, size: int) -> Any:
    return np.unpackbits(np.frombuffer(buffer, np.uint8), count=size, bitorder="little")
