"""What expressions do with text. A number is taken as its spelling."""

from processor.formats.rejection import quoted
from processor.plan.compute._native import MOST_GROWTH, MOST_TRIMMED
from processor.plan.compute.arithmetic import spelt, whole, wrong_kind
from processor.plan.compute.operation import Operation

# Unicode's spaces. Tabs and line ends are not among them, as in SQL.
_SPACES = " \xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))


def utf8(value: object) -> str:
    try:
        return spelt(value).decode()
    except UnicodeDecodeError:
        raise wrong_kind(f"{quoted(value)} is not UTF-8 text") from None


def _substr(value: object, start: object, length: object = 1 << 62) -> str:
    text, at = utf8(value), whole(start)
    first = len(text) + at if at < 0 else at - 1
    low, high = sorted([first, first + whole(length)])
    return text[max(low, 0) : max(high, 0)]


def _right(value: object, count: object) -> str:
    return utf8(value)[-whole(count) :] if whole(count) else utf8(value)[:0]


def _split_part(value: object, separator: object, number: object) -> bytes | str:
    mark, at = spelt(separator), whole(number)
    parts = spelt(value).split(mark) if mark else utf8(value)
    return parts[at - (at > 0)] if 0 < abs(at) <= len(parts) else b""


def _replace(*values: object) -> bytes:
    text, old, new = map(spelt, values)
    size = len(text) + text.count(old) * (len(new) - len(old))
    if old and size > MOST_GROWTH * (len(text) + len(new)):
        raise wrong_kind(f"replace would make the text over {MOST_GROWTH} times as long")
    return text.replace(old, new) if old else text


def _hex(value: object) -> str:
    if isinstance(value, str | bytes):
        return spelt(value).hex().upper()
    number = whole(value)
    return f"{number + (1 << 64) if -(1 << 63) <= number < 0 else number:X}"


def trim(start: bool, end: bool) -> Operation:
    def trimmed(value: object, characters: object = _SPACES) -> str:
        text, unwanted = utf8(value), utf8(characters)
        if len(spelt(characters)) > MOST_TRIMMED:
            raise wrong_kind(f"trim takes at most {MOST_TRIMMED} bytes of characters")
        return text.lstrip(unwanted * start).rstrip(unwanted * end)

    return Operation("trim", trimmed, start, end, _SPACES.encode())


def contains(at_start: bool, at_end: bool) -> Operation:
    def holds(*values: object) -> bool:
        text, part = map(utf8, values)
        if at_start and at_end:
            return text == part
        return (
            text.startswith(part) if at_start else text.endswith(part) if at_end else part in text
        )

    return Operation("contains", holds, at_start, at_end)


SPELL = Operation("spell", spelt)
CHECK_UTF8 = Operation("check_utf8", utf8)
CONCAT = Operation("concat", lambda *values: b"".join(map(spelt, values)))
LENGTH = Operation("length", lambda value: len(utf8(value)))
OCTET_LENGTH = Operation("length", lambda value: len(spelt(value)), True)
SUBSTR = Operation("substr", _substr)
LEFT = Operation("left", lambda value, count: utf8(value)[: whole(count)])
RIGHT = Operation("left", _right, True)
SPLIT_PART = Operation("split_part", _split_part)
REPLACE = Operation("replace", _replace)
HEX = Operation("hex", _hex)
