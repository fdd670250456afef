"""A record's log lines as events, and which format some lines are in."""

import codecs
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from processor.formats.libraries import is_json
from processor.formats.limits import check_size
from processor.formats.logs import combined, logfmt, syslog
from processor.formats.rejection import RejectedError

# Each raises ValueError with the cause. A line that fits several is taken for the first.
_PARSERS = {"combined": combined.parse, "syslog": syslog.parse, "logfmt": logfmt.parse}
_TITLES = {"combined": "an access-log line", "syslog": "a syslog line", "logfmt": "a logfmt line"}
_BLANKS, _MOST_TRIED = b" \t\r\0", 1 << 16
_LEVEL = re.compile(rb"(?i)trace|debug|info|notice|warn(ing)?|error|fatal|critical|stdout|stderr")
_KEY = re.compile(r"[\w@][\w@./#-]*")


def parse_log(chosen: str, raw: bytes, timestamp: int) -> list[object]:
    """An event for each line. The timestamp, or -1, gives a year to times that have none."""
    check_size(raw, 10, lambda raw: sum(map(raw.count, b" \t")) + 10 * raw.count(b"\n"))
    events: list[dict[str, object]] = []
    continued: dict[int, list[object]] = {}
    lines = raw.removeprefix(codecs.BOM_UTF8).split(b"\n")
    for number, line in enumerate(lines, 1):
        try:
            if text := line.lstrip(b" \t\r").rstrip(_BLANKS):
                events.append(_PARSERS[chosen](text, timestamp))
        except ValueError as error:
            if chosen != "syslog" or not events:
                place = f"line {number} of the record is " * any(lines[1:])
                raise _malformed(chosen, f"{place}not {_TITLES[chosen]}: {error}", text) from None
            continued.setdefault(len(events) - 1, []).append(line.rstrip(_BLANKS))
    if not events:
        raise _malformed(chosen, f"not {_TITLES[chosen]}: it is empty", b"")
    for index, more in continued.items():  # a message may have several lines
        events[index]["message"] = b"\n".join([events[index]["message"], *more])  # type: ignore[list-item]
    return [{name: _as_text(value) for name, value in each.items()} for each in events]


def format_of(raw: bytes) -> str | None:
    """By its first line. This is stricter than reading, since much text would pass for a log."""
    line = raw[:_MOST_TRIED].removeprefix(codecs.BOM_UTF8).strip().partition(b"\n")[0]
    for name, parse in () if is_json(line) else _PARSERS.items():
        with suppress(ValueError):
            if _is_typical(name, parse(line.rstrip(_BLANKS), -1)):
                return name
    return None


def usual_format(lines: Sequence[bytes]) -> str | None:
    """The one that at least half of them are in."""
    found = Counter(filter(None, map(format_of, lines))).most_common(1)
    return found[0][0] if found and 2 * found[0][1] >= len(lines) else None


def hint(raw: bytes) -> str:
    """The flag that would read it, if it is a log line."""
    found = format_of(raw)
    return f"it looks like {_TITLES[found]}: use --format {found}" if found else ""


def _is_typical(name: str, event: dict[str, object]) -> bool:
    if name == "syslog":
        host = event["host"]
        tagged = event["app"] and isinstance(host, bytes) and not _LEVEL.fullmatch(host)
        return bool(event["severity"] or tagged)
    if name == "logfmt":
        pairs = sum(bool(_KEY.fullmatch(key)) for key, value in event.items() if value is not True)
        return pairs >= 2 and 2 * pairs > len(event)
    return True


def _malformed(chosen: str, detail: str, line: bytes) -> RejectedError:
    other = "it looks like JSON: leave out --format" if line.startswith(b'{"') else hint(line)
    return RejectedError(f"malformed_{chosen}", f"{detail}; {other}" if other else detail)


def _as_text(value: object) -> object:
    with suppress(UnicodeDecodeError):
        return value.decode() if isinstance(value, bytes) else value
    return value
