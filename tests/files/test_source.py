import gzip

import pytest

from processor.errors import HittersError, UsageError
from tests.files.reading import read

TEXT = "café\nGrüße – 5 €\nnaïve\n"
ITEMS = TEXT.splitlines()


@pytest.mark.parametrize("step", [None, 1, 7])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends_read_alike(encoding, end, step):
    outcome = read(("first of all\n" + TEXT).replace("\n", end).encode(encoding), step=step)
    assert outcome.items[1:] == ITEMS
    assert outcome.lines == [1, 2, 3, 4]


def test_a_western_code_page_is_not_assumed_in_silence(caplog):
    read(("a\n" + TEXT).encode("cp1252"), "x.txt")
    assert "x.txt, line 2: not UTF-8, so read as cp1252" in caplog.text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Москва", "cp1251"),
        ("Łódź", "cp1250"),
        ("北京", "gbk"),
        ("東京タワー", "cp932"),
        ("서울", "cp949"),
    ],
)
def test_other_code_pages_need_the_flag(text, encoding):
    data = f"a\n{text}\n".encode(encoding)
    with pytest.raises(HittersError, match=r"x\.txt, line 2: .*--encoding"):
        read(data, "x.txt")
    assert read(data, encoding=encoding).items == ["a", text]


@pytest.mark.parametrize("step", [None, 3])
def test_a_stray_byte_in_utf8_stops_the_reading(step):
    with pytest.raises(HittersError, match="line 3: the byte 0xE9"):
        read("café\ntea\n".encode() + b"caf\xe9\n", step=step)


def test_mixed_encodings_are_named():
    with pytest.raises(HittersError, match=r"line 1: .*mixes encodings"):
        read(b"caf\xe9\n" + "café\n".encode())


def test_a_mark_wins_over_the_flag():
    assert read(TEXT.encode("utf-16"), encoding="cp1251").items == ITEMS


@pytest.mark.parametrize("encoding", ["klingon", "hex", "utf-7", ""])
def test_an_unknown_encoding_is_a_wrong_call(encoding):
    with pytest.raises(UsageError, match="--encoding"):
        read("a\n", encoding=encoding)


def test_marks_of_joined_files_are_no_part_of_an_item():
    assert read("\ufeffa\n\ufeffa\n\x1a").items == ["a", "a"]


@pytest.mark.parametrize(
    ("data", "advice"),
    [
        (b"\x04\x22\x4d\x18\x64\x40", "lz4 -dc"),
        (b"ARROW1\0\0", "Feather file. Export it"),
        (gzip.compress(gzip.compress(b"a")), "twice"),
        (b"PK\x03\x04\x14\x00", "save the sheet as CSV"),
    ],
    ids=["lz4", "feather", "gzip twice", "xlsx"],
)
def test_what_is_not_text_is_named(data, advice):
    with pytest.raises(HittersError, match=advice):
        read(data)
