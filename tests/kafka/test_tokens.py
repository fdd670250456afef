"""Where tokens come from. The login itself is in test_managed.py."""

import base64
import json
import time
from urllib.parse import parse_qs, urlsplit

import pytest

from processor.errors import HittersError, UsageError
from processor.kafka.client import tokens
from processor.kafka.client.clients import Clients
from processor.settings.cluster import ClusterSettings
from tests.support.tokens import command, jwt


def source(**settings):
    return Clients(ClusterSettings(brokers="127.0.0.1:1", **settings)).token


@pytest.fixture
def no_aws(monkeypatch, tmp_path):
    """An environment in which the signer finds no credentials and asks no host."""
    monkeypatch.setattr("os.environ", {"AWS_EC2_METADATA_DISABLED": "true"})
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"):
        monkeypatch.setenv(name, str(tmp_path / "none"))


def test_without_a_token_login_there_is_no_source():
    assert source() is None


@pytest.mark.parametrize(
    ("printed", "life"),
    [
        ("opaque\r\n", 300),
        (json.dumps({"access_token": "opaque", "expires_in": 3599}, indent=2), 3599),
        (json.dumps({"accessToken": "opaque", "expires_in": "60"}), 60),
    ],
)
def test_what_a_command_may_print(printed, life):
    token, expiry = source(kafka_token_command=f"printf '%s' '{printed}'")()
    assert token == "opaque" and expiry - time.time() == pytest.approx(life, abs=10)


def test_a_jwt_states_its_own_expiry_and_is_shared():
    token = source(kafka_token_command=command(1000))
    assert token() == token() and token()[1] - time.time() == pytest.approx(1000, abs=10)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("echo s3cret; echo s3cret >&2; exit 3", "exit status 3"),
        ("echo Bearer s3cret", "must print one token"),
        ("true s3cret", "must print one token"),
        ("yes s3cret", "more than 65,536 bytes"),
        ("echo s3cret; sleep 60", "took more than"),
        (f"echo {jwt(-5)}", "has expired"),
    ],
    ids=range(6),
)
def test_a_failing_command_is_named_but_not_quoted(line, said, monkeypatch):
    monkeypatch.setattr(tokens, "_COMMAND_SECONDS", 2)
    with pytest.raises(HittersError, match=said) as raised:
        source(kafka_token_command=line)()
    assert "s3cret" not in str(raised.value)


def test_a_failed_renewal_keeps_the_old_token_and_tries_again(tmp_path, monkeypatch, caplog):
    path, now = tmp_path / "token", time.time()
    token = source(kafka_token_command=f"cat {path}")
    path.write_text("first")
    assert token()[0] == "first"
    path.unlink()
    monkeypatch.setattr(time, "time", lambda: now + 400)
    assert token() == ("first", now + 405) and "exit status 1" in caplog.text
    path.write_text("second")
    monkeypatch.setattr(time, "time", lambda: now + 404)
    assert token()[0] == "second"


def test_msk_gets_a_signed_url_and_no_secret_is_logged(no_aws, monkeypatch, caplog):
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "MADEUP")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "made-up")
    caplog.set_level("DEBUG")
    token, expiry = source(msk_iam="eu-west-1")()
    query = parse_qs(urlsplit(base64.urlsafe_b64decode(token + "==").decode()).query)
    assert query["Action"] == ["kafka-cluster:Connect"]
    assert query["X-Amz-Credential"][0].split("/")[::2] == ["MADEUP", "eu-west-1", "aws4_request"]
    assert expiry - time.time() == pytest.approx(900, abs=10)
    assert query["X-Amz-Signature"][0] not in caplog.text


def test_msk_without_credentials(no_aws):
    with pytest.raises(HittersError, match="no usable AWS credentials"):
        source(msk_iam="eu-west-1")()


@pytest.mark.parametrize("given", [("sasl.mechanisms", "PLAIN"), ("security.protocol", "ssl")])
def test_properties_that_would_leave_the_token_unused_are_refused(given):
    with pytest.raises(UsageError, match=given[0]):
        source(kafka_token_command="true", kafka_property=(given,))
