"""The jobs whose state the releases stored: their settings, their input, and what that means.

data/*/state-*.json holds the outcome of each history's `runs`, so those can never change.
"""

import json
from collections.abc import Callable
from ipaddress import IPv4Address
from typing import NamedTuple

import msgpack

from tests.released.calls import MINUTE
from tests.released.named import COUNTS
from tests.released.recorded import FIRST
from tests.released.registry import framed

BEGIN = 1_709_251_200_000  # 2024-03-01T00:00Z
CLOCK = BEGIN + 30 * MINUTE + 30_000  # what the release's clock read throughout
PARTITIONS = 2


class Record(NamedTuple):
    partition: int
    value: bytes | None
    updates: list  # the (item, delta) pairs that it stands for
    time: int = CLOCK
    key: bytes | None = None
    headers: tuple = ()
    rejected: bool = False
    late: bool = False


class Run(NamedTuple):
    """The records are sent, then the job counts them and stops."""

    records: list
    mend: str | None = None  # a `hitters state` action that comes first
    without: tuple = ()  # settings and counts that the job did not have yet
    lost: tuple = ()  # records that retention took before this run could read them


class History(NamedTuple):
    settings: dict
    runs: list
    more: Callable  # the records for a later release to go on with, given the time
    waiting: tuple = ()  # records that came while the job was down for its upgrade
    counts: tuple = ()  # names from named.py, which run beside the unnamed count
    since: str = FIRST  # the first release that can run it


def _json(value):
    return json.dumps(value).encode()


def _skewed(n):
    """From 0 to 59, and 0 to 2 half of the time."""
    return n % 3 if n % 4 < 2 else n * 37 % 61 % 60


def _view(n, time, late=False):
    status, method = (200, 304, 200, 500, 200)[n % 5], "POST" if n % 7 == 6 else "GET"
    country, url = ("NZ", "DE", "NZ")[n % 3], f"/{_skewed(n) % 9}"
    event = {"geo": {"country": country}, "url": url, "status": status, "method": method}
    updates = [(f'["{country}","{url}"]', 1)] if status != 500 and method == "GET" else []
    return Record(n % 2, _json(event | {"at": time, "delta": 9}), updates, time, late=late)


def _change(n, op, before=None, after=None, time=CLOCK):
    """Rows are (sku, cents)."""
    sides = {"before": before, "after": after}
    rows = {side: row and {"sku": row[0], "price": row[1] / 100} for side, row in sides.items()}
    updates = [(row[0], sign * row[1]) for row, sign in ((after, 1), (before, -1)) if row]
    return Record(n % 2, _json({"op": op, **rows}), updates, time)


def _row(n):
    return f"sku-{_skewed(n)}", 199 + n % 11


def _pairs(n, time=CLOCK):
    pairs = [(f"k{_skewed(n)}", 5 + n % 3), (f"k{n * 7 % 40}", -2), ("debt", -1)]
    value = pairs if n % 2 else [{"item": item, "delta": delta} for item, delta in pairs]
    return Record(n % 2, msgpack.dumps(value), pairs, time)


def _number(n, time=CLOCK):
    item, key = _skewed(n) * 17, b"k" * (n % 4)
    return Record(n % 2, b"%d" % item, [(item, len(key) + len(str(item)))], time, key)


def _flow(n, size, time=CLOCK):
    address = str(IPv4Address("10.0.0.0") + _skewed(n) * 100)
    return Record(n % 2, _json({"bytes": size}), [(address, size)], time, address.encode())


def _call(n, time=CLOCK):
    tenant, cost = f"tenant-{n % 5}", n % 9
    headers = (("tenant", tenant.encode()),)
    return Record(n % 2, framed(cost=cost), [(tenant, cost)], time, headers=headers)


