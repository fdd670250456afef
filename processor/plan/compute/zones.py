"""A time zone as a table of its offsets, in which C looks them up."""

from array import array
from bisect import bisect_left
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache

from processor.plan.compute._native import LAST_ZONE_YEAR

# Before the first, every place kept its own mean time.
_FIRST, _LAST = (int(datetime(y, 2, 1, tzinfo=UTC).timestamp()) for y in (1830, LAST_ZONE_YEAR))
_STRIDE = 3 * 86_400  # no zone has kept an offset for a shorter time


@cache
def offsets(zone: tzinfo) -> bytes:
    """Pairs of a second and the offset from then on. Empty for UTC."""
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
    return found.tobytes()
