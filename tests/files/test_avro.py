"""Avro containers as fastavro writes them."""

import io
import random
from functools import cache

import fastavro
import pytest
import zstandard

from processor.errors import HittersError
from processor.formats.schemas import varints
from tests.files.orders import QUESTIONS, counted, database, exact, partly
from tests.files.reading import read

SYNC = b"0123456789abcdef"


def record(name, **fields):
    listed = [{"name": key, "type": ["null", kind]} for key, kind in fields.items()]
    return {"type": "record", "name": name, "fields": listed}


def decimal(scale):
    return {"type": "bytes", "logicalType": "decimal", "precision": 20, "scale": scale}


PAIR = record("Pair", item="string", delta="long")
ORDER = record(
    "Order",
    **dict.fromkeys(["shop", "id", "extra"], "string"),
    change="int",
    serial=decimal(0),
    paid="boolean",
    price=decimal(2),
    share="float",
    rate="double",
    day={"type": "int", "logicalType": "date"},
    at={"type": "long", "logicalType": "local-timestamp-micros"},
    token={"type": "string", "logicalType": "uuid"},
    client=record("Client", ip="string", geo=record("Geo", zip="long")),
    tags={"type": "array", "items": "string"},
    lines={"type": "array", "items": record("Line", sku="string", units="long")},
    labels={"type": "map", "values": "string"},
)


def written(schema, rows, **options):
    file = io.BytesIO()
    fastavro.writer(file, schema, rows, sync_marker=SYNC, **options)
    return file.getvalue()


def block(count, data):
    return varints.encoded(2 * count) + varints.encoded(2 * len(data)) + data + SYNC


@cache
def orders():
    found = database().execute("select * replace (serial::decimal(20) as serial) from orders")
    names = [column[0] for column in found.description]
    return written(ORDER, [dict(zip(names, row, strict=True)) for row in found.fetchall()])


@cache
def pairs(codec):
    return written(PAIR, [{"item": f"i{n % 50}", "delta": n} for n in range(4000)], codec=codec)


@pytest.mark.parametrize("question", QUESTIONS)
def test_counts_are_those_of_duckdb(question):
    assert counted(orders(), question) == exact(question)


@pytest.mark.parametrize("step", [None, 1001])
@pytest.mark.parametrize("codec", ["null", "deflate", "snappy", "zstandard", "bzip2", "xz", "lz4"])
def test_codecs(codec, step):
    outcome = read(pairs(codec), step=step)
    assert outcome.pairs == [(f"i{n % 50}", n) for n in range(4000)]
    assert outcome.lines == list(range(1, 4001))


@pytest.mark.parametrize("kind", ["string", "bytes"])
def test_rows_that_are_no_records_are_their_own_items(kind):
    assert read(written(kind, ["a" if kind == "string" else b"a"] * 2)).items == ["a", "a"]


def test_change_events():
    schema = record("Envelope", before=record("Row", id="long", state="string"), after="Row")
    schema["fields"].append({"name": "op", "type": "string"})
    new, paid = {"id": 1, "state": "new"}, {"id": 1, "state": "paid"}
    data = written(schema, [{"op": "c", "after": new}, {"op": "u", "before": new, "after": paid}])
    outcome = read(data, format="debezium", item=("state",))
    assert outcome.pairs == [("new", 1), ("paid", 1), ("new", -1)]


def test_a_bad_value_costs_only_its_row():
    data = written(PAIR, [{"item": each, "delta": 1} for each in ("a", "spoilt", "c")])
    outcome = read(data.replace(b"spoilt", b"spo\xfflt"))
    assert (outcome.items, outcome.reasons) == (["a", "c"], [(2, "malformed_avro")])


@pytest.mark.parametrize(
    ("codec", "spoil", "cause"),
    [
        ("null", lambda d: d[:30], "x: the Avro header is cut short"),
        ("null", lambda d: d.replace(b"\x08null", b"\x08lzip"), "names the codec 'lzip'"),
        ("null", lambda d: d.replace(b'"long"', b'"lung"'), "has no schema that can be used"),
        ("null", lambda d: d[:-5], r"x, row \d{4}: the Avro block at byte [\d,]+ is cut short"),
        ("null", lambda d: d[:-1] + b"?", "sync marker"),
        ("null", lambda d: d + block(2, b"\0\0\0"), "row 4001: .* not 2 rows"),
        ("null", lambda d: d + block(1, b"\0\0\0"), "row 4001: .* not 1 rows"),
        ("null", lambda d: d + block(1 << 60, b""), "it claims"),
        ("null", lambda d: d + b"\2" + varints.encoded(1 << 50), "limit of 64 MiB"),
        ("snappy", lambda d: d[:-20] + bytes(4) + SYNC, "checksum"),
        ("snappy", lambda d: d + block(1, varints.encoded(1 << 31) + bytes(9)), "limit of 64 MiB"),
        ("deflate", lambda d: d + block(1, b"\xff\xff"), "is damaged"),
        ("zstandard", lambda d: d + block(1, zstandard.compress(bytes(65 << 20))), "64 MiB"),
        ("zstandard", lambda d: d + block(1, zstandard.compress(bytes(20 << 20))), "1,000 times"),
    ],
)
def test_broken_files_name_the_place(codec, spoil, cause):
    with pytest.raises(HittersError, match=cause):
        read(spoil(pairs(codec)), "x")


def test_a_damaged_block_costs_no_other():
    good = block(2, b"\2\2a\2\2" * 2)
    data = written(PAIR, []) + good + block(3, b"\x09") + good + good[:-1]
    assert partly(data, "row 3: .* left out. x, row 8: .* cut short") == [1, 2, 6, 7]


def test_damage_anywhere_is_an_error_of_ours():
    row = {"shop": "a", "tags": ["x", "y"], "labels": {"k": "v"}, "lines": [{"sku": "s"}]}
    data, draw, refused = written(ORDER, [row] * 40), random.Random(1), 0
    for _ in range(150):
        spoilt = bytearray(data)
        spoilt[draw.randrange(4, len(data))] = draw.randrange(256)
        try:
            read(bytes(spoilt), "x", item=("tags",))
        except HittersError as error:
            assert str(error).startswith("x")
            refused += 1
    assert refused > 10
