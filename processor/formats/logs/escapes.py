"""The backslash escapes of nginx, Apache, Go and JSON, which do not contradict each other."""

import re
from contextlib import suppress

# What lies between two quotes.
QUOTED = rb'[^"\\]*+(?:\\.[^"\\]*+)*+'

_ESCAPE = re.compile(
    rb"""\\(?: ["\\/abfnrtv] | x\h\h | u[dD][89abAB]\h\h\\u[dD][c-fC-F]\h\h | u\h{4} | U\h{8} )
    """.replace(rb"\h", rb"[0-9a-fA-F]"),
    re.VERBOSE,
)
_LETTERS = dict(zip(b'"\\/abfnrtv', b'"\\/\a\b\f\n\r\t\v', strict=True))


def unescaped(raw: bytes) -> bytes:
    """If its escapes do not stand for UTF-8, it stays as it was logged."""
    with suppress(ValueError, OverflowError):
        return _ESCAPE.sub(_meaning, raw).decode().encode()
    return raw


def _meaning(match: re.Match[bytes]) -> bytes:
    letter, digits = match[0][1], match[0][2:].replace(b"\\u", b"").decode()
    if not digits:
        return bytes([_LETTERS[letter]])
    code = bytes.fromhex(digits)
    if letter == ord("x"):
        return code
    return code.decode("utf-16-be" if letter == ord("u") else "utf-32-be").encode()
