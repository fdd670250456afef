"""Avro and JSON Schema records, as fastavro writes them from Python's own types."""

import json
import uuid
from datetime import UTC, date, datetime, time
from decimal import Decimal

import pytest

from processor.formats.records import Headers, Records, Spans
from processor.plan.decoder import RecordDecoder
from tests.formats.described import Schemas, avro, logical, record
from tests.formats.messages import ORDER
from tests.plan.decoding import decode, pairs, reject
from tests.support.settings import configured

AT = datetime(2026, 12, 21, 10, 0, 0, 123456, UTC)
ID = uuid.UUID("1d2243b5-bba1-4a68-b931-21b410c2bc9e")
CITY = record("Visit", city="string")


@pytest.mark.parametrize(
    ("kind", "value", "item"),
    [
        (logical("int", "date"), date(2026, 12, 21), "2026-12-21"),
        (logical("int", "date"), 2**31 - 1, "infinity"),
        (logical("int", "time-millis"), time(10, 0, 1, 500_000), "10:00:01.500"),
        (logical("long", "timestamp-micros"), AT, "2026-12-21T10:00:00.123456Z"),
        (logical("long", "timestamp-millis"), AT.replace(year=1960), "1960-12-21T10:00:00.123Z"),
        (logical("long", "local-timestamp-millis"), 1797847200000, "2026-12-21T10:00:00"),
        (logical("bytes", "decimal", precision=9, scale=2), Decimal("-19.99"), "-19.99"),
        (logical("fixed", "decimal", name="D", size=20, precision=9, scale=1), Decimal(3), "3"),
        (logical("string", "uuid"), ID, str(ID)),
        ("float", 19.99, "19.99"),
        (["null", "long", logical("int", "date")], date(1999, 1, 2), "1999-01-02"),
        ({"type": "enum", "name": "E", "symbols": ["A", "B"]}, "B", "B"),
    ],
)
def test_types_as_items(kind, value, item):
    registry = Schemas()
    raw = registry.avro(record("R", item=kind))({"item": value})
    assert pairs(raw, raw, **registry.flags) == [(item.encode(), 1)] * 2


