"""What each log format makes of a line, by its C and by its Python."""

import random
from datetime import datetime

import numpy as np
import pytest

from processor.formats.fields import Field, Selection
from processor.formats.logs.lines import format_of
from processor.formats.records import Records, Spans
from processor.formats.scanner import Scanner
from processor.plan.decoder import RecordDecoder
from tests.formats.logs import drawn_lines
from tests.fuzz import targets
from tests.support.settings import configured

AT = "[31/Jan/2026:14:05:00 -0330]"
ACCESS = f'10.0.0.1 - ann {AT} "GET /a?x=1 HTTP/1.1" 200 612 "http://b/" "curl/8 (x)"'
SSHD = "Jan  5 14:05:00 web sshd[12]: Failed password"


def scanned(form, line, names, now="2026-02-01T00:00Z"):
    """Each field's values, the rejects, and whether the C read it."""
    stamps = np.array([int(datetime.fromisoformat(now).timestamp()) * 1000 if now else -1])
    records = Records(Spans.of([line.encode()]), timestamps=stamps)
    selection = Selection(tuple(Field("event", (name,)) for name in names))
    ((_, columns, rejects),) = Scanner(configured(format=form), [selection]).scan(records)
    found = {f.steps[0]: [c.value(row) for row in range(c.size)] for f, c in columns.items()}
    return found, rejects, not records.fallbacks


def access(request="GET / HTTP/1.1", rest='200 1 "-" "-"', user="-"):
    return f'::1 - {user} {AT} "{request}" {rest}'


# fmt: off
ORDINARY = [
    ("combined", ACCESS + "\r\n", {
        "client": "10.0.0.1", "user": "ann", "time": "2026-01-31T14:05:00-03:30", "method": "GET",
        "path": "/a?x=1", "protocol": "HTTP/1.1", "status": 200, "bytes": 612,
        "referer": "http://b/", "agent": "curl/8 (x)"}),
    ("combined", access(rest="304 -"), {"status": 304, "bytes": 0, "user": None, "agent": None}),
    ("combined", access(rest='200 1 "-" "a" "10.1.1.1" 0.02'), {"referer": None, "agent": "a"}),
    ("combined", access(rest=r'200 1 "\xFF" "a \"b\" \\"'), {
        "referer": r"\xFF", "agent": 'a "b" \\'}),
    ("combined", access(r"GET /caf\xC3\xA9 \x22 HTTP/2.0"), {
        "path": '/café "', "protocol": "HTTP/2.0"}),
    ("combined", access("GET /old", user='""'), {"path": "/old", "protocol": None, "user": None}),
    ("combined", access(r"\x16\x03\x01 x", "400 0"), {"method": None, "path": None, "status": 400}),
    ("logfmt", r'at=info msg="a \"b\"\n\u00e9" e= ok n=007 u=/?a=b n.m=1 at=warn', {
        "at": "warn", "msg": 'a "b"\né', "e": "", "ok": True, "n": "007", "u": "/?a=b", "n.m": "1",
        "a": None}),
    ("syslog", SSHD, {
        "time": "2026-01-05T14:05:00", "host": "web", "app": "sshd", "pid": "12", "severity": None,
        "message": "Failed password"}),
    ("syslog", "<38>Jan 15 14:05:00 su: a: b\0", {
        "host": None, "app": "su", "pid": None, "severity": "info", "severity_code": 6,
        "facility": "auth", "message": "a: b"}),
    ("syslog", "2026-01-05T14:05:00.1+01:00 web last message repeated", {
        "time": "2026-01-05T14:05:00.1+01:00", "app": None, "message": "last message repeated"}),
    ("syslog", '<163>1 2026-01-05T14:05:00Z web shop - ID4 [a@1 b="x\\]\\" y"][c] \ufeffhé', {
        "time": "2026-01-05T14:05:00Z", "host": "web", "app": "shop", "pid": None, "msgid": "ID4",
        "severity": "err", "facility": "local4", "structured_data": '[a@1 b="x\\]\\" y"][c]',
        "message": "hé"}),
    ("syslog", "<0>1 - - - - - -", {"time": None, "severity": "emerg", "message": ""}),
]
UNUSUAL = [
    ("combined", access(user="a [1] b"), {"user": "a [1] b", "path": "/"}),
    ("logfmt", r'"a b"=1 c="\ud83d\ude00\U0001f600"', {"a b": "1", "c": "😀😀"}),
    ("syslog", SSHD + "\n\tat Main", {"message": "Failed password\n\tat Main"}),
]
# fmt: on


