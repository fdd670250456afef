"""How strangers' text is printed, and read back."""

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from processor.text import from_printed, printable, printed

ORDINARY = {
    "a family": "👨\u200d👩\u200d👧",
    "a skin tone and a trade": "👩🏽\u200d💻",
    "a rainbow flag": "🏳\ufe0f\u200d🌈",
    "a heart, a keycap and a country": "❤\ufe0f 1\ufe0f\u20e3 🇳🇿",
    "Scotland's flag": "🏴\U000e0067\U000e0062\U000e0073\U000e0063\U000e0074\U000e007f",
    "an emoji newer than Python 3.11": "\U0001fa77",
    "Persian": "می\u200cخواهم کتاب\u200cها",
    "Sinhala": "ශ්\u200dරී",
    "a path": "C:\\temp\\new",
    "JSON's text": '"alice"',
}
HIDDEN = {
    "\x1b[2J\x9b\x00": r"\x1b[2J\x9b\x00",
    "gpj.\u202eexe\u2066": r"gpj.\u202eexe\u2066",
    "ad\u200dmin ad\u200cmin ad\u200bmin": r"ad\u200dmin ad\u200cmin ad\u200bmin",
    "admin\ufe0f \u3164\u034f\u2800\xa0": r"admin\ufe0f \u3164\u034f\u2800\xa0",
    "👨\u200d 👨\u200d\u200d👩 ❤\ufe0f\ufe0f": "👨\\u200d 👨\\u200d\\u200d👩 ❤\ufe0f\\ufe0f",
    "🏴\U000e0068\U000e0069\U000e007f": r"🏴\U000e0068\U000e0069\U000e007f",
    "می\u200c \u200cخ": "می\\u200c \\u200cخ",
    "a\u2028\udcff": r"a\u2028\udcff",
}
PIECES = [*'"\\ \n\x1bna\u200d\ufe0f👩', "x1b", "u200d", "udcff", "U00110000"]


@pytest.mark.parametrize("kind", ORDINARY)
def test_ordinary_text_is_printed_as_it_is(kind):
    assert printable(ORDINARY[kind]) == printed(ORDINARY[kind].encode()) == ORDINARY[kind]


@pytest.mark.parametrize("shown", HIDDEN.values())
def test_what_steers_or_hides_is_escaped(shown):
    assert [printable(text) for text in HIDDEN if HIDDEN[text] == shown] == [shown]


@given(st.lists(st.sampled_from(PIECES), max_size=6).map("".join) | st.text())
@example('"a\\n"')
@example('"" a""')
@example('""')
@example("\\udcff")
@example("\\U00110000")
def test_a_printed_name_reads_back_and_so_is_no_other_name(text):
    name = text.encode()
    if (shown := printed(name)) != text:
        assert from_printed(shown) == name
    elif (other := from_printed(shown)) != name:
        assert printed(other) == f'"{shown}"'


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        (r"a\nb\\", b"a\nb\\"),
        (r'"a\nb"', b"a\nb"),
        (r"C:\Users\tom", rb"C:\Users\tom"),
        (r"\x41", rb"\x41"),
        (r"caf\xe9", "café".encode()),
        ("0xff", b"\xff"),
        ("0x41", b"0x41"),
        ('""', b""),
        ('"a"', b'"a"'),
    ],
)
def test_only_what_would_be_printed_so_is_read_as_escapes(typed, name):
    assert from_printed(typed) == name
