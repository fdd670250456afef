"""Files of log lines, and tables with a #Fields: line."""

import gzip
import os

import pytest

from processor.errors import UsageError
from tests.files.reading import read, read_file

LINE = '10.0.0.1 - - [31/Jan/2026:14:05:00 +0000] "GET {} HTTP/1.1" 200 {} "-" "a; path; b"\n'
ACCESS = LINE.format("/a", 100) + LINE.format("/b", 900)
CLOUDFRONT = (
    "#Version: 1.0\n#Fields: date time sc-bytes cs-uri-stem\n"
    "2026-03-02\t09:59:49\t100\t/a\n2026-03-02\t10:01:00\t900\t/b\n"
)
IIS = (
    "#Software: IIS\r\n#Fields: time cs-uri-stem sc-bytes \r\n10:00:00 /a 100\r\n"
    "#Date: 2026-03-02 10:00:01\r\n#Fields: sc-bytes cs(User-Agent) cs-uri-stem\r\n"
    '- x /c\r\n900  "a ""b""" /b\r\n'
)
ZEEK = (
    "#separator \\x09\n#unset_field\t-\n#fields\tts\tid.orig_h\tquery\tduration\n"
    '#types\ttime\taddr\tstring\tinterval\n1772445589.5\t10.0.0.1\t"a b\t1.234\n'
    '1772445590.0\t10.0.0.2\tc"\t-\n1772445591.0\t10.0.0.1\t-\t2.000\n#close\t2026-03-02\n'
)
BY_STEM = {"item": ('"cs-uri-stem"',), "sum": '"sc-bytes"'}


@pytest.mark.parametrize("step", [None, 100])
@pytest.mark.parametrize(
    "text",
    [
        ACCESS,
        "\ufeff" + ACCESS.replace("\n", "\r\n\r\n").rstrip(),
        gzip.compress(ACCESS.encode()),
        ACCESS.encode("utf-16"),
        'path=/a bytes=100\nmsg="x, path, y" bytes=900 path="/b"\n',
    ],
)
def test_a_log_is_recognised(text, step):
    outcome = read(text, "access.log", step, item=("path",), sum="bytes")
    assert (outcome.pairs, outcome.rejects) == ([("/a", 100), ("/b", 900)], [])


def test_bad_lines_lose_no_others(caplog):
    odd = LINE.format("/é", 1).encode() + LINE.format("/ü", 1).encode("cp1252")
    outcome = read(ACCESS[50:].encode() + b"\n\0\0" + ACCESS.encode() + odd, item=("path",))
    assert outcome.items == ["/b", "/b", "/é", "/ü"] and "line 7: bytes that are" in caplog.text
    assert outcome.reasons == [(1, "malformed_combined"), (4, "malformed_combined")]


def test_lines_and_tables_are_counted_as_before(caplog):
    assert read(ACCESS).items == ACCESS.splitlines() and "name it with --item" in caplog.text
    assert read("line,n\n" + "a=1 b=2,3\n" * 3, item=("n",)).items == ["3"] * 3
    for remark in ("#Fields: name, age (years)", "#Fields: see the wiki"):
        assert read(f"{remark}\nname,age\nann,3\n", item=("name",)).items == ["ann"]


def test_syslog_takes_its_year_from_the_file(tmp_path):
    (path := tmp_path / "messages").write_text("Dec 31 23:59:59 a b: c\nJan  1 00:00:01 a b: c\n")
    os.utime(path, (0, 1_577_923_200))  # 2 January 2020
    assert read_file(path, item=("time",)).items == ["2019-12-31T23:59:59", "2020-01-01T00:00:01"]


@pytest.mark.parametrize("step", [None, 1])
@pytest.mark.parametrize("name", ["u.log", "u.tsv"])
@pytest.mark.parametrize("text", [CLOUDFRONT, CLOUDFRONT.replace("\n", " \n"), IIS])
def test_a_fields_line_is_the_header_from_there_on(text, name, step):
    outcome = read(text, name, step, **BY_STEM)
    assert (outcome.pairs, outcome.rejects) == ([("/a", 100), ("/b", 900)], [])


def test_zeek():
    outcome = read(ZEEK, item=("id.orig_h",), sum="duration * 1000", time_field="ts")
    assert outcome.pairs == [("10.0.0.1", 1234), ("10.0.0.1", 2000)] and not outcome.rejects
    assert outcome.times == [1772445589500, 1772445591000]
    assert read(ZEEK, item=("coalesce(query, 'none')",)).items == ['"a b', 'c"', "none"]


def test_bad_rows_below_a_fields_line():
    outcome = read('9 /z\n#Fields: sc-bytes cs-uri-stem\n1\n2 "/x\n3 /y"\n4 /a b\n', **BY_STEM)
    assert outcome.pairs == [('/y"', 3)]
    assert [(each.source, each.detail) for each in outcome.rejects] == [
        (1, "the row lies above the first #Fields: line"),
        (3, "the header on line 2 has 2 columns, but this row has 1"),
        (4, "a quoted cell is not closed, or has text after its quote"),
        (6, "the header on line 2 has 2 columns, but this row has 3"),
    ]


def test_a_column_that_headers_lack(caplog):
    assert read(IIS, item=('"cs(User-Agent)"',)).items == ["x", 'a "b"']
    assert "line 2: this header has no column 'cs(User-Agent)'" in caplog.text
    with pytest.raises(UsageError, match=r"line 2: no column 'sc'.*needs double quotes"):
        read(CLOUDFRONT, item=("time",), sum="sc-bytes")
