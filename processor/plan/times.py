"""Event times, as milliseconds since the epoch. The machine's time zone plays no part."""

from datetime import UTC, date, datetime, timedelta, tzinfo

from processor.formats.column import EPOCH, MILLISECOND
from processor.formats.rejection import RejectedError, quoted
from processor.plan.compute._native import LAST_SECOND
from processor.plan.numbers import NumberError, exact_number

MICROSECOND = timedelta(microseconds=1)
CALENDAR = range(-62_135_596_800 * 10**6, 253_402_300_800 * 10**6)  # the years 1 to 9999
_YEAR_9000 = 221_845_392_000_000


def event_time(value: object, zone: tzinfo = UTC) -> int:
    """From ISO 8601 (in `zone` unless it has an offset) or a number, whose size tells its unit."""
    found = microseconds(value, zone)
    if found is None or not may_stamp(found):
        raise RejectedError(
            "time_invalid",
            f"the time {quoted(value)} is neither ISO 8601 nor epoch seconds, milliseconds or "
            "microseconds, from 1970 on",
        )
    return found // 1000


def may_stamp(micros: int) -> bool:
    """Whether an event can have happened then. Its fields can hold any time, such as a birthday."""
    return 0 <= micros // 1000 < _YEAR_9000


def show_time(moment: int) -> str:
    return (EPOCH + moment * MILLISECOND).isoformat(timespec="milliseconds")[:-6] + "Z"


def microseconds(value: object, zone: tzinfo) -> int | None:
    """Since the epoch. Of a time that the clocks show twice, the first."""
    try:
        if isinstance(value, date):
            return _from_calendar(value, zone)
        return _from_scalar(value, zone)
    except (ValueError, OverflowError):
        return None


def _from_scalar(value: object, zone: tzinfo) -> int:
    try:
        number = exact_number(value)
    except NumberError:
        if not isinstance(value, str):
            raise
        return _from_calendar(datetime.fromisoformat(value.strip().upper()), zone)
    if number < 0:
        raise ValueError("before 1970")
    digits = str(int(number))
    # As epoch numbers these would lie in 1970, in 1976, or six centuries from now.
    if len(digits) in (8, 12, 14, 17) and "1970" <= digits < "2200":
        clock = digits[8:].ljust(6, "0")
        fraction = clock[6:] or f"{int(number % 1 * 1000) * (len(digits) == 14):03}"
        return _from_calendar(datetime.fromisoformat(f"{digits[:8]}T{clock[:6]}.{fraction}"), zone)
    if number < 1000 * LAST_SECOND:
        return int(number * (10**6 if number < LAST_SECOND else 1000))
    return int(number) // (1 if number < 10**6 * LAST_SECOND else 1000)


def _from_calendar(value: date, zone: tzinfo) -> int:
    moment = value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
    return (moment.replace(tzinfo=moment.tzinfo or zone) - EPOCH) // MICROSECOND
