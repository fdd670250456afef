"""Tokens for OAUTHBEARER logins: MSK's IAM signer, or a command that prints one.

A token is a secret, and so may be the command and all that it prints: no message repeats them.
"""

import base64
import contextlib
import json
import logging
import os
import re
import select
import signal
import subprocess
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from processor.errors import HittersError, UsageError
from processor.settings.cluster import ClusterSettings

Token = tuple[str, float]  # with its expiry, in seconds since the epoch

_COMMAND_SECONDS = 8  # a new client waits 10 s for its token
_LONGEST_OUTPUT = 64 << 10
_LONGEST_USE = 300  # seconds; also the life of a token that states none
_RETRY_SECONDS = 5
_BEARER = re.compile(r"[A-Za-z0-9._~+/-]+=*")  # RFC 6750

log = logging.getLogger(__name__)


def token_source(settings: ClusterSettings) -> Callable[[], Token] | None:
    if settings.msk_iam:
        return _Shared(_msk_signer(settings.msk_iam))
    if settings.kafka_token_command:
        return _Shared(partial(_from_command, settings.kafka_token_command))
    return None


class _Shared:
    """One token for all clients and threads. Only the first call can raise."""

    def __init__(self, fetch: Callable[[], Token]) -> None:
        self._fetch, self._lock = fetch, threading.Lock()
        self._token: Token | None = None
        self._renew_at = 0.0

    def __call__(self) -> Token:
        with self._lock:
            if self._token is None or time.time() >= self._renew_at:
                self._token = self._renewed()
                self._renew_at = time.time() + min((self._token[1] - time.time()) / 2, _LONGEST_USE)
            return self._token

    def _renewed(self) -> Token:
        try:
            return self._fetch()
        except HittersError as error:
            if self._token is None:
                raise
            # The old one serves until the broker refuses it, which is an outage like any other.
            log.warning("%s", error)
            return self._token[0], time.time() + _RETRY_SECONDS


def _msk_signer(region: str) -> Callable[[], Token]:
    try:
        from aws_msk_iam_sasl_signer import MSKAuthTokenProvider
    except ImportError:
        raise UsageError("--msk-iam needs an extra: pip install 'hitters[msk]'") from None
    logging.getLogger("botocore").setLevel(logging.WARNING)  # below that, it logs signatures

    def sign() -> Token:
        try:
            token, expiry = MSKAuthTokenProvider.generate_auth_token(region)
        except Exception as error:  # without credentials, it fails with an AttributeError
            kind = "none found" if isinstance(error, AttributeError) else type(error).__name__
            raise HittersError(
                f"--msk-iam has no usable AWS credentials ({kind}). Check AWS_PROFILE, "
                "AWS_ACCESS_KEY_ID or this machine's role"
            ) from None
        return token, expiry / 1000

    return sign


def _from_command(command: str) -> Token:
    text = _output_of(command).decode(errors="replace").strip()
    reply = _object(text)
    token = reply.get("access_token", reply.get("accessToken", text))
    if not isinstance(token, str) or not _BEARER.fullmatch(token):
        raise _failed("must print one token, or a JSON object with an access_token")
    claims = {}
    with contextlib.suppress(IndexError, ValueError):
        claims = _object(base64.urlsafe_b64decode(token.split(".")[1] + "==").decode())
    now = time.time()
    expiry = _seconds(claims.get("exp")) or now + (
        _seconds(reply.get("expires_in")) or _LONGEST_USE
    )
    if expiry <= now:
        raise _failed("printed a token that has expired")
    return token, expiry


def _output_of(command: str) -> bytes:
    deadline, output, quiet = time.monotonic() + _COMMAND_SECONDS, b"", subprocess.DEVNULL
    with subprocess.Popen(
        command, shell=True, stdin=quiet, stdout=subprocess.PIPE, stderr=quiet, process_group=0
    ) as process:
        assert process.stdout
        try:
            while select.select([process.stdout], [], [], max(0, deadline - time.monotonic()))[0]:
                if not (more := os.read(process.stdout.fileno(), _LONGEST_OUTPUT)):
                    break
                if len(output := output + more) > _LONGEST_OUTPUT:
                    raise _failed(f"printed more than {_LONGEST_OUTPUT:,} bytes")
            status = process.wait(max(0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            raise _failed(f"took more than {_COMMAND_SECONDS} s") from None
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
    if status:
        raise _failed(f"ended with exit status {status}; run it by hand to see why")
    return output


def _object(text: str) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}


def _seconds(value: object) -> float | None:
    return float(str(value)) if re.fullmatch(r"\d{1,11}(\.\d+)?", str(value)) else None


def _failed(how: str) -> HittersError:
    return HittersError(f"--kafka-token-command {how}")
