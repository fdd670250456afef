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

_AZURE_ISSUER = "http://169.254.169.254/metadata/identity/oauth2/token"


def get(urls: str, path: str, config: Mapping[str, Any]) -> str:
    """From the first URL that answers. `config` has the properties of the other client."""
    *others, last = (f"{url.strip().rstrip('/')}/{path}" for url in urls.split(","))
    headers = {"Authorization": login} if (login := _authorization(config)) else {}
    for url in others:
        with suppress(OSError):
            return _ask(url, headers, config)
    return _ask(last, headers, config)


def _authorization(config: Mapping[str, Any]) -> str:
    source = config.get("bearer.auth.credentials.source")
    if source == "STATIC_TOKEN":
        return f"Bearer {config['bearer.auth.token']}"
    if source == "OAUTHBEARER":
        login = _basic(f"{config['bearer.auth.client.id']}:{config['bearer.auth.client.secret']}")
        form = urlencode({"grant_type": "client_credentials", "scope": config["bearer.auth.scope"]})
        url = config["bearer.auth.issuer.endpoint.url"]
        return _issued(url, {"Authorization": login}, config, form.encode())
    if source == "OAUTHBEARER_AZURE_IMDS":
        issuer = urlsplit(config.get("bearer.auth.issuer.endpoint.url", _AZURE_ISSUER))
        query = config.get("bearer.auth.issuer.endpoint.query") or issuer.query
        return _issued(issuer._replace(query=query).geturl(), {"Metadata": "true"}, config)
    if source:
        raise HittersError(f"Apicurio's own ids cannot be looked up with the login {source}")
    first = urlsplit(config["url"].split(",")[0])
    in_url = first.username and unquote(f"{first.username}:{first.password or ''}")
    login = config.get("basic.auth.user.info") or in_url
    return _basic(login) if login else ""


def _issued(
    url: str, headers: dict[str, str], config: Mapping[str, Any], body: bytes | None = None
) -> str:
    """The issuer is another server, to which the registry's certificates do not apply."""
    try:
        answer = _ask(url, headers, {"timeout": config["timeout"]}, body)
    except HTTPError as error:
        raise OSError(f"the token's issuer answers HTTP {error.code}") from None
    return f"Bearer {json.loads(answer)['access_token']}"


def _basic(login: str) -> str:
    return f"Basic {base64.b64encode(login.encode()).decode()}"


def _ask(
    url: str, headers: dict[str, str], config: Mapping[str, Any], body: bytes | None = None
) -> str:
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
    for name, value in headers.items():
        asked.add_unredirected_header(name, value)
    with opener.open(asked, timeout=config["timeout"]) as answer:
        text: str = answer.read().decode()
        return text
