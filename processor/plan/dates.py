"""The usual spellings of dates and times, read under each order of day and month that fits."""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta, timezone, tzinfo

from processor.formats.rejection import RejectedError, quoted
from processor.plan.times import event_time, may_stamp, microseconds

DATE_ORDERS = ("dmy", "mdy", "ymd")

# The calendar module's names follow the machine's locale.
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")
_CLOCK = re.compile(
    r"""(?:^|(?<=\d)t|(?<=\d{4}):|,?\ +(?:at\ )?)
    (?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?
    (?:\ ?(?P<half>[ap])\.?m\.?)?
    (?:\ ?(?P<utc>z|utc|gmt))?
    (?:\ ?(?P<sign>[-+])(?P<hours>\d{1,2}?)(?::?(?P<minutes>[0-5]\d))?(?!\d)(?:\ utc)?)?""",
    re.VERBOSE | re.ASCII,
)
_COMPACT = re.compile(r"((?:19|20)\d{6})[-_ ]?(\d{6})")
_MONTH = re.compile(r"\d{4}-\d\d", re.ASCII)
# A number, or a version such as 1.2.10.
_NO_DATE = re.compile(r"[-+]?\d*\.?\d*(?:[eE][-+]?\d+)?|(?!(?:\d\d\.){2}\d\d)\d\d?\.\d+\.\d\d?")
_PARTS = re.compile(r"(\d{1,4}(?!\d))(?:st|nd|rd|th)?|([a-z]+)|[-/., 年月日년월일]+|(.)", re.ASCII)


def unambiguous_time(value: object, zone: tzinfo) -> int:
    """An event's time, in milliseconds, which needs no other to be understood."""
    readings = time_readings(value.strip(), zone) if isinstance(value, str) else {}
    # A year of two digits does not come first.
    found = {readings[order] for order in ("dmy", "mdy") if order in readings}
    if len(found) > 1:
        cause = f"the time {quoted(value)} is ambiguous: its day and month could be swapped"
        raise RejectedError("time_invalid", f"{cause}. Say which with strptime(…, '%d/%m/%Y')")
    if found and len(set(readings.values())) == 1 and may_stamp(*found):
        return found.pop() // 1000
    return event_time(value, zone)


def date_readings(value: object, zone: tzinfo) -> dict[str, int]:
    """As `time_readings`, of a value that nobody has said is a time. A month is its first day."""
    if not isinstance(value, str) or _NO_DATE.fullmatch(text := value.strip()):
        return {}
    return time_readings(f"{text}-01" if _MONTH.fullmatch(text) else text, zone)


def time_readings(text: str, zone: tzinfo = UTC) -> dict[str, int]:
    """Microseconds since the epoch. A spelling that shows its own order fits every order."""
    if len(text) > 100:
        return {}
    if compact := _COMPACT.fullmatch(text):
        text = f"{compact[1]}T{compact[2]}"
    if (found := microseconds(text, zone)) is not None:
        return dict.fromkeys(DATE_ORDERS, found)
    text = _WEEKDAY.sub("", unicodedata.normalize("NFKC", text).lower().strip("[]"))
    match = _CLOCK.search(text)
    day = f"{text[: match.start()]} {text[match.end() :]}" if match else text
    readings = {}
    for order, (year, month, number) in _days(day).items():
        with suppress(ValueError):
            date = datetime(_year(year), int(month), int(number))
            readings[order] = microseconds(datetime.combine(date, _clock(match)), zone) or 0
    return readings


def _days(text: str) -> dict[str, tuple[str, str, str]]:
    """Year, month and day under each order."""
    found = _PARTS.findall(text)
    numbers = [number for number, _, _ in found if number]
    words = [word for _, word, _ in found if word]
    if any(other for _, _, other in found) or len(numbers) + len(words) != 3 or len(words) > 1:
        return {}
    if words:
        months = [n for n, name in enumerate(_MONTHS, 1) if name.startswith(words[0])]
        if len(months) != 1 or len(words[0]) < 3:
            return {}
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return dict.fromkeys(DATE_ORDERS, (year, str(months[0]), day))
    a, b, c = numbers
    if len(a) == 4:
        return dict.fromkeys(DATE_ORDERS, (a, b, c))
    return {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError("not a year")
    year = int(digits)
    return year if len(digits) == 4 else year + (1900 if year >= 70 else 2000)


def _clock(match: re.Match[str] | None) -> time:
    if match is None:
        return time()
    hour = int(match["hour"])
    if match["half"]:
        if not 1 <= hour <= 12:
            raise ValueError("not an hour of the 12-hour clock")
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    offset = timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
    fraction = int((match["fraction"] or "").ljust(6, "0")[:6])
    zone = (
        timezone(-offset if match["sign"] == "-" else offset)
        if match["sign"] or match["utc"]
        else None
    )
    return time(hour, int(match["minute"]), int(match["second"] or 0), fraction, zone)
