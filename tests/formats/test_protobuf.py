"""Protobuf records, as the library writes them."""

import base64
import io
import random
import shlex
import struct

import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorSet

from processor.errors import HittersError, UsageError
from processor.files.reader import read_updates
from processor.formats.scanner import Scanner
from processor.formats.schemas.descriptors import from_file
from processor.formats.schemas.varints import encoded
from tests.formats.described import Schemas
from tests.formats.messages import ORDER, PROTOS, message_class, order, prefixed
from tests.plan.decoding import decode, pairs, reject
from tests.support.settings import configured


def b64(raw):
    return base64.b64encode(raw).decode()


FULL = order(
    customer="é",
    state="SETTLED",
    lines=[{"sku": "a", "weight": 19.99}, {"sku": "b", "qty": -2}],
    labels={"shop": "x"},
    at="2026-12-21T10:00:00.5Z",
    client_ip=b64(b"\n\1\2\3"),
    trace=b64(b"\xc0\0\2\1"),
    history=["LOST", 77],
    big=2**64 - 1,
    took="1.25s",
    floor=0,
    extra={"plan": {"seats": 3}},
    day={"year": 2026, "month": 12, "day": 21},
)
EXPECTED = {
    "customer": ["é"],
    "state": ["PAID"],
    "lines.sku": ["a", "b"],
    "lines.qty": ["0", "-2"],
    "lines[0].weight": ["19.99"],
    "labels.shop": ["x"],
    "at": ["2026-12-21T10:00:00.500Z"],
    "client_ip": ["10.1.2.3"],
    "network(trace, 24)": ["192.0.2.0/24"],
    "history": ["LOST", "77"],
    "big": [str(2**64 - 1)],
    "took": ["1.25"],
    "floor": ["0"],
    "extra.plan.seats": ["3"],
    "day": ["2026-12-21"],
    "cents": ["0"],
    "gift": ["false"],
    "rating": [],
    "card": [],
}


@pytest.mark.parametrize("item", EXPECTED)
def test_each_kind_of_field_is_read_in_c(item, monkeypatch):
    if EXPECTED[item]:  # else the library lists the fields that there are
        monkeypatch.delattr(Scanner, "_read")
    assert decode([FULL], item=[item], **ORDER).batch.items() == [*map(str.encode, EXPECTED[item])]


def test_an_empty_record_has_the_defaults():
    assert pairs(b"", item=["state"], **ORDER) == [(b"NEW", 1)]
    older = {**ORDER, "proto": str(PROTOS / "older.proto")}
    assert pairs(b"\n\0", item=["size", "city"], sum="qty", **older) == [
        ('["LARGE","Zürich"]'.encode(), -7)
    ]


def test_a_well_known_time_is_the_events_time():
    updates = decode([FULL], item=["customer"], time="at", window=["1m"], **ORDER)
    assert updates.times.tolist() == [1797847200500]


@pytest.mark.parametrize("size", [1, 5, 8, 89, 121, 130, 300])
@pytest.mark.parametrize("delimited", [False, True])
def test_the_advice_of_auto_works_and_a_length_is_never_guessed(size, delimited):
    message = order(customer="x" * size)
    raw = prefixed(message) if delimited else message
    advice = shlex.split(reject(raw).detail.rpartition("use ")[2])
    assert advice == ["--format", "protobuf", "--proto", "FILE", *["--proto-delimited"] * delimited]
    flags = {**ORDER, "item": ["customer"]}
    assert pairs(raw, **flags, proto_delimited=delimited) == [(b"x" * size, 1)]
    wrong = reject(raw, **flags, proto_delimited=not delimited)
    assert wrong.reason == "malformed_protobuf" and "--proto-delimited" in wrong.detail


@pytest.mark.parametrize("fields", ["float a = 1; int64 b = 2;", "int64 b = 2; int64 c = 3;"])
def test_a_first_byte_that_is_the_length_of_the_rest_by_chance(tmp_path, fields, asked):
    """A float's tag is 13, and so is the length of the rest. The schema lacks one field."""
    (tmp_path / "a.proto").write_text(f'syntax = "proto3"; message A {{ {fields} }}')
    flags = {"format": "protobuf", "proto": str(tmp_path / "a.proto"), "item": ["b"]}
    chance = random.Random(1)
    rows = [
        (chance.randrange(1 << 14, 1 << 21), chance.randrange(1 << 21, 1 << 28))
        for _ in range(5000)
    ]
    values = [
        b"\r"
        + struct.pack("<f", chance.uniform(0, 99))
        + b"\x10"
        + encoded(b)
        + b"\x18"
        + encoded(c)
        for b, c in rows
    ]
    assert {len(raw) for raw in values} == {14}
    assert pairs(*values, **flags) == [(b"%d" % b, 1) for b, _ in rows]
    assert len(asked) < 50
    assert len(decode([*map(prefixed, values)], **flags).rejects) == len(values)


