"""C's readers of compiled schemas are held to the libraries, on good records and damaged ones."""

import json
import random
from decimal import Decimal

import fastavro
import pytest

from processor.formats import scanner
from processor.formats.fields import Field, Selection
from processor.formats.records import Records, Spans
from processor.formats.schemas import cache
from processor.formats.values import Values
from tests.formats import drawn
from tests.formats.described import Schemas, named, record, struct
from tests.formats.messages import PROTOS, message_class, prefixed
from tests.support.fuzzing import ROUNDS, SEED
from tests.support.settings import configured


def cells(flags, paths, records, monkeypatch=None):
    """What each record gives, and how many the library read. With `monkeypatch` it reads all."""
    flags, asked = dict(flags), []
    registry = flags.pop("registry", None)
    selection = Selection(tuple(Field("event", tuple(path.split("."))) for path in paths))
    if monkeypatch:
        monkeypatch.setattr(cache, "compiled", lambda *_: None)
        monkeypatch.setattr(scanner, "_READERS", {})
    reader = scanner.Scanner(configured(**flags), [selection], registry)
    read = reader._read
    reader._read = lambda parts, index: asked.append(index) or read(parts, index)
    ((events, columns, rejects),) = reader.scan(records)
    found = [[] for _ in range(len(records))]
    for reject in rejects:
        found[reject.source].append(reject.reason)
    for event, source in enumerate(events.numbers.tolist()):
        found[source].append(events.kinds[event])
    for field, column in columns.items():
        values = Values.from_c(column)
        for at, owner in enumerate(values.owners.tolist()):
            value = values.cells.value(at)
            if type(value) in (int, Decimal):
                value = Decimal(value) if Decimal(value).is_finite() else str(Decimal(value))
            kind = type(value).__name__
            cell = (field.name, values.lists[owner], kind, kind == "Opaque" or value)
            found[events.numbers[owner]].append((*cell, values.cells.kinds[at] == 0))
    return found, len(set(asked))


def compare(flags, paths, values, keys=None):
    """Returns the share of the records that C read."""
    records = Records(Spans.of(values), keys and Spans.of(keys))
    fast, asked = cells(flags, paths, records)
    with pytest.MonkeyPatch.context() as monkeypatch:
        slow, all_asked = cells(flags, paths, records, monkeypatch)
    assert all_asked == len(values)
    for at, raw in enumerate(values):
        assert fast[at] == slow[at], f"seed {SEED}: {raw} {keys and keys[at]}"
    return 1 - asked / len(values)


def some_paths(chance):
    names = chance.sample(drawn.NAMES, 3)
    return [*names, *(f"{one}.{other}" for one in names for other in names), "a.a.a", "b.a.value"]


def test_avro(monkeypatch):
    monkeypatch.setattr(fastavro.write, "LOGICAL_WRITERS", {})
    chance, shares = random.Random(SEED), []
    for _ in range(60 * ROUNDS):
        registry, (schema, draw) = Schemas(), drawn.avro_type(chance)
        frame = registry.add("AVRO", json.dumps(schema))
        write = registry.avro(json.loads(json.dumps(schema).replace("logicalType", "unused")))
        values = [drawn.damaged(chance, frame + write(draw())[5:], 5) for _ in range(40)]
        shares.append(compare(registry.flags, some_paths(chance), values))
    assert sum(shares) / len(shares) > 0.15


@pytest.mark.parametrize(
    ("name", "delimited"), [("order", False), ("order", True), ("older", False)]
)
def test_protobuf(name, delimited):
    chance, made = random.Random(f"{SEED} {name} {delimited}"), message_class(name)
    flags = {"format": "protobuf", "proto": str(PROTOS / f"{name}.proto")}
    paths = [field.name for field in made.DESCRIPTOR.fields]
    paths += ["lines.sku", "lines.part.weight", "labels.a", "shelves.1.qty", "odds.true"]
    paths += ["voucher.qty", "extra.a", "extra.b.a"]
    for _ in range(2 * ROUNDS):
        values = []
        for _ in range(250):
            raw = drawn.damaged(chance, drawn.fill(chance, made()).SerializeToString())
            values.append(prefixed(raw[:9000]) * chance.choice([1, 1, 2]) if delimited else raw)
        wanted = chance.sample(paths, chance.choice([3, len(paths)]))
        assert compare(flags | {"proto_delimited": delimited}, wanted, values) > 0.15


