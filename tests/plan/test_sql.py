"""Everyday SQL, where DuckDB cannot say what is right: lists, records, tables and refusals."""

import struct

import pytest

from benchmarks.access_log import pool
from benchmarks.expressions import QUESTIONS
from processor.errors import UsageError
from processor.plan.compute import operation
from processor.plan.times import show_time
from tests.files.reading import read
from tests.plan.decoding import decode, pairs, reject
from tests.support.settings import configured

NOON = 1_797_854_400_000  # 2026-12-21T12:00:00Z


def items(expression, *events, **flags):
    return [item.decode() for item, _ in pairs(*events, item=[expression], **flags)]


def test_paths_without_their_ids():
    events = {"path": "/shop/12/cart"}, {"path": "/shop/97/cart"}
    assert items("regexp_replace(path, '/[0-9]+', '/:id', 'g')", *events) == ["/shop/:id/cart"] * 2


def test_the_local_end_of_a_flow():
    flows = {"src": "10.0.0.1", "dst": "8.8.8.8"}, {"src": "1.1.1.1", "dst": "10.0.0.2"}
    local = "case when in_network(src, '10.0.0.0/8') then src else dst end"
    assert items(local, *flows) == ["10.0.0.1", "10.0.0.2"]


def test_a_time_in_two_fields_and_a_dash_for_no_bytes():
    events = [{"date": "2026-03-02", "time": "09:59:49", "bytes": n} for n in ("-", "900")]
    flags = {"sum": "nullif(bytes, '-')", "time": "date || ' ' || time", "window": ["1m"]}
    updates = decode(events, item=["date"], **flags)
    assert (updates.skipped.tolist(), updates.batch.deltas.tolist()) == ([0], [900])
    assert show_time(int(updates.times[0])) == "2026-03-02T09:59:49.000Z"


def test_a_tables_conventions_reach_the_new_forms():
    table = "d;n\n01/02/2026;1.200,5\n13/02/2026;-\n"
    flags = {"item": ("strftime(d + interval 1 day, '%F')",)}
    outcome = read(table, "x.csv", sum="coalesce(nullif(n, '-')::int, 7)", **flags)
    assert outcome.pairs == [("2026-02-02", 1201), ("2026-02-14", 7)]
    flags = {"item": ("d::date",), "filter": ("d between '2026-01-31' and date '2026-02-02'",)}
    assert read(table, "x.csv", **flags).items == ["2026-02-01"]


def test_the_size_of_a_record_with_its_headers():
    headers = [[("ab", b"123"), ("é", None)], [], [("a", b"")]]
    flags = {"item": ["_key"], "sum": "_size + LENGTH(_headers)"}
    found = pairs(b"x", b"x", None, keys=[b"k"] * 3, headers=headers, **flags)
    assert [delta for _, delta in found] == [9, 2, 2]


def test_windowed_keys(caplog):
    start = struct.pack(">q", NOON)
    keys = [b"ann" + start, start, b'{"id": 7}' + start, None, b"short", b"not a windowed key"]
    for item, counted in [("_key", [b"ann", b"", b'{"id": 7}']), ("_key.id", [b"7"])]:
        updates = decode([b""] * 6, keys=keys, item=[item], key_format="windowed")
        assert updates.batch.items() == counted
        assert [each[:2] for each in updates.rejects] == [(n, "malformed_key") for n in (4, 5)]
    assert caplog.text == ""
    decode([b""], keys=[b"ann" + start + start], item=["_key"], key_format="windowed")
    assert "session windows" in caplog.text


WORDS = "end left right date timestamp time case when then else cast extract interval between ilike"
WORDS += " as from distinct if day hour length e"


