"""Protobuf's numbers of variable length, which also stand before messages and in frames."""

from contextlib import suppress


def read(raw: bytes, at: int = 0) -> tuple[int, int]:
    """The number and where it ends. Raises ValueError."""
    number = 0
    for place, byte in enumerate(raw[at : at + 10]):
        number |= (byte & 127) << 7 * place
        if byte < 128:
            return number, at + place + 1
    raise ValueError("a number is cut short")


def encoded(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + encoded(number >> 7)


def delimited(raw: bytes) -> list[bytes]:
    """One message or more, each after its length. Raises ValueError."""
    parts: list[bytes] = []
    at = 0
    while at < len(raw) or not parts:
        length, start = read(raw, at)
        if (at := start + length) > len(raw):
            raise ValueError(f"a length of {length:,} bytes runs past the end")
        parts.append(raw[start:at])
    return parts


def field_numbers(raw: bytes) -> list[int] | None:
    """None unless it is a row of fields, whatever they mean."""
    numbers, at = [], 0
    with suppress(ValueError, KeyError):
        while at < len(raw):
            tag, at = read(raw, at)
            if not 8 <= tag < 1 << 32:
                return None
            numbers.append(tag >> 3)
            if tag & 7 in (0, 2):
                number, at = read(raw, at)
                at += number if tag & 7 else 0
            else:
                at += {1: 8, 5: 4}[tag & 7]
        return numbers if at == len(raw) else None
    return None


def is_message(raw: bytes) -> bool:
    return field_numbers(raw) is not None
