"""The librdkafka properties that the batch reader implements. Any other one rules it out."""

import os
import re
import socket
import ssl
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from processor.kafka.fetch.errors import UnsupportedError

Address = tuple[str, int]
Token = Callable[[], tuple[str, float]]

_DEFAULTS = {
    "broker.address.family": "any",
    "client.id": "hitters",
    "client.rack": "",
    "enable.ssl.certificate.verification": "true",
    "fetch.max.bytes": str(4 << 20),
    "fetch.min.bytes": "1",
    "fetch.wait.max.ms": "200",
    "max.partition.fetch.bytes": str(4 << 20),
    "sasl.mechanism": "GSSAPI",
    "sasl.password": "",
    "sasl.username": "",
    "security.protocol": "plaintext",
    "socket.connection.setup.timeout.ms": "30000",
    "socket.keepalive.enable": "false",
    "socket.timeout.ms": "30000",
    "ssl.ca.location": "",
    "ssl.ca.pem": "",
    "ssl.certificate.location": "",
    "ssl.endpoint.identification.algorithm": "https",
    "ssl.key.location": "",
    "ssl.key.password": "",
}
_ALIASES = {
    "sasl.mechanisms": "sasl.mechanism",
    "fetch.message.max.bytes": "max.partition.fetch.bytes",
}
# These concern the group, producers, logs or librdkafka's own queues. Checksums are always checked.
_NOT_ABOUT_FETCHING = re.compile(
    r"(group|session|heartbeat|coordinator|transaction|batch|compression|delivery|queued?|retry"
    r"|reconnect|log|statistics|metadata|topic\.metadata|message)\..*|max\.poll\.interval\.ms"
    r"|linger\.ms|retries|partitioner|request\.timeout\.ms|max\.in\.flight.*|debug|log_level"
    r"|check\.crcs|fetch\.(queue|error)\.backoff\.ms|socket\.nagle\.disable|enable\.metrics\.push"
)
_FAMILIES = {"any": socket.AF_UNSPEC, "v4": socket.AF_INET, "v6": socket.AF_INET6}
_ADDRESS = re.compile(r"(?:(\w+)://)?(?:\[([^\]]+)\]|([^:\[\]]+))(?::(\d{1,5}))?")


class Login(NamedTuple):
    mechanism: str
    user: str
    password: str
    token: Token | None


@dataclass(frozen=True)
class Options:
    bootstrap: list[Address]
    family: int
    keepalive: bool
    setup_timeout: float
    timeout: float
    tls: ssl.SSLContext | None
    login: Login | None = field(repr=False)
    client_id: str
    rack: str
    wait_ms: int
    min_bytes: int
    max_bytes: int
    partition_bytes: int


def options_of(brokers: str, properties: Mapping[str, str], token: Token | None) -> Options:
    given = dict(_DEFAULTS)
    for name, value in properties.items():
        if _ALIASES.get(name, name) in _DEFAULTS:
            given[_ALIASES.get(name, name)] = str(value)
        elif not _NOT_ABOUT_FETCHING.fullmatch(name):
            raise UnsupportedError(f"the batch reader does not implement the property {name}")

    def choice(name: str, *known: str) -> str:
        if given[name].lower() not in known:
            raise UnsupportedError(f"the batch reader does not implement this value of {name}")
        return given[name].lower()

    def flag(name: str) -> bool:
        return choice(name, "true", "t", "1", "false", "f", "0") in ("true", "t", "1")

    def number(name: str) -> int:
        if not re.fullmatch("0|[1-9][0-9]{0,9}", given[name]) or int(given[name]) >= 1 << 31:
            raise UnsupportedError(f"the batch reader does not implement this value of {name}")
        return int(given[name])

    protocol = choice("security.protocol", "plaintext", "ssl", "sasl_plaintext", "sasl_ssl")
    verified = flag("enable.ssl.certificate.verification")
    named = choice("ssl.endpoint.identification.algorithm", "https", "none") == "https"
    return Options(
        [_address(each, protocol) for each in brokers.replace(",", " ").split()],
        _FAMILIES[choice("broker.address.family", *_FAMILIES)],
        flag("socket.keepalive.enable"),
        number("socket.connection.setup.timeout.ms") / 1000,
        number("socket.timeout.ms") / 1000,
        _tls(given, verified, named) if protocol.endswith("ssl") else None,
        _login(given, token) if protocol.startswith("sasl") else None,
        given["client.id"],
        given["client.rack"],
        number("fetch.wait.max.ms"),
        number("fetch.min.bytes"),
        number("fetch.max.bytes"),
        number("max.partition.fetch.bytes"),
    )


def _address(text: str, protocol: str) -> Address:
    found = _ADDRESS.fullmatch(text)
    if not found or (found[1] or protocol).lower() != protocol:
        raise UnsupportedError("the batch reader does not understand an address in --brokers")
    return found[2] or found[3], int(found[4] or 9092)


def _tls(given: Mapping[str, str], verified: bool, named: bool) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = verified and named
    context.verify_mode = ssl.CERT_REQUIRED if verified else ssl.CERT_NONE
    place, pem = given["ssl.ca.location"], given["ssl.ca.pem"]
    certificate, key = given["ssl.certificate.location"], given["ssl.key.location"]
    if (place and pem) or bool(certificate) != bool(key):
        raise UnsupportedError("the batch reader does not implement this mix of ssl properties")
    try:
        if pem:
            context.load_verify_locations(cadata=pem)
        elif place in ("", "probe"):
            context.load_default_certs()
        elif os.path.isdir(place):
            context.load_verify_locations(capath=place)
        else:
            context.load_verify_locations(cafile=place)
        if certificate:
            context.load_cert_chain(certificate, key, given["ssl.key.password"])
    except (OSError, ValueError, TypeError) as error:
        raise UnsupportedError(f"the batch reader cannot load the TLS files ({error})") from None
    return context


def _login(given: Mapping[str, str], token: Token | None) -> Login:
    mechanism = given["sasl.mechanism"]
    if mechanism == "OAUTHBEARER" and token is None:
        raise UnsupportedError("the batch reader has no source of tokens for OAUTHBEARER")
    if mechanism not in ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"):
        raise UnsupportedError(f"the batch reader does not implement the login {mechanism}")
    return Login(mechanism, given["sasl.username"], given["sasl.password"], token)
