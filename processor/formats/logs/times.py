"""The times of log lines, respelt in ISO 8601. One that cannot be stays as it is."""

import re
from contextlib import suppress
from datetime import date

MONTHS = b"Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()

_OF_ACCESS = re.compile(rb"(\d\d)/(\w{3})/(\d{4}):(\d\d:\d\d:\d\d) ([-+]\d\d)(\d\d)")
_EPOCH, _LAST_TIMESTAMP = date(1970, 1, 1), 250_000_000_000_000


def access_time(text: bytes) -> bytes:
    """From 31/Jan/2026:14:05:00 +0100."""
    found = _OF_ACCESS.fullmatch(text)
    if not found or found[2] not in MONTHS:
        return text
    day, month, year, clock, hours, minutes = found.groups()
    return b"%s-%02d-%sT%s%s:%s" % (year, MONTHS.index(month) + 1, day, clock, hours, minutes)


def with_year(text: bytes, timestamp: int) -> bytes:
    """From Jan 31 14:05:00, in the year that puts it nearest to the timestamp."""
    if not 0 <= timestamp < _LAST_TIMESTAMP:
        return text
    month, day, clock = text.split()
    second = int(clock[:2]) * 3600 + int(clock[3:5]) * 60 + int(clock[6:8])
    about, days = 1970 + timestamp // 31_556_952_000, []
    for year in range(about - 4, about + 5):  # 29 February may be four years away
        with suppress(ValueError):
            days.append(date(year, MONTHS.index(month) + 1, int(day)))
    if not days:
        return text
    nearest = min(days, key=lambda d: abs((d - _EPOCH).days * 86_400 + second - timestamp // 1000))
    return b"%sT%s" % (nearest.isoformat().encode(), clock)
