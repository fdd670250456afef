import io
import zlib

import pytest

from processor.errors import UsageError
from processor.files import read_lines, read_updates
from processor.files.compression import READ_SIZE
from processor.settings import Settings
from tests.files.reading import Pipe, read


@pytest.mark.parametrize(
    "text",
    [
        "[2026-01-31 14:05] started\n[INFO] ready",
        "[12] a\n{main} b",
        "item\nitem",
        "First, item, then prose\nand more prose",
        "a,b\nc,d",
        "# remark\n42",
    ],
)
def test_plain_text_is_lines(text):
    assert read(text).items == text.split("\n")


def test_a_table_counted_as_lines_gets_a_hint(caplog):
    read("Hello, you\nYes, me\n")
    assert not caplog.text
    assert read("url,hits\n/,2\n").items == ["url,hits", "/,2"]
    assert "--item" in caplog.text


def test_the_flag_wins_over_the_extension():
    assert read("item,delta\n", "x.csv", format="lines").items == ["item,delta"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "registry"}, "for a topic's records"),
        ({"item_from": "key"}, "no keys or headers"),
        ({"time_field": None}, "with --time$"),
        ({"format": "lines", "time_field": "at"}, "no times"),
        ({"format": "words", "where": (("a", "b"),)}, "--where cannot apply"),
        ({"format": "words", "item_type": "int"}, "words are text"),
        ({"format": "debezium", "delta_from": "size"}, "cannot go with"),
    ],
)
def test_wrong_calls(options, message):
    with pytest.raises(UsageError, match=message):
        read("a\n", **options)


def flushed(text):
    packer = zlib.compressobj(wbits=31)
    return packer.compress(text) + packer.flush(zlib.Z_SYNC_FLUSH)


@pytest.mark.parametrize(
    ("arrived", "chosen"),
    [
        (b"a\n", "auto"),
        (b"A\nb", "words"),
        (b"item,delta\na,1\n", "auto"),
        (b'{"item": "a"}\n', "auto"),
        (b'[\n{"item": "a"}', "json"),
        (flushed(b"a\n"), "auto"),
    ],
)
def test_a_live_pipe_is_not_awaited_for_more_than_a_row(arrived, chosen):
    def pieces():
        yield arrived
        raise AssertionError("waited for more")

    updates = next(read_updates(Pipe(pieces()), "pipe", Settings(format=chosen), False))
    assert updates.batch.items() == [b"a"]


@pytest.mark.parametrize(
    ("data", "chosen"),
    [
        (b"a\n" * 1_000_000, "lines"),
        (b"a " * 1_000_000, "words"),
        ((b'{"item": [' + b"1," * 999 + b"1]}\n") * 1000, "jsonl"),
    ],
    ids=["lines", "words", "jsonl"],
)
def test_chunks_are_bounded(data, chosen):
    chunks = read_updates(io.BytesIO(data), "x", Settings(format=chosen), False)
    sizes = [len(updates.batch) for updates in chunks]
    assert sum(sizes) == 1_000_000
    assert max(sizes) <= READ_SIZE // 2 + 1000


def test_raw_lines_keep_their_text():
    stream = io.BytesIO(" e\u0301 \r\n \r\nb".encode("utf-16"))
    assert list(read_lines(stream, "x", Settings())) == [(1, " e\u0301 ".encode()), (3, b"b")]