def _visit(n, time):
    """Of each ten, one adds to a stock that stays. The others add to one, or take that back."""
    turn, step = divmod(n // 2, 10)
    sku, change = f"passing-{turn}-{step // 2}", (7 + turn % 5) * (-1 if step % 2 else 1)
    if step > 7:
        sku, change = f"staying-{_skewed(n) % 12}", step - 6
    country = ("NZ", "DE", "NZ", f"land-{n % 7}")[n // 2 % 4]
    event = {"url": f"/{_skewed(n) % 13}", "status": (200, 304, 500)[n % 3], "at": time}
    event |= {"sku": sku, "n": change, "country": country}
    return Record(n % 2, _json(event), [(event["url"], 1)], time)


_NOT_COUNTED = [Record(0, None, []), Record(1, b'{"cut', [], rejected=True)]

HISTORIES = {
    # Its tombstones and rejected records differ in number, so that neither passes for the other.
    "defaults": History(
        {},
        [Run([*(_pairs(n) for n in range(50)), *_NOT_COUNTED * 2, _NOT_COUNTED[0]])],
        lambda now: [_pairs(n, now) for n in range(50, 70)],
    ),
    # Its state has buckets before minute 20, closed panes up to minute 29, and an open minute 30.
    "windows": History(
        {
            "item_field": ["geo.country", "url"],
            "where": ["status=304", "status=200", "method=GET"],
            "delta_from": "one",
            "time_field": "at",
            "window": ["1m", "3m/1m"],
            "keep": "10m",
            "seen": 1000,
        },
        [
            Run([*(_view(n, BEGIN + 10_000 * n) for n in range(183)), *_NOT_COUNTED]),
            Run([_view(0, BEGIN + 23 * MINUTE), _view(1, BEGIN + 2 * MINUTE, late=True)]),
        ],
        lambda now: [*(_view(n, now) for n in range(20)), *_NOT_COUNTED],
        (
            _view(2, BEGIN + 23 * MINUTE),
            _view(4, BEGIN + 3 * MINUTE, late=True),
            _view(5, BEGIN + 27 * MINUTE),
            _view(7, BEGIN + 30 * MINUTE + 25_000),
        ),
    ),
    "debezium": History(
        {
            "format": "debezium",
            "item_field": ["sku"],
            "delta_field": "price",
            "delta_scale": 100,
            "nonnegative": True,
            "epsilon": 0.05,
            "counters": 12,
        },
        [
            Run([_change(n, "r", after=_row(n)) for n in range(300)]),
            Run([*(_change(n, "d", before=_row(n)) for n in range(0, 300, 7)), *_NOT_COUNTED]),
        ],
        lambda now: [_change(n, "u", _row(n), ("new", 500), now) for n in range(1, 300, 7)],
    ),
    "signed": History(
        {"format": "msgpack", "epsilon": 0.05, "delta": 0.1, "seed": 7, "counters": 12},
        [Run([_pairs(n) for n in range(200)])],
        lambda now: [_pairs(n, now) for n in range(200, 260)],
    ),
    "int": History(
        {
            "format": "text",
            "delta_from": "size",
            "item_type": "int",
            "item_bits": 10,
            "epsilon": 0.1,
            "seen": 500,
        },
        [
            Run([_number(n) for n in range(200)]),
            Run([_number(n) for n in range(20)], "skip-gap", lost=(_number(0), _number(2))),
        ],
        lambda now: [_number(n, now) for n in range(200, 260)],
    ),
    # Its stored pane is in the open window for years.
    "ipv4": History(
        {
            "format": "json",
            "item_from": "key",
            "item_type": "ipv4",
            "delta_field": "bytes",
            "nonnegative": True,
            "epsilon": 0.1,
            "window": ["3650d"],
        },
        [Run([*(_flow(n, 100 + n) for n in range(200)), *(_flow(n, -50) for n in range(40))])],
        lambda now: [_flow(n, -60 if n % 3 else 70, now) for n in range(40, 100)],
    ),
    # It began without windows, so what its first run counted has no time.
    "avro": History(
        {"format": "avro", "item_from": "header:tenant", "delta_field": "cost", "window": ["1h"]},
        [
            Run([_call(n, BEGIN) for n in range(40)], without=("window",)),
            Run([], "adopt"),
        ],
        lambda now: [_call(n, now) for n in range(40, 60)],
    ),
    # Its windows are published up to minute 29, and minute 30 is open.
    "counts": History(
        {"item": ["url"], "time": "at", "window": ["1m"], "keep": "10m"},
        [
            Run([_visit(n, BEGIN + 24 * MINUTE + 600 * n) for n in range(600)], without=("added",)),
            Run([_visit(n, BEGIN + 30 * MINUTE + n) for n in range(600, 640)]),
        ],
        lambda now: [_visit(n, now) for n in range(640, 740)],
        (_visit(18, BEGIN + 26 * MINUTE), _visit(19, BEGIN + 30 * MINUTE)),
        tuple(COUNTS),
        "0.2.0",
    ),
}