@pytest.mark.parametrize(
    ("scale", "digits", "item"),
    [
        (127, 1999 * 10**125, "19.99"),
        (127, -(7 * 10**127), "-7"),
        (127, 0, "0"),
        (-2, -12, "-1200"),
        (70, 25 * 10**68, "0.25"),
    ],
)
def test_decimals_whose_scale_avro_forbids_but_connect_writes(scale, digits, item, asked):
    registry, raw = Schemas(), digits.to_bytes(digits.bit_length() // 8 + 1, signed=True)
    schema = record("R", id="string", n=logical("bytes", "decimal", precision=64, scale=scale))
    body = avro(record("R", id="string", n="bytes"), {"id": "a", "n": raw})
    values = [registry.add("AVRO", json.dumps(schema)) + body] * 3
    assert pairs(*values, item=["id"], **registry.flags) == [(b"a", 1)] * 3
    found = pairs(*values, item=["n"], sum="n * 100", **registry.flags)
    assert found == [(item.encode(), Decimal(item) * 100)] * 3
    assert asked == [0, 0]


def test_other_schemas_that_only_java_takes():
    registry = Schemas()
    money = logical("fixed", "decimal", name="M", size=1, precision=9)
    schema = record("R", n=money, e={"type": "enum", "name": "E", "symbols": ["ÉTÉ"]})
    raw = registry.add("AVRO", json.dumps(schema)) + b"\5\0"
    assert pairs(raw, raw, item=["e"], sum="n", **registry.flags) == [("ÉTÉ".encode(), 5)] * 2


def test_a_name_is_looked_up_in_its_namespace():
    registry = Schemas()
    other = record("Box", x=record("Id", text="string"), y="Id") | {"namespace": "b"}
    schema = record("a.R", one=record("Id", n="long"), box=other, two="Id", three="b.Id")
    raw = registry.add("AVRO", json.dumps(schema)) + b"\2\2x\2y\4\2z"
    found = pairs(raw, raw, item=["box.y.text", "three.text"], sum="two.n", **registry.flags)
    assert found == [(b'["y","z"]', 2)] * 2


def test_a_date_is_a_time_in_the_jobs_zone():
    registry = Schemas()
    raw = registry.avro(record("R", item="int", day=logical("int", "date")))(
        {"item": 1, "day": 20808}
    )
    flags = registry.flags | {"time": "day", "window": ["1d"], "time_zone": "Europe/Berlin"}
    assert decode([raw, raw], **flags).times.tolist() == [20808 * 86_400_000 - 3_600_000] * 2


@pytest.mark.parametrize("flags", [{}, {"item": ["_value"]}])
def test_a_bare_value_is_the_item(flags):
    registry = Schemas()
    values = [registry.avro("string")("a"), registry.avro("long")(7)]
    values += [registry.add("AVRO", '"bytes"') + b"raw", registry.add("JSON", "{}") + b'"j"']
    assert (
        pairs(*values * 2, **registry.flags, **flags)
        == [(i, 1) for i in (b"a", b"7", b"raw", b"j")] * 2
    )


def test_every_framing_is_read_in_c_once_its_schema_is_known(asked):
    registry, body, guid = Schemas(), avro(CITY, {"city": "Oslo"}), uuid.uuid4()
    frame, json_frame = registry.add("AVRO", json.dumps(CITY)), registry.add("JSON", "{}")
    registry.known[guid] = registry.known[1]
    framings = [
        (frame + body, []),
        (bytes(8) + b"\1" + body, []),
        (b"\1" + guid.bytes + body, []),
        (body, [("__value_schema_id", b"\1" + guid.bytes)]),
        (body, [("other", b""), ("apicurio.value.globalId", (1).to_bytes(8))]),
        (json_frame + b'{"city": "Oslo"}', [("__key_schema_id", frame)]),
    ]
    values, headers = zip(*framings * 5, strict=True)
    assert pairs(*values, headers=headers, item=["city"], **registry.flags) == [(b"Oslo", 1)] * 30
    assert asked == list(range(6))


def test_infinite_times_and_capital_uuids_do_not_fall_back():
    registry, guid = Schemas(), "0A1B2C3D-0000-4000-8000-00000000ABCD"
    kinds = {"t": logical("long", "timestamp-micros"), "d": logical("int", "date")}
    frame = registry.add("AVRO", json.dumps(record("R", **kinds, u=logical("string", "uuid"))))
    plain = record("R", t="long", d="int", u="string")
    raw = frame + avro(plain, {"t": 2**63 - 1, "d": -(2**31), "u": guid})
    settings = configured(format="registry", schema_registry="unused", item=["t", "d", "u"])
    records = Records(Spans.of([raw] * 3), headers=Headers.of([[]] * 3))
    items = RecordDecoder(settings, registry).decode(records).batch.items()
    assert list(map(json.loads, items)) == [["infinity", "-infinity", guid.lower()]] * 3
    assert records.fallbacks == {0}


def test_a_schema_that_holds_itself():
    registry, leaf = Schemas(), {"kids": [], "name": "leaf"}
    tree = record("shop.Tree", kids={"type": "array", "items": "Tree"}, name="string")
    raw = registry.avro(tree)({"kids": [leaf, leaf], "name": "root"})
    assert pairs(raw, raw, item=["kids.name"], **registry.flags) == [(b"leaf", 1)] * 4


def test_records_may_be_nested_to_the_limit():
    registry = Schemas()
    frame = registry.add("AVRO", json.dumps(record("L", next=["null", "L"], n="long")))
    deepest, deeper = (frame + b"\2" * (n - 1) + b"\0" + b"\2" * n for n in (64, 65))
    updates = decode([deepest, deeper, deepest], item=["n"], **registry.flags)
    assert updates.batch.items() == [b"1"] * 2
    assert [each.reason for each in updates.rejects] == ["too_deep"]


def test_references():
    registry = Schemas()
    trip = json.dumps(record("Trip", start="Visit", end="Visit"))
    raw = registry.add("AVRO", trip, Visit=json.dumps(CITY)) + b"\2a\2b"
    assert pairs(raw, raw, item=["end.city"], **registry.flags) == [(b"b", 1)] * 2


@pytest.mark.parametrize(
    ("schema", "body", "reason", "words"),
    [
        (CITY, b"\2a\2b", "malformed_avro", "2 bytes are left over"),
        (CITY, b"\x7e", "malformed_avro", "not valid Avro"),
        (record("L", next=["null", "L"]), b"\2" * 900_000, "too_deep", "64"),
        (record("L", next="L"), b"", "too_deep", "64"),
        ({"type": "array", "items": "null"}, b"\xfe" * 8 + b"\1\0", "malformed_avro", "Avro"),
        (record("R", a="Missing"), b"", "unknown_schema", "cannot be used"),
    ],
    ids=["longer", "shorter", "deep", "endless", "vast", "broken"],
)
def test_records_that_cannot_be_read(schema, body, reason, words):
    registry = Schemas()
    found = reject(registry.add("AVRO", json.dumps(schema)) + body, **registry.flags)
    assert found.reason == reason and words in found.detail


@pytest.mark.parametrize("raw", [b"", b"\1stray", b"{}", b"\0\0"])
def test_a_record_without_a_frame(raw):
    assert reject(raw, **Schemas().flags).reason == "unknown_format"


@pytest.mark.parametrize("start", [b"\3\0", b"\3\5"])
def test_glues_framing_is_named_under_every_format(start):
    raw = start + ID.bytes + avro(CITY, {"city": "Oslo"})
    formats = [{"format": name} for name in ("auto", "json", "msgpack", "debezium")]
    for flags in (*formats, Schemas().flags, Schemas().flags | {"format": "debezium"}, ORDER):
        detail = reject(raw, **flags).detail
        assert "AWS Glue" in detail and "--" not in detail
