"""The C that finds lines and cells."""

import csv
import random
from array import array

import pytest

from processor.formats import _scan
from processor.formats.column import Column


@pytest.mark.parametrize("size", [0, 1, 127, 128, 129, 1000])
@pytest.mark.parametrize("alphabet", [b"\n", b"ab\n\x8a"])
def test_line_ends(size, alphabet):
    text = bytes(random.Random(size).choices(alphabet, k=size))
    ends = [at for at, byte in enumerate(text) if byte == 10]
    assert (_scan.count_lines(text), list(array("q", _scan.line_ends(text)))) == (len(ends), ends)


@pytest.mark.parametrize("delimiter", ",\t")
def test_usual_and_odd_rows_in_turn_split_as_in_the_csv_module(delimiter):
    draw = random.Random(1)

    def cell():
        plain = "".join(draw.choices("abé ", k=draw.choice([0, 1, 5, 17, 63, 64, 130])))
        return f'"{plain}{delimiter}x"' if draw.random() < 0.02 else plain

    widths = draw.choices([4, 3, 5], [20, 1, 1], k=3000)
    lines = [delimiter.join(cell() for _ in range(width)) + "\n" for width in widths]
    wanted = array("i", [-1, 0, -1, 1]).tobytes()
    found = _scan.split_rows("".join(lines).encode(), delimiter.encode(), wanted, 1, True)[2]
    rows, _, second, fourth = map(Column.from_c, found)
    split = {
        int(rows.starts[at]): (second.value(at), fourth.value(at)) if kind == _scan.WHOLE else None
        for at, kind in enumerate(rows.kinds)
    }
    expected = {
        line: (cells[1], cells[3]) if len(cells) >= 4 and not any(cells[4:]) else None
        for line, row in enumerate(csv.reader(lines, delimiter=delimiter), 1)
        if any(cells := [each.strip() for each in row])
    }
    assert split == expected
