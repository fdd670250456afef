"""What the gzip, zstd, bzip2 and xz programs write."""

import bz2
import lzma
import random
import shutil
import subprocess
import tracemalloc
from functools import cache

import pytest
import zstandard

from processor.errors import HittersError
from tests.files.reading import read

SUFFIXES = {"gzip": "gz", "zstd": "zst", "bzip2": "bz2", "xz": "xz"}
programs = pytest.mark.parametrize("program", SUFFIXES)


@cache
def packed(program, data, *flags):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return subprocess.run([program, *flags], input=data, capture_output=True, check=True).stdout


@programs
@pytest.mark.parametrize("step", [None, 1, 10])
def test_joined_files_are_read_through_and_known_by_the_suffix_before(program, step):
    parts = [packed(program, each) for each in (b"", b"item\tdelta\na,b\t", b"", b"2\n")]
    data = b"".join(parts) + bytes(8)
    assert read(data, f"x.tsv.1.{SUFFIXES[program]}", step).pairs == [("a,b", 2)]


@programs
def test_more_than_a_read_of_either_kind(program):
    draw = random.Random(1)
    lines = [draw.randbytes(50).hex() for _ in range(1000)] + ["x" * 999] * 1500
    assert read(packed(program, "\n".join(lines).encode(), "-1")).items == lines


@programs
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[:-3], "cut short"),
        (lambda data: data[:15], "cut short"),
        (lambda data: data[:-4] + b"\xff" * 4, "damaged"),
        (lambda data: data + b"more than a header", "damaged"),
    ],
)
def test_broken_data_names_the_file(program, spoil, cause):
    with pytest.raises(HittersError, match=f"x.y: the {program} data is {cause}"):
        read(spoil(packed(program, b"one\ntwo\nthree\n")), "x.y")


@pytest.mark.parametrize("program", ["zstd", "bzip2", "xz"])
def test_a_bomb_is_refused_in_little_memory(program):
    compress = {"zstd": zstandard.compress, "bzip2": bz2.compress}.get(program)
    text = b"a\n" + b"\n" * (4 << 20)
    bomb = (compress(text) if compress else lzma.compress(text, preset=0)) * 2500
    tracemalloc.start()
    try:
        with pytest.raises(HittersError, match=f"limit of 1,000 times.*`{program} -dc`"):
            read(bomb)
        assert tracemalloc.get_traced_memory()[1] < 60 << 20
    finally:
        tracemalloc.stop()


def test_a_window_past_the_limit_gets_advice_that_works():
    data = packed("zstd", b"a\n", "--long=30")
    with pytest.raises(HittersError, match=r"128 MiB.*`zstd -dc --long=31`"):
        read(data)
    assert packed("zstd", data, "-dc", "--long=31") == b"a\n"


def test_a_frame_to_skip_may_come_first():
    assert read(b"\x50\x2a\x4d\x18\1\0\0\0x" + zstandard.compress(b"a\n")).items == ["a"]