@pytest.mark.parametrize(
    ("raw", "item", "expected"),
    [
        (b"\x18\x09", "size", ["9"]),
        (b"\x18\0\x18\x09", "size", ["9"]),
        (b"\x18\x09\x18\0", "size", ["SMALL"]),
        (b"", "size", ["LARGE"]),
        (b"\x42\3\5\x09\0", "history", ["LARGE", "9", "SMALL"]),
        (b"\x52\5\n\1a\x10\x09", "labels.a", ["9"]),
    ],
)
def test_a_number_that_a_proto2_enum_lacks_stays_a_number(raw, item, expected):
    flags = {**ORDER, "proto": str(PROTOS / "older.proto"), "item": [item]}
    values = [b"\n\0" + raw, b"\n\0" + raw + b"\xa3\6\xa4\6"]  # C declines a group
    assert decode(values, **flags).batch.items() == [*map(str.encode, expected)] * 2


def test_apicurio_names_the_message_in_the_record_or_in_a_header(asked):
    registry = Schemas()
    text = 'syntax = "proto3"; message A { string a = 1; } message Sale { string sku = 1; }'
    frame, global_id = registry.add("PROTOBUF", text), (1).to_bytes(8)
    framings = [
        (b"\0" + global_id + b"\6\n\4Sale" + b"\n\1s", []),
        (frame + b"\3\n\1A" + b"\n\1a", []),
        (b"\n\1s", [("apicurio.value.globalId", global_id), ("apicurio.protobuf.type", b"Sale")]),
        (b"\n\1a", [("apicurio.protobuf.type", b"A"), ("apicurio.value.globalId", global_id)]),
    ]
    values, headers = zip(*framings * 3, strict=True)
    flags = registry.flags | {"item": ["coalesce(sku, a)"]}
    assert pairs(*values, headers=headers, **flags) == [(b"s", 1), (b"a", 1)] * 6
    assert asked == [0, 1, 2, 3]
    assert "names no message" in reject(frame + b"\3\n\1B", **flags).detail


def test_a_message_of_another_type_is_not_a_row_of_defaults():
    assert "field 1 does not have the type" in reject(b"\x08\1", item=["state"], **ORDER).detail
    assert "--format registry" in reject(b"\0\0\0\0\1\0" + FULL, item=["state"], **ORDER).detail


@pytest.mark.parametrize("spelling", ["text", "serialized"])
def test_from_a_registry_with_references_and_a_nested_message(spelling):
    registry, file = Schemas(), message_class().DESCRIPTOR.file
    own, common = ((PROTOS / f"{name}.proto").read_text() for name in ("order", "common"))
    if spelling == "serialized":
        own, common = b64(file.serialized_pb), b64(file.dependencies[-1].serialized_pb)
    frame = registry.add("PROTOBUF", own, **{"shop/common.proto": common})
    values = [frame + b"\0" + FULL, frame + b"\4\0\6" + b"\n\2hi"] * 2
    found = pairs(*values, item=["coalesce(text, state)"], **registry.flags)
    assert found == [(b"PAID", 1), (b"hi", 1)] * 2
    assert reject(frame + b"\2\x10", **registry.flags).reason == "malformed_protobuf"


def test_a_descriptor_set_and_a_folder_of_imports(tmp_path):
    files = FileDescriptorSet()
    file = message_class().DESCRIPTOR.file
    for each in (*file.dependencies, file):
        each.CopyToProto(files.file.add())
    (tmp_path / "all.pb").write_bytes(files.SerializeToString())
    assert from_file(str(tmp_path / "all.pb"), [], "Order.Note").full_name == "shop.Order.Note"
    (tmp_path / "a.proto").write_text((PROTOS / "order.proto").read_text(), "utf-16", newline="\r")
    with pytest.raises(UsageError, match=r"shop/common\.proto.*--proto-path"):
        from_file(str(tmp_path / "a.proto"), [], None)
    assert from_file(str(tmp_path / "a.proto"), [str(PROTOS.parent)], "Line").name == "Line"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "No such file"),
        ("", "declares no message"),
        ('syntax = "proto3";\nmessage A { int b = 1; }', r'a\.proto:2:13: "int" is not defined'),
        ('syntax = "proto3"; message A {} message B {}', "--proto-message with one of: A, B"),
    ],
)
def test_a_wrong_schema_is_a_wrong_call(tmp_path, text, words):
    if text is not None:
        (tmp_path / "a.proto").write_text(text)
    with pytest.raises(UsageError, match=words):
        from_file(str(tmp_path / "a.proto"), [], None)


def test_files():
    def read(raw, **flags):
        settings = configured(**ORDER, item=["customer"], **flags)
        parts = list(read_updates(io.BytesIO(raw), "orders.bin", settings, False))
        return [
            (n, i) for part in parts for n, i in zip(part.sources, part.batch.items(), strict=True)
        ]

    names = [b"x" * (n % 200) for n in range(8000)]
    stream = b"".join(prefixed(order(customer=name.decode())) for name in names[:200]) * 40
    assert read(stream, proto_delimited=True) == list(enumerate(names, 1))
    assert read(FULL) == [(1, "é".encode())]
    with pytest.raises(HittersError, match=r"message 8000, at byte .* is cut short"):
        read(stream[:-1], proto_delimited=True)
    with pytest.raises(HittersError, match="limit of 16 MiB"):
        read(b"\xff\xff\xff\x7f", proto_delimited=True)
