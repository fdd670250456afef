"""Clients that are slow or greedy, and names that are hostile, against the real server."""

import http.client
import json
import socket
import threading
from contextlib import ExitStack
from functools import partial
from urllib.parse import urlsplit

import pytest
from prometheus_client.parser import text_string_to_metric_families

from processor.reports.reporter import Reporter
from processor.serve import routes, server
from processor.serve.outbox import Outbox
from tests.serve.staged import NOON, Staged
from tests.support.waiting import PATIENCE, wait_for

GREEDY = "/v1/groups?top=10000&phi=1e-9"
NAMES = ["\x1b[2J", r"\x1b[2J", r'"\x1b[2J"', "\0", "\r", "\x85", "\u202e", "\udcff", "\udcfe"]
NAMES += ["\ufffd", " plain\n", "0xff"]


@pytest.fixture
def large(tmp_path):
    """Its answer to GREEDY has 2 MB, which is more than the sockets hold."""
    job = Staged(tmp_path, {"urls": {"item": "url", "per": "country"}})
    for n in range(2000):
        job.count("urls", f"{n:1000}", 1 + n, group=str(n % 100))
    return job


@pytest.fixture
def ask():
    """Opens a connection, asks if given a path, and does not read."""
    with ExitStack() as stack:

        def opened(job, path=None):
            client = stack.enter_context(socket.socket())
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 16)
            client.settimeout(PATIENCE)
            client.connect(("127.0.0.1", urlsplit(job.url).port))
            if path:
                client.sendall(f"GET {path} HTTP/1.1\r\nHost: job\r\n\r\n".encode())
            return client

        yield opened


def reply_to(client):
    reply = http.client.HTTPResponse(client)
    reply.begin()
    return reply


def test_a_costly_question_holds_up_nothing_else_and_is_answered_once(large, ask, monkeypatch):
    begun, release, answer = [], threading.Event(), Reporter.answer

    def slow(*asked):
        if "phi" in asked[-1]:
            begun.append(asked[-1]["top"])
            assert release.wait(PATIENCE)
        return answer(*asked)

    monkeypatch.setattr(Reporter, "answer", slow)
    with large.served():
        try:
            clients = [ask(large, GREEDY) for _ in range(100)]
            wait_for(lambda: begun, "the first question")
            ask(large, "/v1/groups?top=777&phi=1e-9").close()
            for path in ("/healthz", "/readyz", "/metrics", "/v1/status", "/v1/top"):
                assert reply_to(ask(large, path)).status == 200
        finally:
            release.set()
        groups = json.load(reply_to(clients[-1]))["groups"]
        assert sum(len(group["items"]) for group in groups) == 2000
        assert large.get("/v1/top?top=888&phi=0.5")[0] == 200
    assert begun == [["10000"], ["888"]]


def test_unread_answers_have_limited_room(large, ask, monkeypatch):
    monkeypatch.setattr(routes, "Outbox", partial(Outbox, room=3_000_000, patience=PATIENCE))
    with large.served():
        replies = [reply_to(ask(large, f"{GREEDY}&groups={100 + n}")) for n in range(3)]
        assert [reply.status for reply in replies] == [200, 200, 503]
        assert "Ask again" in json.load(replies[2])["error"]
        assert large.get("/v1/frequency?item=a")[0] == large.get("/metrics")[0] == 200
        assert len(json.load(replies[0])["groups"]) == 100
        wait_for(lambda: large.get(GREEDY)[0] == 200, "the room of the answer that was read")


def test_a_client_that_does_not_read_is_dropped(large, ask, monkeypatch):
    monkeypatch.setattr(routes, "Outbox", partial(Outbox, room=1, patience=0.05))
    with large.served():
        unread = reply_to(ask(large, GREEDY))
        wait_for(lambda: reply_to(ask(large, GREEDY)).status == 200, "its room")
        with pytest.raises((http.client.IncompleteRead, ConnectionError)):
            unread.read()


def test_silent_connections_give_way_to_new_ones(large, ask, monkeypatch):
    monkeypatch.setattr(server, "MAX_CONNECTIONS", 5)
    with large.served():
        silent = [ask(large) for _ in range(10)]
        for _ in range(2):
            assert large.get("/healthz")[0] == 200
        assert [client.recv(1) for client in silent[:5]] == [b""] * 5


def test_labels_have_no_control_characters_and_tell_all_names_apart(tmp_path):
    counts = {"urls": {"item": "url", "per": "country"}}
    job = Staged(tmp_path, counts, window=["1m"], changes=True, metric_items=20)
    job.count("urls", "early", 0, "nz", NOON - 200_000)
    for n, name in enumerate(NAMES):
        job.count("urls", name, 1 + n, name, NOON - 90_000)
    with job.served():
        scrape = job.get("/metrics")[1]
    assert scrape.replace("\n", "").isprintable()
    samples = [each for family in text_string_to_metric_families(scrape) for each in family.samples]
    for metric, field, window in [
        ("item_estimate", "item", "all"),
        ("group_estimate", "group", "all"),
        ("group_item_estimate", "item", "all"),
        ("item_change", "item", "1m"),
    ]:
        rows = [
            s for s in samples if (s.name, s.labels.get("window")) == (f"hitters_{metric}", window)
        ]
        assert len({row.labels[field] for row in rows}) == len(NAMES)
        for _, labels, value, *_ in rows:
            name = bytes.fromhex(labels[f"{field}_hex"]) or labels[field].encode()
            assert name.decode(errors="surrogateescape") == NAMES[int(value) - 1]
    assert 'item=" plain\\n",item_hex=""' in scrape and 'item="0xff",item_hex=""' in scrape
