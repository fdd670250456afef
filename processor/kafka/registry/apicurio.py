"""Apicurio's own API, which alone knows its global ids. confluent-kafka's client cannot ask it."""

import base64
import json
import os
import ssl
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from urllib import request
from urllib.error import HTTPError
from urllib.parse import unquote, urlencode, urlsplit

from processor.errors import HittersError


def get(urls: str, path: str, config: Mapping[str, Any]) -> str:
    """From the first URL that answers. `config` has the properties of the other client."""
    *others, last = (f"{url.strip().rstrip('/')}/{path}" for url in urls.split(","))
    authorization = _authorization(config)
    for url in others:
        with suppress(OSError):
            return _ask(url, authorization, config)
    return _ask(last, authorization, config)


def _authorization(config: Mapping[str, Any]) -> str:
    source = config.get("bearer.auth.credentials.source")
    if source == "STATIC_TOKEN":
        return f"Bearer {config['bearer.auth.token']}"
    if source == "OAUTHBEARER":
        login = _basic(f"{config['bearer.auth.client.id']}:{config['bearer.auth.client.secret']}")
        form = urlencode({"grant_type": "client_credentials", "scope": config["bearer.auth.scope"]})
        # The issuer is another server, to which the registry's certificates do not apply.
        url, only = config["bearer.auth.issuer.endpoint.url"], {"timeout": config["timeout"]}
        try:
            return f"Bearer {json.loads(_ask(url, login, only, form.encode()))['access_token']}"
        except HTTPError as error:
            raise OSError(f"the token's issuer answers HTTP {error.code}") from None
    if source:
        raise HittersError(f"Apicurio's own ids cannot be looked up with the login {source}")
    first = urlsplit(config["url"].split(",")[0])
    in_url = first.username and unquote(f"{first.username}:{first.password or ''}")
    login = config.get("basic.auth.user.info") or in_url
    return _basic(login) if login else ""


def _basic(login: str) -> str:
    return f"Basic {base64.b64encode(login.encode()).decode()}"


def _ask(url: str, authorization: str, config: Mapping[str, Any], body: bytes | None = None) -> str:
    trusted = config.get("ssl.ca.location", "")
    file, folder = (None, trusted) if os.path.isdir(trusted) else (trusted, None)
    tls = ssl.create_default_context(cafile=file, capath=folder)
    if certificate := config.get("ssl.certificate.location"):
        tls.load_cert_chain(
            certificate, config.get("ssl.key.location"), config.get("ssl.key.password")
        )
    proxies = dict.fromkeys(("http", "https"), config["proxy"]) if "proxy" in config else None
    opener = request.build_opener(request.HTTPSHandler(context=tls), request.ProxyHandler(proxies))
    parts = urlsplit(url)
    asked = request.Request(parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl(), body)
    if authorization:
        asked.add_unredirected_header("Authorization", authorization)
    with opener.open(asked, timeout=config["timeout"]) as answer:
        text: str = answer.read().decode()
        return text
