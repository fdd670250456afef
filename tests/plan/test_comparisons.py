"""Values compare by what they mean, however they are spelt."""

import random
import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import msgpack
import pytest

from processor.errors import UsageError
from tests.files.reading import read
from tests.plan.decoding import decode, pairs, reject
from tests.support.fuzzing import SEED

NOON = datetime(2026, 12, 23, 12, tzinfo=UTC)


def kept(condition, values, **flags):
    events = [{"n": n, "v": value} for n, value in enumerate(values)]
    return [values[int(n)] for n, _ in pairs(*events, item=["n"], filter=[condition], **flags)]


def rows(condition, table, **flags):
    outcome = read(table, "x.csv", item=("n",), filter=(condition,), **flags)
    assert outcome.rejects == []
    return "".join(outcome.items)


def spellings(time):
    eastern = time.astimezone(ZoneInfo("America/New_York"))
    return [
        time.strftime("%Y-%m-%dT%H:%M:%SZ"),
        eastern.isoformat(),
        eastern.strftime("[%d/%b/%Y:%H:%M:%S %z]"),
        time.strftime("%d/%m/%Y %H:%M:%S"),
        time.strftime("%a, %d %b %Y %H:%M:%S GMT"),
        int(time.strftime("%Y%m%d%H%M%S")),
        int(time.timestamp()),
        str(int(time.timestamp() * 1000)),
    ]


@pytest.mark.parametrize(
    ("condition", "seconds"),
    [
        ("v >= '2026-12-23T13:00:00+01:00'", [0, 1]),
        ("'23 Dec 2026 12:00' > v", [-1]),
        ("v = '2026-12-23 12:00'", [0]),
        ("v != '2026-12-23T12:00:00Z'", [-1, 1]),
        ("v in ('x', 5, '2026-12-23 12:00:01')", [1]),
        ("v > '2026-12'", [-1, 0, 1]),
    ],
)
def test_times_compare_as_moments(condition, seconds):
    def spelt(shifts):
        return [each for s in shifts for each in spellings(NOON + timedelta(seconds=s))]

    assert kept(condition, spelt([-1, 0, 1])) == spelt(seconds)


def test_two_fields_compare_as_moments():
    later = spellings(NOON + timedelta(seconds=1))
    events = [{"a": a, "b": b} for a in spellings(NOON)[:5] for b in later]
    events.append({"a": "2026-01-01T00:00:00.000001Z", "b": "2026-01-01T00:00:00.000002Z"})
    assert len(pairs(*events, item=["a"], filter=["a < b", "b >= a", "a != b"])) == len(events)


def test_the_records_timestamp_and_msgpacks():
    times = [NOON + timedelta(seconds=shift) for shift in (-1, 0)]
    values = [msgpack.dumps({"n": n, "at": at}, datetime=True) for n, at in enumerate(times)]
    stamps = [int(time.timestamp() * 1000) for time in times]
    for condition in ("_timestamp >= '2026-12-23T12:00Z'", "at >= '2026-12-23T13:00+01:00'"):
        flags = {"item": ["n"], "filter": [condition, "at = _timestamp or n = 0"]}
        assert pairs(*values, timestamps=stamps, **flags) == [(b"1", 1)]


def test_a_tables_dates_follow_their_column():
    table = "n,d,e\na,01/02/2026,03/01/2026\nb,31/12/2025,13/01/2026\nc,13/01/2026,2026-01-13\n"
    assert rows("d >= '2026-01-01'", table) == "ac"
    assert rows("d > '2026-01-31'", table) == rows("d in ('2026-02-01')", table) == "a"
    assert rows("d <= e", table) == "bc"
    assert rows("d = '01/02/2026'", table) == "a"
    assert rows("d = '2026-01-13'", table + "d,never,\n") == "c"
    assert rows("d > e", 'n,d,e\na,"1,200.5",9\nb,5,10\nc,b,a\n') == "ac"


def test_times_that_no_event_happened_at():
    dates = ["0001-01-01", "1959-12-31", "31 Dec 1960", "9999-12-31T23:59:59-05:00"]
    assert kept("v > '1960-01-01'", dates, time_zone="Asia/Tokyo") == dates[2:]