@pytest.mark.parametrize("word", WORDS.split())
def test_a_keyword_is_still_a_field(word):
    event = {word: 5, "a": {word: 2}}
    forms = ["{0}", "{0} - 1", "{0}-a.{0}", "abs({0})", "case when {0} > 1 then {0} else {0} end"]
    filters = ["{0} in (5) and {0} is not null", "{0} not like 'x'", "{0} between 1 and {0}"]
    flags = {"item": [f.format(word) for f in forms], "filter": [f.format(word) for f in filters]}
    assert pairs(event, **flags) == [(b'["5","4","3","5","5"]', 1)]


@pytest.mark.parametrize(
    ("expression", "answer"),
    [
        ("case when n > 0 then 'fine' when word > 5 then word * 2 else word::int end", ["fine"]),
        ("if(n < 0, strptime(word, '%Y'), 'fine')", ["fine"]),
        ("case n when 1 then word * 2 when 2 then tags end", ["robot", "eu"]),
        ("upper(tags) || n", ["ROBOT2", "EU2"]),
        ("length(tags) || length(none) || length(word)", ["203"]),
        ("contains(tags, 'eu') || contains(tags, 'bot') || contains(word, '/')", ["truefalsetrue"]),
        ("sizes between 2 and 8", ["false"]),
        ("nullif(sizes, 1)", ["9"]),
        ("greatest(sizes, n, absent)", ["2", "9"]),
        ("greatest('9', '10')", ["10"]),
        ("n % 0", []),
        ("network(ip, n * 8) || in_network(ip, net)", ["10.1.0.0/16true"]),
        ("round(2.345, n) || ' ' || octet_length('é')", ["2.35 2"]),
        ("date_trunc('hour', _timestamp - interval 90 minutes)", ["2026-12-21 10:00:00"]),
        ("extract(epoch from '1969-12-31T23:59:59.5Z')", ["-0.5"]),
        ("strptime('31/Jan/2026:15:05 +0100', '%d/%b/%Y:%H:%M %z')", ["2026-01-31 14:05:00"]),
        ("coalesce(try_cast(word as date), try_cast(n as timestamp), 'no')", ["no"]),
        (" || ".join("n" * 200), ["2" * 200]),
        ("nullif(" * 30 + "n" + ", 1)" * 30, ["2"]),
        ("case " * 14 + "n" + " when 0 then 0 when 1 then 1 when 2 then n + 0 end" * 14, ["2"]),
    ],
    ids=range(20),
)
def test_lists_and_odd_values(expression, answer):
    event = {"n": 2, "word": "n/a", "tags": ["robot", "eu"], "none": [], "sizes": [1, 9]}
    event |= {"ip": "10.1.2.3", "net": "10.0.0.0/8"}
    assert items(expression, event, timestamps=[NOON]) == answer


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("word::int", "'n/a' is not a number"),
        ("(n * 1e10)::int", "out of range for int: use bigint"),
        ("word::boolean", "neither true nor false"),
        ("date_trunc('day', word)", "'n/a' is not a time"),
        ("date_trunc('day', day)", "ambiguous: read it with strptime"),
        ("strptime(day, '%Y')", "not a time in the format '%Y'"),
        ("date '2026-01-01' + interval (n * 5000) years", "outside the years 1 to 9999"),
        ("date '2026-01-01' + interval (n / 4) days", "whole days"),
        ("left(word, n / 4)", "is not a whole number"),
        ("try_cast(word * 2 as int)", "'n/a' is not a number"),
        ("case when word > 1 then 1 else 2 end", "neither more nor less"),
        ("replace(long, 'a', long)", "over 100 times as long"),
    ],
)
def test_values_that_do_not_fit(expression, words):
    event = {"n": 2, "word": "n/a", "day": "01/02/2026", "long": "a" * 400_000}
    assert words in reject(event, item=[expression]).detail


