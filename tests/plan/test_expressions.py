"""Questions that people put to their events, each with its answer worked out by hand."""

import re
from pathlib import Path

import msgpack
import pytest

from processor.errors import UsageError
from processor.plan.expressions.functions import FUNCTIONS
from processor.plan.times import show_time
from tests.plan.decoding import decode, pairs, reject


def attributes(**named):
    return [{"key": key.replace("_", "."), "value": value} for key, value in named.items()]


OTLP = {
    "resourceLogs": [
        {
            "resource": {"attributes": attributes(service_name={"stringValue": service})},
            "scopeLogs": [
                {"logRecords": [{"attributes": attributes(code=code)} for code in codes]}
            ],
        }
        for service, codes in {
            "cart": [{"intValue": "500"}, {"intValue": 404}],
            "pay": [{}],
        }.items()
    ]
}
LOG_RECORDS = "resourceLogs.scopeLogs.logRecords"
ORDER = {"shop": "NZ", "lines": [{"sku": "a", "qty": 2}, {"sku": "b", "qty": 3, "shop": "AU"}]}
NGINX = b'10.0.0.1 - - [22/Dec/2026:05:25:26 -0500] "GET /a?x=1 HTTP/1.1" 200 612 "-" "curl/8.5"'

CASES = {
    "paths of errors": (
        {"item": ["split_part(url, '?', 1)"], "filter": ["status >= 500"]},
        [
            {"url": "/s?q=1", "status": 503},
            {"url": "/t", "status": "500"},
            {"url": "/", "status": 99},
        ],
        [("/s", 1), ("/t", 1)],
    ),
    "networks by real bytes": (
        {"item": ["network(src, 24, 48)"], "sum": "bytes * sampling_rate"},
        [
            {"src": address, "bytes": 100, "sampling_rate": 1024}
            for address in ("10.1.1.2", "2001:DB8:1:2::3", "::ffff:10.1.1.9")
        ],
        [("10.1.1.0/24", 102_400), ("2001:db8:1::/48", 102_400), ("10.1.1.0/24", 102_400)],
    ),
    "hashtags": (
        {"item": ["lower(entities.hashtags.text)"]},
        [{"entities": {"hashtags": [{"text": "Kafka"}, {"text": "ÉTÉ"}]}}],
        [("kafka", 1), ("été", 1)],
    ),
    "JSON in text": (
        {"item": ["log.path"]},
        [{"log": '{"path": "/a"}\n'}, {"log": "{"}],
        [("/a", 1)],
    ),
    "log records by attributes": (
        {
            "each": LOG_RECORDS,
            "item": [
                "attribute(resource.attributes, 'service.name')",
                "attribute(attributes, 'code')",
            ],
        },
        [OTLP],
        [('["cart","500"]', 1), ('["cart","404"]', 1)],
    ),
    "an attribute that is a list": (
        {"item": ["attribute(a, 'k')"]},
        [
            {
                "a": attributes(
                    k={"arrayValue": {"values": [{"stringValue": "x"}, {"boolValue": True}]}}
                )
            }
        ],
        [("x", 1), ("true", 1)],
    ),
    "null named": (
        {"item": ["coalesce(upstream, 'none')"]},
        [{"upstream": None}, {}],
        [("none", 1)] * 2,
    ),
    "cents": (
        {"item": ["'sales'"], "sum": "round(total * 100)"},
        [{"total": 3.3000000000000003}, {"total": -0.005}],
        [("sales", 330), ("sales", -1)],
    ),
    "no field by its name": ({"item": ["page"]}, [{"page": "a", "delta": 7}], [("a", 1)]),
    "the element before what encloses it": (
        {"each": "lines", "item": ["shop", "sku"], "sum": "qty"},
        [ORDER],
        [('["NZ","a"]', 2), ('["AU","b"]', 3)],
    ),
    "a path through the list names the element": (
        {"each": "lines", "item": ["lines.sku", "lines[0].sku", "_value.shop"], "sum": "lines.qty"},
        [ORDER],
        [('["a","a","NZ"]', 2), ('["b","a","NZ"]', 3)],
    ),
    "each scalar": ({"each": "tags", "item": ["tags"]}, [{"tags": ["a", 1]}], [("a", 1), ("1", 1)]),
    "each in text": ({"each": "body", "item": ["x"]}, [{"body": '[{"x": 1}]'}], [("1", 1)]),
    "several values": (
        {},
        [
            b'{"item": "a"}\n{"item": "b"}\r\n',
            msgpack.dumps(["c", 2]) + msgpack.dumps({"item": "d"}),
        ],
        [("a", 1), ("b", 1), ("c", 2), ("d", 1)],
    ),
    "pairs": (
        {"item": ["lower(item)"], "sum": "delta * 2"},
        [[["A", 1], ["b", 2]]],
        [("a", 2), ("b", 4)],
    ),
    "a row of three": ({"item": ["_value[2]"]}, [["a", 1, "c"]], [("c", 1)]),
    "names like keywords": (
        {
            "item": ["notes", "order", '"in"', '"_key"', "@timestamp", "a.b"],
            "filter": ["NOT index IS NULL"],
        },
        [{"notes": 1, "order": 2, "in": 3, "_key": 4, "@timestamp": 5, "a.b": 6, "index": 0}],
        [('["1","2","3","4","5","6"]', 1)],
    ),
    "quotients": (
        {"item": ["7 / 2", "2 / 3", "coalesce(1 / 0, 'null')", "1 + 2 * 3 - -1", "n * n"]},
        [{"n": 2**62}],
        [(f'["3.5","0.666666666666666667","null","8","{2**124}"]', 1)],
    ),
    "old flags beside new": (
        {"item_field": ["url"], "where": ["ok=true"], "filter": ["n in (1, m)"], "sum": "n"},
        [{"url": "a", "ok": ok, "n": n, "m": 3} for ok in (True, False) for n in (1, 2, 3)],
        [("a", 1), ("a", 3)],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_questions(name):
    flags, records, answer = CASES[name]
    assert [(item.decode(), delta) for item, delta in pairs(*records, **flags)] == answer


def test_a_raw_line_by_its_own_time():
    item, time = (
        """regexp_extract(_value, '"[A-Z]+ ([^ ?]*)')""",
        r"regexp_extract(_value, '\[(.*?)\]')",
    )
    updates = decode([NGINX, b"starting"], item=[item], time=time, window=["1m"])
    assert (updates.batch.items(), updates.skipped.tolist()) == ([b"/a"], [1])
    assert show_time(int(updates.times[0])) == "2026-12-22T10:25:26.000Z"


@pytest.mark.parametrize(
    ("spelt", "utc"),
    [
        ("2026-12-22 05:25:26", "2026-12-22T10:25:26"),
        ("2026-07-01 05:25:26", "2026-07-01T09:25:26"),
        ("2026-11-01 01:30:00", "2026-11-01T05:30:00"),  # the first of two
        ("2026-12-22T05:25:26Z", "2026-12-22T05:25:26"),
        ("December 22nd, 2026 at 5:25am", "2026-12-22T10:25:00"),
        ("22/12/2026 05:25 UTC", "2026-12-22T05:25:00"),
        (20260105, "2026-01-05T05:00:00"),
        (202601051030, "2026-01-05T15:30:00"),
        ("20260105103007", "2026-01-05T15:30:07"),
        (20260105103007000, "2026-01-05T15:30:07"),
        (1797935126, "2026-12-22T10:25:26"),
    ],
)
def test_times_in_new_york(spelt, utc):
    flags = {"time": "at", "time_zone": "America/New_York", "window": ["1d"]}
    assert show_time(int(decode([{"item": "a", "at": spelt}], **flags).times[0]))[:19] == utc


def test_what_is_not_counted_is_tallied():
    events = [{"upstream": None, "ok": True}, {"upstream": "a", "ok": False}, None, {"ok": True}]
    updates = decode(events, item=["upstream"], filter=["ok"])
    tallies = (updates.skipped, updates.filtered, updates.tombstones)
    assert [each.tolist() for each in tallies] == [[0, 3], [1], [2]]


def test_the_parts_of_a_record():
    item = ["_key.id", "_headers.x.y", '_headers."a-b"', "_partition", "_timestamp", "_size"]
    headers = [[("x.y", b"1"), ("a-b", b"2"), ("x.y", b"3")]]
    found = pairs(b"\xff", keys=[b'{"id":7}'], headers=headers, timestamps=[5], item=item)
    assert found == [(b'["7","3","2","0","5","9"]', 1)]


def test_a_count_that_names_no_field_sees_each_record_once():
    updates = decode([[["a", 1], ["b", 1]], None, b"{"], keys=[b"k", b"gone", None], item=["_key"])
    assert (updates.batch.items(), updates.skipped.tolist()) == ([b"k", b"gone"], [2])
    assert not len(updates.tombstones)


def test_a_changes_envelope():
    change = {"op": "d", "before": {"id": 1}, "source": {"table": "t"}}
    assert pairs(change, None, format="debezium", item=["_change.source.table"]) == [(b"t", -1)]


@pytest.mark.parametrize(
    ("flags", "reason", "words"),
    [
        ({"item": ["shop"], "sum": "lines.qty"}, "delta_not_number", "--each"),
        ({"item": ["lines.qty * lines.qty"]}, "item_invalid", "two lists"),
        ({"item": ["shop"], "filter": ["shop > 5"]}, "filter_invalid", "'NZ' is neither more"),
        ({"item": ["network(shop, 8)"]}, "item_invalid", "'NZ' is not an IP address"),
        ({"item": ["shop"], "sum": "1 / 3"}, "delta_fraction", "round("),
        ({"item": ["shop"], "time": "'01/02/2026'", "window": ["1d"]}, "time_invalid", "ambiguous"),
    ],
)
def test_a_value_of_the_wrong_kind_rejects_the_record(flags, reason, words):
    found = reject(ORDER, **flags)
    assert found.reason == reason and words in found.detail


def test_lists_that_multiply_past_the_limit():
    event = {"a": [0] * 100_000, "b": [1] * 100_000}
    assert reject(event, each="a", item=["b"]).reason == "too_large"


def test_a_pattern_that_would_take_backtracking_for_ever():
    assert pairs({"item": "a" * 100_000 + "!"}, filter=["regexp_like(item, '^(a+)+$')"]) == []


@pytest.mark.parametrize(
    ("text", "at", "words"),
    [
        ("status == 5", 8, "write = for equality"),
        ("a = 1 && b", 7, "write and"),
        ("url = /home", 7, "single quotes"),
        ("url = 'home", 7, "never closed"),
        ("a = “b”", 5, "straight quotes"),
        ("1 < a < 9", 7, "x between low and high"),
        ("(a = 1", 7, "ends too early"),
        ("a = 1 or lowr(b) = 'x'", 10, "did you mean lower"),
        ("a = null", 5, "is null"),
        ("a + 1", 1, "not a condition"),
        ("a + 'b' > 1", 5, "not a number"),
        ("split_part(a, '?') = 'b'", 1, "write split_part(text, 'separator', number)"),
        ("regexp_like(a, b)", 16, "expected text in single quotes"),
        ("regexp_like(a, '(')", 1, "missing )"),
        ("in_network(a, '10.0.0.0/33')", 1, "not a network"),
        ("_headers = 1", 1, "name one of its parts"),
        ("not " * 40 + "a", 129, "deeper than the limit of 32"),
        ("a" * 10_001, 10_001, "longer than the limit of 10,000"),
    ],
    ids=range(18),
)
def test_a_wrong_expression_is_pointed_at(text, at, words):
    with pytest.raises(UsageError) as caught:
        decode([], filter=[text])
    cause, shown, pointer = str(caught.value).split("\n")
    assert cause.startswith(f"--filter, at character {at}: ") and words in cause
    assert shown[pointer.index("^") :][:1] == text[at - 1 : at]


def test_a_field_that_no_event_has_is_named(caplog):
    decode([{"url": "a", "method": "GET"}] * 1000, item=["url"], filter=['method = "GET"'])
    assert "--filter: none of the first 1,000 events has a value for 'GET'" in caplog.text
    assert "fields seen: url, method" in caplog.text


@pytest.mark.parametrize(
    ("flags", "said"), [({}, 1), ({"delta_field": "delta"}, 0), ({"delta_from": "one"}, 0)]
)
def test_a_delta_that_was_not_asked_for_is_mentioned_once(flags, said, caplog):
    decode([{"page": "a", "delta": 7}] * 2, item_field=["page"], **flags)
    assert caplog.text.count("taken as their weight") == said


@pytest.mark.parametrize(
    ("where", "advice"),
    [
        ("status!=200", "status != 200"),
        ("status >= 500", "status >= 500"),
        ("ms<9", "ms < 9"),
        ("method==GET", "method = 'GET'"),
    ],
)
def test_where_refuses_other_comparisons(where, advice):
    with pytest.raises(UsageError, match=f'--filter "{advice}"'):
        decode([], where=[where])
    assert pairs({"item": "a", "q": "x>=1"}, where=["q=x>=1"]) == [(b"a", 1)]


def test_the_manual_lists_each_function_as_it_is_called():
    manual = (Path(__file__).parents[2] / "docs/expressions.md").read_text(encoding="utf-8")
    forms = " ".join(re.findall(r"^\| (`.*?`) \|", manual.partition("## Operators")[2], re.M))
    listed = dict(re.findall(r"`(\w+)\(([^`]*)\)`", forms))
    del listed["extract"], listed["decimal"]  # which are grammar
    assert listed == {name: function.usage for name, function in FUNCTIONS.items()}
