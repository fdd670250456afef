"""What expressions do with IP addresses."""

import ipaddress
import re
from functools import partial

from processor.formats.rejection import quoted
from processor.plan.compute.arithmetic import described, whole, wrong_kind
from processor.plan.compute.operation import Operation

_BINARY = re.compile(r"[\0-\x08\x0e-\x1b]|\A\n...\Z")  # bytes that happen to be UTF-8


def check_bits(v4_bits: object = 0, v6_bits: object = 64) -> tuple[int, int]:
    if not (0 <= whole(v4_bits) <= 32 and 0 <= whole(v6_bits) <= 128):
        raise wrong_kind("an IPv4 network has 0 to 32 bits, and an IPv6 one 0 to 128")
    return whole(v4_bits), whole(v6_bits)


def _holding(value: object, *sizes: object) -> str:
    address = _address(value)
    bits = check_bits(*sizes)[address.version == 6]
    return str(ipaddress.ip_network((address.packed, bits), strict=False))


def _within(value: object, block: object) -> bool:
    return _address(value) in _block(block)


NETWORK = Operation("network", _holding)
IN_NETWORK = Operation("in_network", _within)


def in_this_network(block: object) -> Operation:
    """The same as IN_NETWORK, with a network that is read only once."""
    found = _block(block)
    hosts, packed = found.max_prefixlen - found.prefixlen, found.network_address.packed
    return Operation("in_network", partial(_within, block=block), hosts, text=packed)


def _block(value: object) -> ipaddress.IPv4Network | ipaddress.IPv6Network:
    try:
        found = ipaddress.ip_network(value.strip() if isinstance(value, str) else "", strict=False)
    except ValueError:
        raise wrong_kind(f"{quoted(value)} is not a network such as '10.0.0.0/8'") from None
    mapped = getattr(found.network_address, "ipv4_mapped", None)
    return ipaddress.IPv4Network((mapped, found.prefixlen - 96)) if mapped else found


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