@pytest.mark.parametrize("case", ORDINARY + UNUSUAL)
def test_fields(case):
    form, line, fields = case
    expected = {name: [value] for name, value in fields.items()}
    assert scanned(form, line, fields) == (expected, [], case in ORDINARY)
    assert scanned(form, "\ufeff" + line, fields) == (expected, [], False)


@pytest.mark.parametrize("form", drawn_lines.FORMATS)
def test_the_c_agrees_with_the_python(form):
    compare, draw = targets.TARGETS[form]
    chance = random.Random(5)
    for _ in range(8):
        compare(targets.BORDER.join(draw(chance) for _ in range(100)))


@pytest.mark.parametrize(
    ("logged", "now", "meant"),
    [
        ("Dec 31 23:59:59", "2027-01-01T00:00:01Z", "2026-12-31T23:59:59"),
        ("Jan  1 00:00:01", "2026-12-31T23:00Z", "2027-01-01T00:00:01"),
        ("Feb 29 10:00:00.5", "2025-11-01T00:00Z", "2024-02-29T10:00:00.5"),
        ("Feb 30 10:00:00", "2026-03-01T00:00Z", "Feb 30 10:00:00"),
        ("Mar  1 10:00:00", None, "Mar  1 10:00:00"),
    ],
)
def test_a_time_takes_the_nearest_year(logged, now, meant):
    for start in ("", "\ufeff"):
        assert scanned("syslog", f"{start}{logged} web a: b", ["time"], now)[0]["time"] == [meant]


def test_each_line_of_a_record_is_an_event():
    assert scanned("logfmt", "a=1\r\n\na=2\n", ["a"]) == ({"a": ["1", "2"]}, [], True)
    assert scanned("syslog", f"{SSHD}\n{SSHD}", ["pid"])[0] == {"pid": ["12", "12"]}


@pytest.mark.parametrize(
    ("form", "line", "cause"),
    [
        ("combined", ACCESS[:55], "the request has no closing quote"),
        ("combined", ACCESS[:-3], "a referer and an agent"),
        ("combined", ACCESS + ACCESS, "a referer and an agent"),
        ("combined", access(rest="OK 1"), "a status and a number of bytes"),
        ("combined", "shop:443 " + ACCESS, "does not begin as CLIENT"),
        ("combined", f"Jan  5 14:05:00 web nginx: {ACCESS}", "use --format syslog"),
        ("combined", f"{ACCESS}\nx", "line 2 of the record"),
        ("logfmt", 'a=1 b="x', "a quote is open or misplaced in 'b=\"x'"),
        ("logfmt", "a=1 =2", "a key is missing"),
        ("logfmt", "panic: oh no", "it has no key=value"),
        ("logfmt", '{"a": "b=c"}', "looks like JSON"),
        ("logfmt", " ", "it is empty"),
        ("syslog", "<192>" + SSHD, "the highest is 191"),
        ("syslog", "<1>1 - web app - - [a", "structured data"),
        ("syslog", ACCESS, "use --format combined"),
    ],
)
def test_a_bad_line_is_rejected_with_its_cause(form, line, cause):
    found, (reject,), _ = scanned(form, line, ["a"])
    assert (found, reject.reason) == ({"a": []}, f"malformed_{form}") and cause in reject.detail


@pytest.mark.parametrize(
    ("form", "line", "item"),
    [("combined", ACCESS, "user"), ("syslog", SSHD, "app"), ("logfmt", "a=ann b=2", "a")],
)
def test_a_job_without_the_flag_names_it(form, line, item):
    records = Records(Spans.of([line.encode()]))
    for other, reason in (("auto", "unknown_format"), ("json", "malformed_json")):
        (reject,) = RecordDecoder(configured(item=[item], format=other)).decode(records).rejects
        assert reject.reason == reason and reject.detail.endswith(f"use --format {form}")
    decoder = RecordDecoder(configured(item=[item], format=form))
    assert decoder.decode(records).batch.items() == [b"sshd" if item == "app" else b"ann"]
    assert decoder.needs.timestamps == (form == "syslog")


@pytest.mark.parametrize(
    "text", ["YWJjZA==", "let x=1 and y=2 be", "2026-01-05T14:05:00Z INFO main: up", "/a?b=1&c=2"]
)
def test_other_text_is_not_taken_for_a_log(text):
    assert format_of(text.encode()) is None
