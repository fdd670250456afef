"""Which settings the batch reader takes, and which it leaves to the client."""

import ssl

import pytest

from processor.errors import HittersError
from processor.kafka.client.clients import Clients
from processor.kafka.input.choice import choose
from tests.support.settings import configured

SASL = "security.protocol=SASL_SSL"


def chosen(*properties, brokers="127.0.0.1:1", **flags):
    return choose(Clients(configured(brokers=brokers, kafka_property=list(properties), **flags)))


@pytest.mark.parametrize(
    ("properties", "reason"),
    [
        (["ssl.crl.location=secret"], "ssl.crl.location"),
        (["ssl.cipher.suites=secret"], "ssl.cipher.suites"),
        (["ssl.keystore.password=secret"], "ssl.keystore.password"),
        (["ssl.key.pem=secret"], "ssl.key.pem"),
        (["plugin.library.paths=secret"], "plugin.library.paths"),
        (["a.future.property=secret"], "a.future.property"),
        (["security.protocol=secret"], "security.protocol"),
        (["fetch.max.bytes=0x100"], "fetch.max.bytes"),
        (["security.protocol=ssl", "ssl.ca.pem=secret"], "TLS files"),
        ([SASL], "GSSAPI"),
        ([SASL, "sasl.mechanisms=OAUTHBEARER"], "tokens"),
        ([SASL, "sasl.oauthbearer.method=oidc"], "sasl.oauthbearer.method"),
    ],
)
def test_what_it_does_not_implement_is_never_ignored(properties, reason):
    choice, options = chosen(*properties)
    assert choice.name == "client" and options is None
    assert reason in choice.reason and "secret" not in choice.reason
    with pytest.raises(HittersError, match=f"--reader batch cannot be used, because .*{reason}"):
        chosen(*properties, reader="batch")


def test_properties_of_the_group_and_of_producers_do_not_matter():
    choice, _ = chosen("group.protocol=consumer", "session.timeout.ms=9000", "linger.ms=5")
    assert choice == ("batch", None)
    assert str(chosen(reader="client")[0]) == "client, because --reader asks for it"


def test_tls_verifies_unless_told_not_to():
    def checks(*properties):
        tls = chosen("security.protocol=SSL", *properties)[1].tls
        return tls.verify_mode == ssl.CERT_REQUIRED, tls.check_hostname

    assert checks() == (True, True)
    assert checks("ssl.endpoint.identification.algorithm=none") == (True, False)
    assert checks("enable.ssl.certificate.verification=false") == (False, False)


def test_addresses():
    _, options = chosen(brokers="localhost, PLAINTEXT://127.0.0.1:5,[::1]:6")
    assert options.bootstrap == [("localhost", 9092), ("127.0.0.1", 5), ("::1", 6)]
    assert chosen(brokers="SSL://127.0.0.1:5")[0].name == "client"
