"""What expressions do with text and addresses. A number is taken as its spelling."""

import ipaddress
import re
from functools import partial

from processor.formats.rejection import quoted
from processor.plan.compute.arithmetic import described, spelt, wrong_kind
from processor.plan.compute.operation import Operation

_BINARY = re.compile(r"[\0-\x08\x0e-\x1b]|\A\n...\Z")  # bytes that happen to be UTF-8
_TO_THE_END = 1 << 62


def utf8(value: object) -> str:
    try:
        return spelt(value).decode()
    except UnicodeDecodeError:
        raise wrong_kind(f"{quoted(value)} is not UTF-8 text") from None


SPELL = Operation("spell", spelt)
CHECK_UTF8 = Operation("check_utf8", utf8)


def substr(start: int, length: int = _TO_THE_END) -> Operation:
    if start == 0 or length < 0:
        raise ValueError("characters count from 1, or from -1 at the end; a length is not negative")

    def part(value: object) -> str:
        text = utf8(value)
        first = start - 1 if start > 0 else len(text) + start
        return text[max(first, 0) : max(first + length, 0)]

    return Operation("substr", part, start, length)


def split_part(separator: str, number: int) -> Operation:
    if not separator or number == 0:
        raise ValueError("it needs a separator, and parts count from 1, or from -1 at the end")
    mark = separator.encode()

    def part(value: object) -> bytes:
        parts = spelt(value).split(mark)
        return parts[number - (number > 0)] if abs(number) <= len(parts) else b""

    return Operation("split_part", part, number, text=mark)


def network(v4_bits: int, v6_bits: int = 64) -> Operation:
    if not (0 <= v4_bits <= 32 and 0 <= v6_bits <= 128):
        raise ValueError("an IPv4 network has 0 to 32 bits, and an IPv6 one 0 to 128")

    def holding(value: object) -> str:
        address = _address(value)
        bits = v4_bits if address.version == 4 else v6_bits
        return str(ipaddress.ip_network((address.packed, bits), strict=False))

    return Operation("network", holding, v4_bits, v6_bits)


def in_network(block: str) -> Operation:
    try:
        found = ipaddress.ip_network(block.strip(), strict=False)
    except ValueError:
        raise ValueError(f"{quoted(block)} is not a network such as '10.0.0.0/8'") from None
    if mapped := getattr(found.network_address, "ipv4_mapped", None):
        found = ipaddress.IPv4Network((mapped, found.prefixlen - 96))
    hosts, packed = found.max_prefixlen - found.prefixlen, found.network_address.packed
    return Operation("in_network", partial(_within, found), hosts, text=packed)


def _within(block: ipaddress.IPv4Network | ipaddress.IPv6Network, value: object) -> bool:
    return _address(value) in block


def _address(value: object) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    try:
        if type(value) is int:
            return ipaddress.IPv4Address(value)
        raw = value.encode() if isinstance(value, str) and _BINARY.search(value) else value
        if isinstance(raw, bytes) and len(raw) in (4, 16):
            address = ipaddress.ip_address(raw)
        else:
            address = ipaddress.ip_address(value.strip() if isinstance(value, str) else "")
    except ValueError:
        raise wrong_kind(f"{described(value)} is not an IP address") from None
    return getattr(address, "ipv4_mapped", None) or address
