"""One table of orders in DuckDB, questions about it, and their exact answers."""

import io
from collections import Counter
from functools import cache

import duckdb
import pytest

from processor.files import IncompleteError, read_updates
from processor.settings import Settings
from tests.files.reading import read

ROWS = 5000
_TABLE = f"""create table orders as select
    if(n % 11 = 0, null, 'shop ' || n % 7) as shop, 'é' || n as id, (n % 5 - 2)::tinyint as change,
    (n % 4)::ubigint + 18446744073709551000 as serial, n % 3 = 0 as paid,
    (n % 9 * 1.25 - 3)::decimal(9, 2) as price, (n % 6 / 10)::float as share, n % 8 / 4 as rate,
    date '2026-03-01' + (n % 3)::int as day,
    timestamp '2026-03-01 10:00:00' + interval (n % 4) hour as "at",
    ('00000000-0000-4000-8000-00000000000' || n % 3)::uuid as token,
    if(n % 13 = 0, null, {{'ip': '10.0.0.' || n % 6, 'geo': {{'zip': nullif(n % 4, 0)}}}}) client,
    if(n % 17 = 0, null, ['t' || i for i in range(n % 4)]) as tags,
    [{{'sku': 's' || (n + i) % 5, 'units': i + 1}} for i in range(n % 3)] as lines,
    map(['env', 'k' || n % 2], ['e' || n % 3, 'v']) as labels,
    '{{"plan": "p' || n % 2 || '"}}' as extra
from range({ROWS}) as numbers(n)"""
_LINES = "(select shop, unnest(lines, recursive := true) from orders)"

# The settings, and DuckDB's items and deltas.
QUESTIONS = {
    "text": ({"item": ("shop",), "sum": "change"}, "shop, change from orders"),
    "distinct": ({"item": ("id",)}, "id, 1 from orders"),
    "two": (
        {"item": ("client.ip", "shop"), "filter": ("client.geo.zip > 1",)},
        "to_json([client.ip, shop]), 1 from orders where client.geo.zip > 1 and shop is not null",
    ),
    "null": (
        {"item": ("shop",), "filter": ("client is null",)},
        "shop, 1 from orders where client is null",
    ),
    "truth": ({"item": ("paid",), "sum": "price * 100"}, "paid, price * 100 from orders"),
    "floats": (
        {"item": ("day",), "sum": "share * 10 + rate * 4"},
        "day, round(share * 10 + rate * 4) from orders",
    ),
    "unsigned": ({"item": ("serial",)}, "serial, 1 from orders"),
    "time": ({"item": ("at",)}, """strftime("at", '%Y-%m-%dT%H:%M:%S'), 1 from orders"""),
    "uuid": ({"item": ("token",)}, "token, 1 from orders"),
    "list": ({"item": ("tags",)}, "unnest(tags), 1 from orders"),
    "index": ({"item": ("lines[1].sku",)}, "lines[2].sku, 1 from orders"),
    "through": ({"item": ("lines.sku",)}, f"sku, 1 from {_LINES}"),
    "each": ({"each": "lines", "item": ("shop",), "sum": "units"}, f"shop, units from {_LINES}"),
    "map": ({"item": ("labels.env",)}, "labels['env'], 1 from orders"),
    "json": ({"item": ("extra.plan",)}, "extra[11:12], 1 from orders"),
}


@cache
def database():
    connection = duckdb.connect(config={"autoinstall_known_extensions": False, "threads": 1})
    connection.execute(_TABLE)
    return connection


@cache
def exact(question):
    query = f"select a::text, sum(b)::int from (select {QUESTIONS[question][1]}) t(a, b)"
    found = dict(database().execute(f"{query} where a is not null group by 1").fetchall())
    assert found
    return found


def counted(data, question, **options):
    outcome, counts = read(data, **QUESTIONS[question][0], **options), Counter()
    assert not outcome.rejects
    for item, delta in outcome.pairs:
        counts[item] += delta
    return dict(counts)


def partly(data, cause):
    """The numbers of the rows that a damaged file gives."""
    rows = []
    with pytest.raises(IncompleteError, match=cause):
        for updates in read_updates(io.BytesIO(data), "x", Settings(), False):
            rows += updates.sources.tolist()
    return rows
