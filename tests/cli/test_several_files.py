"""Several files of mixed formats in one command."""

import gzip
import io
import json
import lzma
import os
from collections import Counter
from unittest.mock import patch

import duckdb
import fastavro
import pytest
import zstandard
from click.testing import CliRunner

from processor.cli.compare import compare
from processor.cli.count import count
from processor.cli.pipe import Pipe
from processor.cli.source import InputFiles
from processor.errors import HittersError, UsageError
from processor.settings import Settings

HOUR, START = 3600, 1_767_225_600
# The second file lies 300 panes after the others, further than a pipe's rows may be apart.
ROWS = [
    [{"url": f"/{(n + file) % 3}", "ts": START + (hours + n // 5) * HOUR} for n in range(10)]
    for file, hours in enumerate([1, 300, 0, 2])
]
FIELDS = [{"name": "url", "type": "string"}, {"name": "ts", "type": "long"}]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = ["".join(json.dumps(row) + "\n" for row in rows).encode() for rows in ROWS]
    table = "ts;url\n" + "".join(f"{row['ts']};{row['url']}\n" for row in ROWS[0])
    (tmp_path / "a.csv.zst").write_bytes(zstandard.compress(table.encode()))
    (tmp_path / "b.xz").write_bytes(lzma.compress(lines[1], preset=0))
    (tmp_path / "c.json").write_bytes(lines[2])
    duckdb.connect().execute("copy (from 'c.json') to 'c.parquet'")
    with open("d.avro", "wb") as file:
        fastavro.writer(file, {"type": "record", "name": "R", "fields": FIELDS}, ROWS[3])
    return ["a.csv.zst", "b.xz", "c.parquet", "d.avro"]


def run(command, *arguments):
    with patch("processor.cli.options.set_up_logs"):  # which would outlast the test
        return CliRunner().invoke(command, [*arguments, "--item", "url"])


def reports(*arguments):
    done = run(count, *arguments, "--time", "ts", "--window", "1h", "--json")
    assert done.exception is None
    return [json.loads(line) | {"emitted_at": None} for line in done.stdout.splitlines()]


def test_windows_are_exact_in_any_order(files):
    found = reports(*files)
    assert reports(*reversed(files)) == found
    hours = sorted({row["ts"] for rows in ROWS for row in rows})
    exact = [Counter(r["url"] for rows in ROWS for r in rows if r["ts"] == at) for at in hours]
    counts = [{row["item"]: row["estimate"] for row in r["items"]} for r in found if r["items"]]
    assert counts == [*exact, sum(exact, Counter())]


def test_a_pipe_among_files_is_not_late(files):
    out, into = os.pipe()
    with open("c.parquet", "rb") as file, open(into, "wb") as pipe:
        pipe.write(file.read())
    with open(out, "rb"):
        assert reports(*files[:2], f"/dev/fd/{out}", files[3]) == reports(*files)


def test_rejects_name_their_own_file(files, tmp_path):
    (tmp_path / "e.csv").write_text("url,ts\n/a,1\n/a,2,3\n")
    duckdb.connect().execute("copy (select '/a' url, 'x' ts) to 'f.parquet'")
    done = run(count, "e.csv", "f.parquet", "b.xz", "--sum", "ts")
    assert [line.partition(":")[0] for line in done.stderr.splitlines()] == [
        "e.csv, line 3",
        "f.parquet, row 1",
    ]
    assert isinstance(done.exception, HittersError)
    assert "3 files that were rejected: 2 (1 in e.csv, 1 in f.parquet)" in str(done.exception)


def test_files_that_are_cut_short_cost_no_other_row(files, tmp_path):
    (tmp_path / "e.gz").write_bytes(gzip.compress(b"url\n/a\n/a\n/abcdef\n", 0)[:-13])
    (tmp_path / "f.parquet").write_bytes((tmp_path / "c.parquet").read_bytes()[:-1])
    done = run(count, "e.gz", "f.parquet", "b.xz", "--json", "--skip-bad")
    report = json.loads(done.stdout.splitlines()[0])
    assert (report["total"], report["notices"][0]["cause"]) == (12, "incomplete")
    assert "cut short after 13 bytes of text. The last line that was read is 3" in done.stderr
    assert "e.gz, f.parquet could not be read whole" in str(done.exception)


def test_warnings_name_the_file(files, tmp_path, caplog):
    (tmp_path / "e.jsonl").write_text('{"path": "/a"}\n')
    run(count, "b.xz", "e.jsonl", "./b.xz")
    assert "e.jsonl: --item: none of the first 1 events has a value for 'url'" in caplog.text
    assert "./b.xz is counted again" in caplog.text


@pytest.mark.parametrize(
    ("last", "cause"),
    [("nothing", "cannot read nothing: No such"), (".", r"Name its files: \./\*"), ("-", "once")],
)
def test_a_wrong_name_is_told_before_anything_is_read(files, last, cause):
    with pytest.raises(UsageError, match=cause):
        InputFiles(Settings(), ["-", *files, last])


def test_explain_shows_each_file(files):
    shown = run(count, *files, "--explain").stdout
    assert 'b.xz, line 1: {"url": "/1"' in shown
    assert "c.parquet, row 1:\n  -> /2  +1\n" in shown


def test_compare_takes_them_as_one(files):
    found = json.loads(run(compare, *files, "--bytes", "2000", "--json").stdout)
    assert (found["updates"], found["distinct"]) == (40, 3)


def test_lines_to_send_come_from_each_in_turn(files):
    lines = InputFiles(Settings(), ["c.json", "b.xz"]).lines()
    assert list(map(json.loads, lines)) == ROWS[2] + ROWS[1]
    with pytest.raises(UsageError, match="Leave out --raw"):
        list(InputFiles(Settings(), ["c.parquet"]).lines())


def test_a_pipe_gives_what_has_come_without_waiting_for_its_end():
    out, into = os.pipe()
    with open(out, "rb"), io.FileIO(into, "wb") as writer:
        pipe = Pipe(out)
        writer.write(b"abc")
        assert (pipe.read(2), pipe.read(100)) == (b"ab", b"c")
        writer.write(b"d")
        writer.close()
        assert (pipe.read(100), pipe.read(100)) == (b"d", b"")
