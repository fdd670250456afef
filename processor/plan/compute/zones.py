"""A time zone as a table of its offsets, in which C looks them up."""

from array import array
from bisect import bisect_left
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache

_FIRST, _LAST = -2_208_988_800, 4_133_980_800  # 1900 and 2101, in seconds
_STRIDE = 3 * 86_400  # no zone has kept an offset for a shorter time


@cache
def offsets(zone: tzinfo) -> bytes:
    """Pairs of a second and the offset from then on. The last pair only ends the table."""
    if zone is UTC:
        return b""

    def offset(second: int) -> timedelta:
        return datetime.fromtimestamp(second, zone).utcoffset() or timedelta()

    found, current = array("q"), None
    for second in range(_FIRST, _LAST, _STRIDE):
        if (new := offset(second)) != current:
            before = range(second - _STRIDE * bool(found), second)
            first = before.start + bisect_left(before, True, key=lambda s: offset(s) == new)
            found.extend([first, int(new.total_seconds())])
            current = new
    return (found + array("q", [_LAST - _STRIDE, 0])).tobytes()