@pytest.mark.parametrize("zone", ["America/New_York", "Australia/Lord_Howe", "Africa/Casablanca"])
def test_times_without_an_offset_are_in_the_time_zone(zone):
    chance, events = random.Random(SEED), []
    for _ in range(3000):
        day = datetime(chance.choice([1895, 1950, 2007, 2026, 2110]), chance.choice([3, 4, 10]), 1)
        local = day + timedelta(days=chance.randrange(35), minutes=30 * chance.randrange(8))
        utc = local.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
        events.append({"local": local.isoformat(), "utc": utc.isoformat()})
    assert pairs(*events, item=["local"], filter=["local != utc"], time_zone=zone) == []


@pytest.mark.parametrize(
    ("condition", "value", "words"),
    [
        ("v > '2026-01-15'", "01/02/2026", "'01/02/2026' is ambiguous"),
        ("v > '2026-01-15'", "soon", "'soon' is not a time"),
        ("v > 'yesterday'", "2026-01-15", "'yesterday' is not a time"),
        ("v > 2025", "2026-01-15", "too small for a time"),
        ("v = '2026-01-01'", 20454, "too small for a time"),
    ],
)
def test_what_cannot_be_compared_with_a_time(condition, value, words):
    assert words in reject({"v": value}, item=["v"], filter=[condition]).detail


@pytest.mark.parametrize(("time", "words"), [("01/02/2026", "swapped"), ("2026-02-30", "no such")])
def test_a_constant_that_is_no_clear_time_is_refused(time, words):
    with pytest.raises(UsageError, match=words):
        decode([], filter=[f"d >= '{time}'"])


def test_text_that_is_no_time_compares_by_spelling():
    versions = ["1.2.10", "1.2.9", "2.1.10", "10.0.0.1"]
    assert kept("v > '1.2.10'", versions) == versions[1:]
    assert kept("v = '13-01-99'", ["13-01-99", "1999-01-13"]) == ["13-01-99"]
    assert kept("v > ''", ["2026-01-01", ""]) == ["2026-01-01"]


def test_truth_values():
    true, false = [True, "TRUE", "True", 1, "1"], [False, "FALSE", 0]
    for condition in ("v = true", "v = 1", "v in (1, 7)", "v in (true)", "v != false", "v > 0"):
        assert kept(condition, true + false) == true, condition
    assert kept("v = true", ["t", "Yes", "f", "maybe", 2]) == ["t", "Yes"]
    assert kept("v = 0", ["no", "false"]) == ["false"]
    assert rows("b = true", "n,b\na,TRUE\nb,True\nc,FALSE\n") == "ab"
    assert rows("b = 1", "n,b\na,true\nb,1\nc,FALSE\n") == "ab"


def test_substr_counts_what_lies_before_the_start():
    item = ["substr(v, -5, 3)", "substr(v, -5, 2)", "substr(v, -5)", "substr(v, -2, 1)"]
    assert pairs({"v": "ébc"}, item=item) == [('["é","","ébc","b"]'.encode(), 1)]


def test_like_agrees_with_a_regular_expression():
    chance, matched = random.Random(SEED), 0
    meanings = {"%": ".*", "_": ".", r"\%": "%", r"\_": "_", "a": "a", "é": "é", "b" * 31: "b" * 31}
    for _ in range(60):
        parts = chance.choices(list(meanings), k=chance.randrange(8))
        texts = [
            "".join(chance.choice(["", "é", "\n"]) if p in "%_" else meanings[p] for p in parts)
            for _ in range(20)
        ]
        pattern = re.compile("".join(map(meanings.get, parts)), re.DOTALL)
        found = kept(f"v like '{''.join(parts)}'", texts)
        assert found == list(filter(pattern.fullmatch, texts)), f"seed {SEED}: {parts}"
        matched += len(found)
    assert 200 < matched < 1150


@pytest.mark.parametrize("unit", ["%a", "%a_", "a_"])
def test_like_with_thousands_of_wildcards(unit):
    texts = ["a" * 100_000, "a" * 100_000 + "b"]
    assert kept(f"v like '%{unit * 2000}b%'", texts) == texts[1:]
