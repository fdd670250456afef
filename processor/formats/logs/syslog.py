"""Syslog: RFC 5424, RFC 3164, and the lines of rsyslog's files, which have no priority."""

import re

from processor.formats import _scan
from processor.formats.logs.escapes import QUOTED
from processor.formats.logs.times import MONTHS, with_year

_SEVERITIES, _FACILITIES = _scan.SEVERITIES.split(), _scan.FACILITIES.split()

_PRIORITY = re.compile(rb"<(\d{1,3})>")
_ISO = rb"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d++)?(?:Z|[-+]\d\d:?\d\d)?"
_YEARLESS = rb"(?:%s) [ \d]?\d \d\d:\d\d:\d\d(?:\.\d++)?" % b"|".join(MONTHS)
_TIME = re.compile(rb"(?:(%s)|(%s)) ++" % (_ISO, _YEARLESS))
_HEADER = re.compile(rb"1 (%s|-)" % _ISO + rb" ([^\0- ]++)" * 4 + b" ")
_DATA = re.compile(rb'(-|(?:\[(?:[^]"]++|"%s")*+\])++)(?: ++|\Z)' % QUOTED)
# A word that ends in one colon is the tag: a program that logs locally names no host.
_HOST = re.compile(rb"([^\0- \[=]++)(?:(?<!:)|(?<=::))(?: ++|\Z)")
_TAG = re.compile(rb"([^\0- \[]+?)(?:\[([^\0- \]]*+)\])?:(?: ++|\Z)")


def parse(line: bytes, timestamp: int) -> dict[str, object]:
    event: dict[str, object] = dict.fromkeys(_scan.SYSLOG_FIELDS.split())
    if priority := _PRIORITY.match(line):
        facility, severity = divmod(int(priority[1]), 8)
        if facility >= len(_FACILITIES):
            raise ValueError(f"its priority is {int(priority[1])}, and the highest is 191")
        event["severity"], event["severity_code"] = _SEVERITIES[severity], severity
        event["facility"], line = _FACILITIES[facility], line[priority.end() :]
    return event | (_newer(line) if priority and line[:2] == b"1 " else _older(line, timestamp))


def _newer(line: bytes) -> dict[str, bytes | None]:
    if not (header := _HEADER.match(line)):
        raise ValueError("its version is not followed by TIME HOST APP PID MSGID DATA")
    if not (data := _DATA.match(line, header.end())):
        raise ValueError("its structured data is neither - nor whole elements in brackets")
    names = "time", "host", "app", "pid", "msgid", "structured_data"
    given = zip(names, (*header.groups(), data[1]), strict=True)
    message = line[data.end() :].removeprefix(b"\xef\xbb\xbf")
    return {name: text for name, text in given if text != b"-"} | {"message": message}


def _older(line: bytes, timestamp: int) -> dict[str, bytes | None]:
    if not (time := _TIME.match(line)):
        raise ValueError(
            "it does not begin with a time such as Jan 31 14:05:00 or 2026-01-31T14:05:00Z, and "
            "then a host"
        )
    host = _HOST.match(line, time.end())
    tag = _TAG.match(line, (host or time).end())
    if not (last := tag or host):
        raise ValueError("its time is followed by neither a host nor APP:")
    return {
        "time": time[1] or with_year(time[2], timestamp),
        "host": host[1] if host else None,
        "app": tag[1] if tag else None,
        "pid": tag[2] if tag else None,
        "message": line[last.end() :],
    }
