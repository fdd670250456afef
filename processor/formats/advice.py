"""What a record that cannot be read looks like, and the flags that would read it."""

import re
from collections.abc import Callable
from contextlib import suppress

from processor.formats.logs import lines
from processor.formats.rejection import RejectedError
from processor.formats.schemas import varints
from processor.formats.schemas.framing import GLUE, is_glue

_FRAMED = "the record has Schema Registry framing: use --format registry --schema-registry URL"
_PROTOBUF = "the record looks like Protobuf: use --format protobuf --proto FILE"
_CONTROL = re.compile(rb"[\0-\x08\x0b\x0c\x0e-\x1a\x1c-\x1f]|\A\n")
_MOST_TRIED = 1 << 20  # bytes: telling Protobuf takes an object for each message


def unknown(raw: bytes) -> RejectedError:
    """For a record that begins neither as JSON nor as msgpack."""
    if _is_framed(raw):
        return RejectedError("framed", _FRAMED)
    if is_glue(raw):
        return RejectedError("unknown_format", GLUE)
    detail = "the record is not a JSON or msgpack object or list: for plain text use --format text"
    if as_log := lines.hint(raw):
        detail = f"the record is not JSON or msgpack; {as_log}"
    elif _is_binary(raw) or (raw[1:2] == b"\n" and _is_delimited(raw)):
        detail = _as_protobuf(raw) or (
            "the record is binary. If a header names its schema, use --format registry "
            "--schema-registry URL; to count it as it is, --format text"
        )
    return RejectedError("unknown_format", detail)


def advised(parse: Callable[[bytes], list[object]], raw: bytes) -> list[object]:
    """Other formats can begin as JSON or msgpack do."""
    try:
        return parse(raw)
    except RejectedError as error:
        hint = _FRAMED if _is_framed(raw) else GLUE if is_glue(raw) else lines.hint(raw)
        if not (hint := hint or _as_protobuf(raw)):
            raise
        raise RejectedError(error.reason, f"{error.detail}; {hint}") from None


def for_protobuf(raw: bytes, delimited: bool) -> str:
    """Of one that its .proto does not fit."""
    if _is_framed(raw):
        return f"{_FRAMED}, without --proto"
    if is_glue(raw):
        return GLUE
    if delimited == _is_delimited(raw) or (delimited and not varints.is_message(raw)):
        return ""
    if delimited:
        return "it seems to have no length before it: leave out --proto-delimited"
    return "it seems to begin with its length: add --proto-delimited"


def _is_framed(raw: bytes) -> bool:
    return len(raw) >= 5 and raw[0] in (0, 1)


def _as_protobuf(raw: bytes) -> str:
    if len(raw) > _MOST_TRIED:
        return ""
    if _is_delimited(raw):
        return f"{_PROTOBUF} --proto-delimited"
    return _PROTOBUF if raw and varints.is_message(raw) else ""


def _is_binary(raw: bytes) -> bool:
    try:
        raw.decode()
    except UnicodeDecodeError:
        return True
    return bool(_CONTROL.search(raw))


def _is_delimited(raw: bytes) -> bool:
    with suppress(ValueError):
        return all(map(varints.is_message, varints.delimited(raw)))
    return False
