"""The access log of Apache and nginx: the combined format, and the common one that it extends."""

import re

from processor.formats.logs.escapes import QUOTED, unescaped
from processor.formats.logs.times import access_time

# A user's name may have spaces. That is believed only after the usual "-", since otherwise a line
# with anything before its client would be read with all its fields shifted.
_START = re.compile(
    rb"""(?P<client>[^\0-\ "]++)
    \ (?: [^\0-\ ]++\ (?P<user>[^\0-\ ]++) | -\ (?P<spaced>(?:[^"\\]|\\.){1,1000}?) )
    \ \[(?P<time>\d[^]["]*+)\]\ (?=")""",
    re.VERBOSE,
)
_REQUEST = re.compile(rb'"(%s)"' % QUOTED)
_RESPONSE = re.compile(rb" (\d{3}|-) (\d{1,18}|-)(?= |\Z)")
_HEADERS = re.compile(rb' "(%s)" "(%s)"(?= |\Z)' % (QUOTED, QUOTED))
_METHOD = re.compile(rb"([A-Za-z_-]++) (.+)")


def parse(line: bytes, _timestamp: int) -> dict[str, object]:
    if not (start := _START.match(line)):
        raise ValueError('it does not begin as CLIENT - USER [TIME] "REQUEST"')
    if not (request := _REQUEST.match(line, start.end())):
        raise ValueError("the request has no closing quote")
    if not (response := _RESPONSE.match(line, request.end())):
        raise ValueError("the request is not followed by a status and a number of bytes")
    headers = _HEADERS.match(line, response.end())
    if not headers and line.startswith(b' "', response.end()):
        raise ValueError("the bytes are not followed by a referer and an agent, each in quotes")
    user, (status, size) = start["user"] or start["spaced"], response.groups()
    method, path, protocol = _parts(request[1])
    return {
        "client": start["client"],
        "user": None if user == b'""' else _given(user),  # Apache's empty name
        "time": access_time(start["time"]),
        "method": method,
        "path": path,
        "protocol": protocol,
        "status": None if status == b"-" else int(status),
        "bytes": 0 if size == b"-" else int(size),
        "referer": _given(headers[1]) if headers else None,
        "agent": _given(headers[2]) if headers else None,
    }


def _parts(request: bytes) -> tuple[bytes | None, bytes | None, bytes | None]:
    """A server logs whatever it was sent, which need not be HTTP."""
    if not (found := _METHOD.fullmatch(request)):
        return None, None, None
    path, space, protocol = found[2].rpartition(b" ")
    if space and protocol.startswith(b"HTTP/"):
        return found[1], unescaped(path), protocol
    return found[1], unescaped(found[2]), None


def _given(text: bytes) -> bytes | None:
    return None if text == b"-" else unescaped(text)
