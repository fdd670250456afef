"""The operations that pyarrow does: patterns, sets and letter case. RE2 runs in linear time.

pyarrow costs 60 MB and a fifth of a second, so only a plan with such an operation imports this.
"""

import itertools
import re
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from processor.formats.column import Column, Kind
from processor.plan.compute.operation import Change, in_c
from processor.plan.compute.texts import CHECK_UTF8
from processor.sketches.batch import Batch

# An escape, a class, or else a group that captures.
_GROUP = re.compile(
    r"\\Q.*?(?:\\E|$)|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]])*\]|(\((?:\?P?<\w+>|(?!\?)))", re.DOTALL
)
_ESCAPE = re.compile(r"\\(.?)", re.DOTALL)

pa.set_memory_pool(pa.system_memory_pool())  # its own reserves a gigabyte of addresses


def regexp_like(pattern: str, options: str = "") -> Change:
    pattern = _with_options(pattern, options, "cis")
    return _checked(lambda texts: pc.match_substring_regex(texts, pattern))


def regexp_extract(pattern: str, group: int | None = None) -> Change:
    """By default the first group, or the whole match if there is none."""
    regexp_like(pattern)
    named = _capturing(pattern, [min(1, _groups(pattern)) if group is None else group])
    return _checked(lambda texts: pc.struct_field(pc.extract_regex(texts, named), 0))


def regexp_replace(pattern: str, new: str, options: str = "") -> Change:
    regexp_like(pattern)
    escapes = _ESCAPE.findall(new)
    if not {*escapes} <= {*"0123456789\\"}:
        raise ValueError(r"in the new text, \1 to \9 are groups and \\ is a backslash")
    used = sorted({int(each) for each in escapes if each.isdigit()})
    kept = _capturing(pattern, used)
    new = _ESCAPE.sub(lambda e: rf"\{used.index(int(e[1])) + 1}" if e[1].isdigit() else e[0], new)
    if "g" not in options:
        # pyarrow's own limit on replacements matches again without the text around the match.
        kept, new = f"{kept}((?s:.*))", rf"{new}\{len(used) + 1}"
    if len(used) + ("g" not in options) > 9:
        raise ValueError("the new text names too many groups")
    kept = _with_options(kept, options, "gcis")
    return _checked(lambda texts: pc.replace_substring_regex(texts, kept, new))


def _with_options(pattern: str, options: str, known: str) -> str:
    if not {*options} <= {*known}:
        raise ValueError(f"of the options, only {', '.join(known)} are supported here")
    return "".join(f"(?{each})" for each in "is" if each in options) + pattern


def _groups(pattern: str) -> int:
    return sum(map(bool, _GROUP.findall(pattern)))


def _capturing(pattern: str, groups: list[int]) -> str:
    """In which only these groups capture, under names as pyarrow wants. 0 is the whole match."""
    if missing := [group for group in groups if not 0 <= group <= _groups(pattern)]:
        raise ValueError(f"the pattern has no group {missing[0]}")
    openings = (f"(?P<g{n}>" if n in groups else "(?:" for n in itertools.count())
    whole = next(openings)
    return (
        whole
        + _GROUP.sub(lambda each: next(openings) if each[1] else _plain(each[0]), pattern)
        + ")"
    )


def _plain(part: str) -> str:
    """A quotation that is left open would take in what is added after the pattern."""
    return part + r"\E" if part.startswith(r"\Q") and not part.endswith(r"\E") else part


def among(wanted: Collection[bytes]) -> Change:
    """Of a column that holds text, nulls and faults."""
    known = pa.array(list(wanted), pa.large_binary())
    return lambda column: _on_texts(lambda t: pc.is_in(t, known), column, pa.large_binary())


def _in_case(first: str, kernel: Callable[[Any], Any], column: Column) -> Column:
    found = in_c("letter_case", column, ord(first))
    if not found.has(Kind.UNSURE):
        return found
    rest = np.flatnonzero(found.kinds == Kind.UNSURE)  # not ASCII
    return found.patched(rest, _on_texts(kernel, CHECK_UTF8(column.take(rest))))


lower, upper = partial(_in_case, "A", pc.utf8_lower), partial(_in_case, "a", pc.utf8_upper)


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
    data = Batch(memoryview(column.data), column.starts, column.ends, column.starts).joined()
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
