"""Kafka Connect's envelope, and what Debezium's changes leave out."""

import json

import pytest

from processor.formats.records import Records, Spans
from processor.formats.scanner import Scanner
from processor.plan.decoder import RecordDecoder
from tests.formats.described import named, struct
from tests.plan.decoding import decode, pairs, reject
from tests.support.settings import configured

SALE = {
    "schema": struct(day=named("Date"), price=named("Decimal", scale="2")),
    "payload": {"day": 20808, "price": "1e10"},
}
CHANGES = {"format": "debezium", "item": ["id"]}


def change(op, lsn=None, ts_ms=0, connector="postgresql", **row):
    side = "before" if op == "d" else "after"
    return {side: row, "op": op, "source": {"connector": connector, "lsn": lsn}, "ts_ms": ts_ms}


@pytest.mark.parametrize("start", ["", "payload."])
def test_paths_begin_at_the_payload_unless_they_name_it(start):
    flags = {"item_field": [f"{start}day"], "delta_field": f"{start}price", "delta_scale": 100}
    reordered = dict(reversed(SALE.items()))
    assert pairs(SALE, SALE, reordered, **flags) == [(b"2026-12-21", -2757260)] * 3


@pytest.mark.parametrize("before", ["", "\ufeff"])
@pytest.mark.parametrize("style", [{}, {"indent": 2}, {"separators": ",:"}], ids=str)
@pytest.mark.parametrize("sort_keys", [False, True])
def test_only_the_first_envelope_of_a_schema_falls_back(sort_keys, style, before):
    misleading = {"parameters": {"a": 1, "payload": 2, "schema": 3}}
    schemas = [struct(n=named("Decimal", scale=scale)) | misleading for scale in "12"]
    events = [{"schema": each, "payload": {"n": "B88=", "schema": 0}} for each in schemas] * 3
    events.append(events[0] | {"n": "no envelope"})
    texts = [before + json.dumps(each, sort_keys=sort_keys, **style) + "\n" for each in events]
    records = Records(Spans.of([text.encode() for text in texts]))
    updates = RecordDecoder(configured(item=["n"])).decode(records)
    assert updates.batch.items() == [b"199.9", b"19.99"] * 3 + [b"no envelope"]
    assert records.fallbacks == {0, 1}


def test_of_two_payloads_the_last_counts():
    raw = b'{"payload":{"item":"a"},"schema":null,"payload":{"item":"b"}}'
    assert pairs(raw, raw) == [(b"b", 1)] * 2


def test_an_event_that_only_resembles_an_envelope():
    events = [{"schema": "v1", "payload": {"item": "b"}, "item": "a"}, SALE | {"item": "a"}]
    assert pairs(*events) == [(b"a", 1)] * 2


def test_a_bare_payload_is_the_item_and_a_null_one_a_tombstone():
    values = [{"schema": {"type": "string"}, "payload": each} for each in ("a", "b", None)]
    updates = decode(values)
    assert (updates.batch.items(), updates.tombstones.tolist()) == ([b"a", b"b"], [2])


@pytest.mark.parametrize(
    ("row", "key", "real"),
    [
        ({"id": 2, "n": 0, "s": "", "b": False, "x": None}, b'{"id": 2}', False),
        ({"id": 2, "n": 3, "s": ""}, b'{"id": 2, "n": 3}', False),
        ({"id": 2, "price": "AA==", "at": "1970-01-01T00:00:00Z"}, b"Struct{id=2}", False),
        ({"id": 2, "n": 0}, (2).to_bytes(8), False),
        ({"id": 0, "n": 3, "s": ""}, b'{"id": 0}', True),
        ({"id": 2, "n": 0}, b'{"id": 2, "n": 0}', True),
        ({"id": 2, "n": 0}, None, True),
    ],
)
def test_a_delete_that_is_blank_outside_its_key(row, key, real):
    rejects = decode([change("d", **row)], [key], **CHANGES).rejects
    assert [each.reason for each in rejects] == ["row_missing"] * (not real)
    assert all("REPLICA IDENTITY" in r.detail and "--blank-rows" in r.detail for r in rejects)
    counted = [(str(row["id"]).encode(), -1)]
    assert pairs(change("d", **row), keys=[key], **CHANGES, blank_rows=True) == counted
    assert pairs(change("d", connector="mysql", **row), keys=[key], **CHANGES) == counted


def test_ordinary_deletes_never_reach_the_library(monkeypatch):
    monkeypatch.delattr(Scanner, "_read")
    values = [change("d", id=2, n=7, s=""), change("d", id=2, n=7)]
    assert pairs(*values, keys=[b'{"id":2}', b'{"id":2,"n":7}'], **CHANGES) == [(b"2", -1)] * 2


@pytest.mark.parametrize("price", ["B88=", "1e10", "+123", {"scale": 2, "value": "B88="}])
def test_a_decimal_without_its_schema_is_no_number(price):
    for flags in ({"sum": "price * 100"}, {"delta_field": "price"}):
        found = reject(change("c", id=1, price=price), **CHANGES, **flags)
        assert "decimal.handling.mode=string" in found.detail
        assert "unscaled" in found.detail or isinstance(price, dict)


def test_both_remedies_work():
    assert pairs(change("c", id=1, n="B88="), **CHANGES, sum="unscaled(n)") == [(b"1", 1999)]
    assert pairs(change("c", id=1, n="1.99"), **CHANGES, sum="n * 100") == [(b"1", 199)]


def test_a_change_that_is_read_as_an_event_names_the_format():
    assert "--format debezium" in reject(change("c", id=1) | {"before": None}).detail


@pytest.mark.parametrize("cut", [1, 100])
@pytest.mark.parametrize(
    ("events", "warning"),
    [
        ([("r", 5, 0), ("r", 5, 9), ("c", 9, 10), ("c", 7, 20), ("c", 9, 21)] * 2, ""),
        ([("r", 5, 0), ("c", 7, 10), ("r", 5, 20)], "another snapshot"),
        ([("r", 5, 0), ("r", 8, 9000)], "another snapshot"),
        ([("c", 7, 0), ("c", 9, 10), ("c", 7, 9000), ("c", 9, 9001)], "a second time"),
    ],
    ids=["read-again", "snapshot", "snapshots", "crash"],
)
def test_rows_that_are_sent_again(caplog, cut, events, warning):
    decoder = RecordDecoder(configured(**CHANGES))
    values = [json.dumps(change(*event, id=1)).encode() for event in events]
    for at in range(0, len(values), cut):
        decoder.decode(Records(Spans.of(values[at : at + cut])))
    assert len(caplog.messages) == bool(warning) and warning in caplog.text