@pytest.mark.parametrize(
    ("text", "at", "words"),
    [
        ("ts > now() - interval 1 hour", "now", "now is not supported: a result depends"),
        ("count(*)", "count", "--sum what to add up"),
        ("count(distinct a)", "count", "not supported"),
        ("hour(ts)", "hour", "write extract(hour from time)"),
        ("md5(a)", "md5", "the function md5 is not supported. There are abs,"),
        ("a similar to 'b'", "similar", "similar to is not supported: write regexp_like"),
        ("a not rlike 'b'", "rlike", "write regexp_like"),
        ("a ~ 'b'", "~", "write regexp_like"),
        ("a->>'b'", "->>", "->> is not supported: a path"),
        ("a // 2", "//", "floor(a / b)"),
        ("ts at time zone 'UTC'", "at", "give --time-zone"),
        ("a like 'b' escape '!'", "escape", "a backslash escapes"),
        ("lower(a) as name", "as", "give the expression alone"),
        ("select a from b", "select", "select is not supported"),
        ("substring(a from 2)", "substring", "write substr(text, start, length)"),
        ("trim(both 'x' from a)", "trim", "write trim(text, characters)"),
        ("position('a' in b)", "position", "use contains"),
        ("case when a then 1", "", "ends too early: write case when"),
        ("case when a, 1 end", ",", "write case when"),
        ("cast(a, int)", ",", "write cast(value as type)"),
        ("cast(a as json)", "json", "the type 'json' is not supported"),
        ("extract(era from ts)", "era", "'era' is none of year,"),
        ("strftime(ts, '%Q')", "strftime", "'%Q' is not supported"),
        ("strftime(ts, 'YYYY')", "strftime", "codes that begin with %"),
        ("ts + interval 5", "", "write a unit"),
        ("ts + interval '1.5 days'", "interval", "use a smaller unit"),
        ("interval 1 day * 2", "interval", "can only be added to a time"),
        ("a::date - b::date", "a::", "extract(epoch from"),
        ("timestamp 'soon'", "timestamp", "'soon' is not a time"),
        (r"regexp_replace(a, 'b', '\2')", "regexp", "no group 2"),
        ("regexp_replace(a, 'b', 'c', 'x')", "regexp", "only g, c, i, s"),
        ("left(a, 1.5)", "1.5", "not a whole number"),
    ],
)
def test_what_is_not_supported_is_named(text, at, words):
    with pytest.raises(UsageError) as caught:
        decode([], item=[text])
    place = text.index(at) if at else len(text)
    assert str(caught.value).startswith(f"--item, at character {place + 1}: ")
    assert words in str(caught.value)


def test_ordinary_values_never_reach_python(monkeypatch):

    monkeypatch.setattr(operation, "fallback", None)
    events, lines = pool(300)
    for name, question in QUESTIONS.items():
        flags = {}
        for flag, text in zip(question.flags[::2], question.flags[1::2], strict=True):
            flags[flag[2:]] = text if flag == "--sum" else [*flags.get(flag[2:], []), text]
        found = [(item.decode(), delta) for item, delta in pairs(*lines, **flags)]
        assert found == [pair for event in events for pair in question.pairs(event)], name
    event = {"at": "2026-01-31T14:05:00Z", "clock": "14:05:00", "month": "2026-01", "no": "-"}
    filters = ["clock > '14:00'", "month >= '2026-01'", "no != '2026-01-31'", "at != no"]
    assert items("nullif(at, '-')", event, filter=filters) == [event["at"]]


def test_checkpoints_hold_the_time_zone_where_an_expression_uses_the_calendar():
    def stored(item):
        return configured(item=[item], time_zone="Asia/Tokyo").rules().get("time_zone")

    using = ["date_trunc('day', t)", "EXTRACT(hour from t)", "t::date", "cast(t as timestamp)"]
    using += ["t + interval 1 day", "t > date '2026-01-31'", "try_strptime(t, '%F')"]
    assert {*map(stored, using)} == {'"Asia/Tokyo"'}
    others = ["date", "interval - 1", "regexp_extract(timestamp, 'strftime(')", "zone = 'a'"]
    assert {*map(stored, others)} == {None}