def test_connects_envelope():
    chance, shares = random.Random(SEED), []
    for _ in range(30 * ROUNDS):
        schema, draw = drawn.connect_type(chance)
        indent, paths = chance.choice([None, 1]), some_paths(chance)
        values, order = [], chance.choice([1, -1])
        for _ in range(40):
            payload = draw() if chance.random() < 0.9 else chance.choice([None, "a", [draw()]])
            members = [("schema", schema), ("payload", payload)][::order]
            raw = json.dumps(dict(members), indent=indent).encode()
            values.append(drawn.damaged(chance, raw, max(0, raw.index(b'"payload"') - 4)))
        if chance.random() < 0.3:
            paths = [f"payload.{path}" for path in paths] + ["schema.type"] * chance.randrange(2)
        shares.append(compare({}, paths, values))
    assert sum(shares) / len(shares) > 0.1


@pytest.mark.parametrize("form", ["plain", "enveloped", "avro"])
def test_deletes_that_may_be_key_only(form):
    chance, registry = random.Random(f"{SEED} {form}"), Schemas()
    texts = ["", "open", "0.00", "AA==", "A", "e", "{}", "1970-01-01T00:00:00Z", "00:00:00Z", "é"]
    draws = {"id": [0, 1, 1], "n": [0, 0, 5], "x": [0.0, 0.0, 1e-9, None], "state": texts}
    row = record("Row", id="long", n=["null", "long"], x=["null", "double"], state="string")
    row["fields"][3]["default"] = "open"
    source = record("Source", connector="string")
    write = registry.avro(record("Change", before=["null", row], op="string", source=source))
    writers = [
        registry.avro(record("Key", **dict.fromkeys(["id", "n"][:n], "long"))) for n in (1, 2)
    ]
    schema = struct(before=struct(n=named("Date"), state={"type": "string", "default": "open"}))
    values, keys = [], []
    for _ in range(1000 * ROUNDS):
        before = {name: chance.choice(options) for name, options in draws.items()}
        change = {"before": before, "op": "d", "source": {"connector": "postgresql"}}
        key = dict.fromkeys(["id", "n"][: chance.choice([1, 1, 2])], 1)
        enveloped = json.dumps({"schema": {}, "payload": key}, separators=",:").encode()
        usual = {"plain": json.dumps(key).encode(), "enveloped": enveloped}
        key = usual.get(form) or writers[len(key) - 1](key)
        keys.append(chance.choice([key, key, drawn.damaged(chance, key), None, b"Struct{a=1,b=2}"]))
        wrapped = {"schema": schema, "payload": change} if form == "enveloped" else change
        values.append(write(change) if form == "avro" else json.dumps(wrapped).encode())
    flags = (registry.flags if form == "avro" else {}) | {"format": "debezium"}
    assert compare(flags, ["id"], values, keys) > 0.05
    assert compare(flags, ["id"], values[:200]) > 0.02


def test_changes_with_placeholders_nulls_and_documents():
    chance, placeholder = random.Random(SEED), "__debezium_unavailable_value"
    draws = [placeholder, placeholder, [placeholder], list(placeholder.encode()), None, None, "x"]
    draws += ["2026-12-21", [1, "é"], {"a": placeholder}, '{"a": 2}', {"$date": 10**15}, 0.5, 1]
    draws += [{"$date": {"$numberLong": "5"}}, {"$numberLong": "9" * 20}, {"$oid": {}}, {}]

    def row(connector):
        columns = {name: chance.choice(draws) for name in chance.sample("abc", 2)}
        return json.dumps(columns) if connector == "mongodb" else columns

    values = []
    for _ in range(1500 * ROUNDS):
        connector = chance.choice(["sqlserver", "oracle", "mongodb"])
        source = {"connector": connector, "version": chance.choice(["3.5.1", "3.6", "", "9" * 9])}
        change = {"before": row(connector), "after": row(connector), "source": source}
        change["op"] = chance.choice("uuucd")
        values.append(drawn.damaged(chance, json.dumps(change).encode()))
    for paths in (["a"], ["a.a", "b", "c"]):
        assert compare({"format": "debezium"}, paths, values) > 0.4
