"""What the numbers and bytes of a logical type stand for. scan/logical.c spells them alike."""

import math
import struct
from contextlib import suppress
from datetime import date
from decimal import Decimal
from ipaddress import IPv4Address, IPv6Address
from typing import Any, NamedTuple
from uuid import UUID

from processor.formats._scan import MOST_PLACES, Logical
from processor.formats.column import Opaque

_DAY = 86_400
_BILLION = 10**9
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_MOST_DECIMAL_BYTES = 1000
_MOST_BITS = 1024


class LogicalType(NamedTuple):
    kind: int = Logical.AS_IS
    places: int = 0  # of a decimal, of a second, or of a string of bits


_CONNECT, _DEBEZIUM = "org.apache.kafka.connect.data", "io.debezium"
_UNITS = {"": 3, "Micro": 6, "Nano": 9}
_NAMED = {
    f"{_CONNECT}.Date": LogicalType(Logical.DATE),
    f"{_CONNECT}.Time": LogicalType(Logical.TIME_OF_DAY, 3),
    f"{_CONNECT}.Timestamp": LogicalType(Logical.TIMESTAMP, 3),
    f"{_DEBEZIUM}.time.Date": LogicalType(Logical.DATE),
    f"{_DEBEZIUM}.data.VariableScaleDecimal": LogicalType(Logical.VARIABLE_DECIMAL),
    **{
        f"{_DEBEZIUM}.time.{unit}{name}": LogicalType(kind, places)
        for unit, places in _UNITS.items()
        for name, kind in (("Time", Logical.TIME_OF_DAY), ("Timestamp", Logical.LOCAL_TIMESTAMP))
    },
}


def connect_type(name: object, parameters: object) -> LogicalType:
    """By the name and parameters that Kafka Connect gives a type."""
    given = parameters if isinstance(parameters, dict) else {}
    with suppress(ValueError):
        if name == f"{_CONNECT}.Decimal" and abs(scale := int(str(given.get("scale")))) < 1 << 31:
            return LogicalType(Logical.FIXED_DECIMAL, scale)
        if name == f"{_DEBEZIUM}.data.Bits":  # a varying one has the largest length there is
            length = int(str(given.get("length")))
            return LogicalType(Logical.BITS, length if 0 < length <= _MOST_BITS else 1)
    return _NAMED.get(str(name), LogicalType())


def logical_value(logical_type: LogicalType, value: Any) -> object:
    """It never fails, since the field may be one that nobody counts."""
    kind, places = logical_type
    match kind:
        case Logical.DATE:
            return day(value)
        case Logical.FIXED_DECIMAL:
            return decimal(value, places)
        case Logical.VARIABLE_DECIMAL:
            return decimal(value["value"], value["scale"])
        case Logical.UUID:
            with suppress(ValueError):
                return str(UUID(value))
        case Logical.BINARY_UUID:
            return str(UUID(bytes=value))
        case Logical.BITS:
            return f"{int.from_bytes(value, 'little'):0{places}b}"
        case Logical.ADDRESS:
            return _address(value)
        case Logical.TIME_OF_DAY | Logical.TIMESTAMP | Logical.LOCAL_TIMESTAMP:
            seconds, nanoseconds = divmod(value * 10 ** (9 - places), _BILLION)
            if kind != Logical.TIME_OF_DAY:
                return timestamp(seconds, nanoseconds, kind == Logical.TIMESTAMP)
            # MySQL's times are spans, which may be negative.
            return "-" * (value < 0) + _clock(*divmod(abs(value) * 10 ** (9 - places), _BILLION))
    return value


def day(days: int) -> str:
    """Beyond the years 1 to 9999 lie the numbers that stand for a database's infinities."""
    if not 1 <= days + _EPOCH_DAY <= date.max.toordinal():
        return "infinity" if days > 0 else "-infinity"
    return date.fromordinal(days + _EPOCH_DAY).isoformat()


def timestamp(seconds: int, nanoseconds: int, utc: bool) -> str:
    more, nanoseconds = divmod(nanoseconds, _BILLION)
    days, seconds = divmod(seconds + more, _DAY)
    spelt = day(days)
    return spelt if "infinity" in spelt else f"{spelt}T{_clock(seconds, nanoseconds)}{'Z' * utc}"


def _clock(seconds: int, nanoseconds: int) -> str:
    fraction = f".{nanoseconds:09}".removesuffix("000").removesuffix("000") * bool(nanoseconds)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{fraction}"


def decimal(digits: bytes, places: int) -> Decimal | Opaque:
    if len(digits) > _MOST_DECIMAL_BYTES or abs(places) >= 1 << 31:
        return Opaque()
    number = int.from_bytes(digits, "big", signed=True)
    if len(digits) > 16 or places > MOST_PLACES:  # Oracle's NUMBER comes with 127 places
        while number and places > 0 and number % 10 == 0:
            number, places = number // 10, places - 1
        places *= bool(number)
    if -MOST_PLACES <= places < 0:
        number, places = number * 10**-places, 0
    return Decimal(f"{number}e{-places}")


def shortest_float(single: float) -> float:
    """The shortest decimal that reads back as this 32-bit float: 19.99, not 19.9899997."""
    for digits in range(1, 10) if math.isfinite(single) else ():
        shortest = float(f"{single:.{digits}g}")
        with suppress(OverflowError):
            if struct.pack("<f", shortest) == struct.pack("<f", single):
                return shortest
    return single


def _address(raw: bytes) -> str | bytes | None:
    if len(raw) == 4:
        return str(IPv4Address(raw))
    if len(raw) == 16 and not all(32 <= byte < 127 for byte in raw):  # else it is spelt out
        return str(IPv6Address(raw).ipv4_mapped or IPv6Address(raw))
    return raw or None
